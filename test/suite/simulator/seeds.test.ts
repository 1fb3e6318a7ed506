// In a process of its own, where an unhandled rejection is a fault of the seed and not of the test runner.
import { expect, test } from "bun:test";
import { BUN, run } from "../../support/bun.js";

const simulate = (seeds) => run([BUN, "test/simulator/main.ts", seeds, "--bail"], { timeout: 120_000 });

test("the checker finds no fault in 2,000 simulated runs", async () => {
  const { stdout, stderr, exitCode } = await simulate("1..2000");
  expect(stdout + stderr).toStartWith("2000 seeds, 0 kinds of fault");
  expect(exitCode).toBe(0);
}, 130_000);

test("a seed replays exactly", async () => {
  const histories = await Promise.all([simulate("45"), simulate("45")]);
  const [first, second] = histories.map(({ stdout }) =>
    stdout.split("\n").filter((line) => line.startsWith("#")),
  );
  expect(first.length).toBeGreaterThan(20);
  expect(second).toEqual(first);
});
