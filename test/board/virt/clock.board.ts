import { expect, test } from "bun:test";
import { $ } from "bun";
import { until } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import { connected, UART_16550 } from "../support/drivers.js";

const stepClock = (seconds) => $`date -s @${Math.round(Date.now() / 1000) + seconds}`.quiet();

// A Pi has no clock of its own, so its time steps when the network comes up.
test.each([3600, -3600])("a break keeps its length when the clock steps by %d s", async (seconds) => {
  await using chip = await observe(UART_16550);
  await using rig = await connected(UART_16550);
  const sending = rig.port.sendBreak(4000, { timeout: 45_000 });
  await until(async () => (await chip.history("break")).length > 0);
  await stepClock(seconds);
  await sending.finally(() => stepClock(-seconds));
  const [start, end] = (await chip.changes("break")).slice(-2);
  expect(end.at - start.at).toBeWithin(3990, 40_000);
});
