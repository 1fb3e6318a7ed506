// For a longer run, or one seed again: SUPERVISOR_SEEDS=1-20000 bun test --timeout 600000 THIS_FILE
import { expect, test } from "bun:test";
import { check } from "./checker.js";
import { runScenario } from "./scenario.js";

const [first, last = first] = (process.env.SUPERVISOR_SEEDS ?? "1-60").split("-").map(Number);

test(`the supervisor keeps its word in the scenarios of seeds ${first} to ${last}`, async () => {
  const seen = new Set();
  for (let seed = first; seed <= last; seed++) {
    const log = await runScenario(seed);
    try {
      for (const situation of check(log)) seen.add(situation);
    } catch (cause) {
      if (first === last) console.log(log.map((event) => JSON.stringify(event)).join("\n"));
      throw new Error(`Seed ${seed}: ${cause.message}`, { cause });
    }
  }
  if (first === last) return;
  const wanted = [
    ...["unplug", "reload", "stop", "silence"].map((cause) => `hangs ended by ${cause}`),
    "returned",
    "threw",
    "a longer delay",
    "failed with ENOENT",
    "identical devices",
    "open through a reload",
    "input read after the disconnection",
    "idle while waiting",
  ];
  expect(wanted.filter((situation) => !seen.has(situation))).toEqual([]);
});

test("a seed gives the same scenario each time", async () => {
  const steps = async () => (await runScenario(7)).map(({ at, type, open }) => [at, type, open]);
  expect(await steps()).toEqual(await steps());
});
