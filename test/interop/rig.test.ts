// The rigs' exit code is all that CI sees of hundreds of tests, so it must be able to fail.
import { expect, test } from "bun:test";
import { availableParallelism } from "node:os";
import { BUN, runScript } from "../support/bun.js";
import { scratchFolder } from "../support/scratch.js";
import { needsThat } from "../support/tools.js";

const withRuns = (runs, before = "") =>
  runScript(`import { main } from "./scripts/rig/runs.js"; ${before}; await main({ ${runs} });`);
const passing = `async (_, print) => (print(" 3 pass"), 0)`;

test.each([
  [`async (_, print) => (print(" 3 pass"), 1)`, "exit code 1"],
  ["async () => 0", "no test ran"],
  [`async () => { throw new Error("QEMU ended") }`, "QEMU ended"],
])("one bad run fails them all, and stops no other: %s", async (bad, problem) => {
  const { stdout, exitCode } = await withRuns(`first: ${passing}, bad: ${bad}, last: ${passing}`);
  expect(stdout).toMatch(
    new RegExp(`\nfirst: 3 passed in \\d+ s\nbad: .*FAILED: ${problem}\nlast: 3 passed in \\d+ s\n$`),
  );
  expect(exitCode).toBe(1);
});

test("the end of the log names each failed test once, with its error", async () => {
  using scratch = scratchFolder();
  const [tests, broken] = [`${scratch.path}/a.test.ts`, `${scratch.path}/b.test.ts`];
  // The strings are split because Bun quotes the source beside an error, and only the output should match.
  await Bun.write(
    tests,
    `for (let count = 0; count < 30; count++) test("good", () => console.log("chat" + "ter"));
     test("wrong", () => expect(6 * 7).toBe(41));
     test("slow", () => Bun.sleep(60_000), 10);`,
  );
  await Bun.write(broken, 'throw new Error("no" + "t loaded");');
  const { stdout } = await withRuns(
    `bad: (_, onLine) => runHere(["sh", "-c", '"$@" 2>&1', "sh", "${BUN}", "test", "${tests}", "${broken}"], { minutes: 1, onLine }),
     last: ${passing}`,
    'import { runHere } from "./scripts/rig/runs.js"',
  );
  const [, ...reports] = stdout.split("=== last")[1].split("--- Failed in bad\n");
  expect(reports).toEqual([
    expect.stringMatching(/Received: 42\n.*\(fail\) wrong/s),
    expect.stringMatching(/^\(fail\) slow.*\n.*timed out after 10ms/),
    expect.stringContaining("error: not loaded"),
  ]);
  expect(reports.join()).not.toContain("chatter");
});

const onTwoCores = needsThat(availableParallelism() > 1, "two cores");
const TURNS = "const [one, two] = [Promise.withResolvers(), Promise.withResolvers()]";

onTwoCores("two runs go side by side, and their output is kept apart", async () => {
  const { stdout, exitCode } = await withRuns(
    `a: async (_, print) => { print("a1"); await one.promise; print("1 pass"); two.resolve(); return 0; },
     b: async (_, print) => { print("b1"); one.resolve(); await two.promise; print("2 pass"); return 0; }`,
    TURNS,
  );
  expect(stdout).toStartWith("\n=== a\na1\n1 pass\n\n=== b\nb1\n2 pass\n\na: 1 passed");
  expect(exitCode).toBe(0);
});

onTwoCores("a signal brings out what was held back", async () => {
  const { stdout, exitCode } = await withRuns(
    `a: () => Bun.sleep(60_000),
     b: (_, print) => (print("so far"), process.kill(process.pid, "SIGTERM"), Bun.sleep(60_000))`,
  );
  expect({ stdout, exitCode }).toEqual({ stdout: "\n=== a\n\n=== b\nso far\n", exitCode: 1 });
});
