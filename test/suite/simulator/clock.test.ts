import { expect, test } from "bun:test";
import { real, simulatedClock } from "../../support/clock.js";

test("timers fire in order at their times, with promises and immediates between them", async () => {
  using clock = simulatedClock(0);
  const seen = [];
  const note = (name) => seen.push(`${name} ${performance.now()}`);
  setTimeout(note, 20, "late");
  clearTimeout(setTimeout(note, 5, "cleared"));
  const interval = setInterval(note, 8, "interval");
  Bun.sleep(10).then(async () => {
    await new Promise((resolve) => process.nextTick(resolve));
    await new Promise(setImmediate);
    note("immediate");
  });
  await clock.advance(19);
  expect(seen).toEqual(["interval 8", "immediate 10", "interval 16"]);
  clearInterval(interval);
  await clock.runUntilIdle();
  expect(seen.slice(3)).toEqual(["late 20"]);
});

test("until stops when the promise settles, and fails if it never can", async () => {
  using clock = simulatedClock(0);
  const date = Date.now();
  setTimeout(() => {}, 60_000);
  expect(await clock.until(Bun.sleep(5000).then(() => "done"))).toBe("done");
  expect([clock.now, Date.now() - date, clock.timers]).toEqual([5000, 5000, 1]);
  expect(await clock.until(new Promise(() => {})).catch(String)).toContain("still pending");
});

test("time stands still unless it is advanced, and the real clock comes back", async () => {
  {
    using clock = simulatedClock(0);
    const signal = AbortSignal.timeout(1);
    await new Promise(setImmediate);
    await real.sleep(2);
    clock.block(5);
    expect([performance.now(), signal.aborted]).toEqual([5, false]);
    await clock.advance();
    expect(signal.reason.name).toBe("TimeoutError");
  }
  expect([setTimeout, Bun.sleep]).toEqual([real.setTimeout, real.sleep]);
});
