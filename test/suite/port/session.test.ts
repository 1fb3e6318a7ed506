import { expect, test } from "bun:test";
import { once } from "node:events";
import { Conversation, lines } from "bun-termios/messages";
import type { TransportListener } from "../../../src/transport/index.js";
import { simulatedClock } from "../../support/clock.js";
import { memoryDevice } from "../../support/memory-transport.js";
import { connectedBy } from "../../support/network.js";
import { connected } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";

/** Every call that can wait. */
const CALLS = {
  read: (port, wait) => port.read(wait),
  write: (port, wait) => port.write("x", wait),
  drain: (port, wait) => port.drain(wait),
  discardInput: (port, wait) => port.discard("input", wait),
  discardOutput: (port, wait) => port.discard("output", wait),
  discardBoth: (port, wait) => port.discard("both", wait),
  sendBreak: (port, wait) => port.sendBreak(1, wait),
  holdBreak: (port, wait) => port.setSignals({ break: true }, wait),
  setLinesAndBreak: (port, wait) => port.setSignals({ dtr: true, break: true }, wait),
  setLines: (port, wait) => port.setSignals({ dtr: true }, wait),
  configure: (port, wait) => port.configure({ baudRate: 300 }, wait),
  getSignals: (port, wait) => port.getSignals(wait),
  waitForSignals: (port, wait) => port.waitForSignals(wait),
  counters: (port, wait) => port.counters(wait),
  lend: (port, wait) => port.lend(() => {}, wait),
  waitForDevice: (port, wait) => port.waitForDevice(wait),
};

test("a transport that only carries bytes makes a whole port, which reconnects", async () => {
  const device = memoryDevice();
  await using port = await device.open({ reconnect: { initialDelay: 1 } });
  await port.write("ping");
  device.write("pong\n");
  expect([await port.readLine(), String(device.received)]).toEqual(["pong", "ping"]);
  await port.configure({ baudRate: 19_200 });
  await port.discard("both");
  expect([port.settings.baudRate, port.refused, port.fd]).toEqual([19_200, [], -1]);
  for (const call of ["getSignals", "waitForSignals", "sendBreak", "counters"])
    expect(await port[call]().catch(({ code }) => code)).toBe("ERR_UNSUPPORTED");

  device.unplug();
  await once(port, "reconnecterror");
  device.present = true;
  await port.waitForDevice();
  device.write("again\n");
  expect(await port.readLine()).toBe("again");
  expect(device.setups.map(({ options }) => options.baudRate)).toEqual([9600, 19_200]);
});

// The runner fails a test that leaves a rejection unhandled.
test.each(Object.keys(CALLS))(
  "%s with an aborted signal rejects with its reason, and does nothing else",
  async (name) => {
    await using rig = await connected();
    const { port, far } = rig;
    await far.send("kept");
    await until(() => port.stats.received === 4);
    const signal = AbortSignal.abort(new Error("enough"));
    expect(await failure(CALLS[name](port, { signal }))).toBe(signal.reason);
    await new Promise(setImmediate);
    expect([await port.readExactly(4), port.bytesWritten]).toEqual([new TextEncoder().encode("kept"), 0]);
  },
);

test.each(
  Object.keys(CALLS).filter(
    (name) => !["write", "drain", "counters", "lend", "waitForDevice"].includes(name),
  ),
)("%s heeds its time-out and its signal when an RFC 2217 server is mute", async (name) => {
  let mute = false;
  const quirks = { answer: (_, agreeing) => (mute ? [] : [agreeing]) };
  await using rig = await connectedBy("rfc2217", {}, quirks);
  mute = true;
  using clock = simulatedClock();
  const start = clock.now;
  const late = await clock.until(failure(CALLS[name](rig.port, { timeout: 100 })));
  const aborted = await clock.until(failure(CALLS[name](rig.port, { signal: AbortSignal.timeout(100) })));
  expect([late.code, aborted.name]).toEqual(["ETIMEDOUT", "TimeoutError"]);
  expect(clock.now - start).toBeWithin(200, 210);
});

test("RTS that was set where RS-485 is not in force fails no later call", async () => {
  await using rig = await connectedBy("rfc2217", { rs485: true });
  await rig.port.setSignals({ rts: true });
  await rig.port.configure({ baudRate: 300 });
  expect(rig.far.baudRate()).toBe(300);
  expect((await failure(rig.port.configure({ rts: true }))).code).toBe("ERR_INVALID_OPTION");
});

test("lines that RS-485 has taken over are not asked for at a reconnection", async () => {
  const current = { settings: { rs485: {} }, refused: [], unverified: [] };
  const device = memoryDevice({ settings: { current, apply: async () => {} } });
  await using port = await device.open({ dtr: false, rts: false, reconnect: { initialDelay: 1 } });
  await port.configure({ rs485: true });
  device.unplug();
  device.present = true;
  await port.waitForDevice();
  expect(device.setups.map(({ asked }) => [asked.dtr, asked.rts])).toEqual([
    [false, false],
    [undefined, undefined],
  ]);
});

const CALLBACKS = ["fragment", "disconnect", "reconnecterror", "reconnect"];
const ACTIONS = { ...CALLS, close: (port) => port.close() };

test.each(CALLBACKS)("a listener for %s may make any call, and each one settles", async (event) => {
  using clock = simulatedClock();
  for (const [name, action] of Object.entries(ACTIONS)) {
    const device = memoryDevice();
    const port = await device.open({ reconnect: true });
    let call: Promise<unknown>;
    port.addEventListener(event, () => {
      call ??= action(port, { timeout: 50 }).catch(({ code }) => expect(code).toBeString());
    });
    const read = failure(port.readLine());
    device.write("half");
    device.unplug();
    await clock.advance(1000);
    device.present = true;
    await clock.advance(60_000);
    expect([name, call instanceof Promise, port.connected]).toEqual([name, true, name !== "close"]);
    await clock.until(Promise.all([call, port.close(), port.closed, read]));
    await clock.runUntilIdle();
  }
});

test("stats count through reconnections, and are a snapshot", async () => {
  using clock = simulatedClock();
  const device = memoryDevice();
  await using port = await device.open({ reconnect: true });
  const before = port.stats;
  await port.write("abc");
  await clock.until(failure(port.read({ timeout: 5 })));
  device.write("half");
  const lastReceived = Date.now();
  const line = failure(port.readLine({ timeout: 60_000 }));
  device.unplug();
  device.present = true;
  await clock.until(line);
  await clock.until(failure(new Conversation(port, lines()).request("?", { timeout: 5 })));
  expect(before).toEqual({ received: 0, sent: 0, timeouts: 0, lineErrors: 0, fragments: 0, reconnects: 0 });
  expect(port.stats).toEqual({
    received: 4,
    sent: device.received.length,
    lastReceived,
    timeouts: 3,
    lineErrors: 0,
    fragments: 1,
    reconnects: 1,
  });
});

test("two ports with one path count their own time-outs", async () => {
  await using first = await memoryDevice().open();
  await using second = await memoryDevice().open();
  await failure(first.read({ timeout: 0 }));
  expect([first.stats.timeouts, second.stats.timeouts]).toEqual([1, 0]);
});

test("stats count a line error, whether it fails a read or is an event", async () => {
  let listener: TransportListener;
  const start = (given) => {
    listener = given;
  };
  await using port = await memoryDevice({ start }).open();
  listener.lineError("parity", true);
  listener.lineError("overrun", false);
  expect(port.stats.lineErrors).toBe(2);
});
