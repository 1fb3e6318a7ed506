import { expect, test } from "bun:test";
import { connected, UART_16550 } from "../support/drivers.js";

// Filling the kernel's buffer through an emulated UART takes about a minute, and on later kernels far longer.
test("16550A: without flow control, what the kernel had no room for is counted and reported", async () => {
  await using rig = await connected(UART_16550, { readBufferSize: 64 });
  const { port, far } = rig;
  const errors = [];
  port.addEventListener("lineerror", ({ kind, position }) => errors.push({ kind, position }));
  const before = await port.counters();
  let { received } = before;
  while ((await port.counters()).bufferOverruns === before.bufferOverruns) {
    await far.send(Buffer.alloc(50_000, "x"));
    received += 50_000;
    // Asking often would take the emulator's time from the UART.
    while ((await port.counters()).received !== received) await Bun.sleep(250);
  }
  expect((await port.counters()).overruns).toBe(before.overruns);
  await port.readExactly(1000);
  const lost = (await port.counters()).bufferOverruns - before.bufferOverruns;
  expect(errors).toEqual([{ kind: "overrun", position: received - before.received - lost }]);
}, 600_000);
