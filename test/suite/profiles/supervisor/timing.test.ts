import { expect, test } from "bun:test";
import { ProfileSupervisor } from "../../../../src/profiles/supervisor/supervisor.js";
import { simulatedClock } from "../../../support/clock.js";
import { simulatedMachine } from "./machine.js";

const usb = "0403:6001";

/** One profile on a machine whose opens and closes take no time. `calls` has the time of each call. */
function start(reconnect, handler, { watch, multiple = false } = {}) {
  const machine = simulatedMachine({ latency: () => 0 });
  const calls = [];
  const profiles = machine.profiles({
    ports: { a: { device: { usb }, baudRate: 9600, reconnect, multiple } },
  });
  const run = (...values) => handler(calls.push(performance.now()), ...values);
  const agent = new ProfileSupervisor(profiles, run, { ...machine.devices, ...(watch && { watch }) });
  return { agent, calls, machine, adapter: machine.plugIn(usb) };
}

test("a handler that throws is called after longer and longer delays, until giveUpAfter", async () => {
  using clock = simulatedClock(0);
  const bug = new TypeError("A bug.");
  const { agent, calls } = start({ maxDelay: 400, giveUpAfter: 1300 }, () => {
    throw bug;
  });
  const errors = new Set();
  agent.addEventListener("change", ({ status, error }) => status.error && errors.add(error));
  await clock.runUntilIdle();
  expect(calls).toEqual([0, 100, 300, 700, 1100, 1300]);
  expect(agent.status()).toMatchObject([{ state: "failed", restarts: 5, error: { message: "A bug." } }]);
  expect([...errors]).toEqual([bug]);
});

test("a call that lasts 10 s starts the delays and giveUpAfter afresh", async () => {
  using clock = simulatedClock(0);
  const { agent, calls } = start({ giveUpAfter: 500 }, async (call) => {
    if (call === 3) await Bun.sleep(10_000);
    throw "no Error";
  });
  await clock.runUntilIdle();
  expect(calls).toEqual([0, 100, 300, 10_400, 10_600, 10_800]);
  expect(agent.status()[0].error).toEqual({ message: 'The handler threw "no Error".' });
});

test("a profile without reconnect waits for its device too, and has no timer meanwhile", async () => {
  using clock = simulatedClock(0);
  const { agent, calls, adapter, machine } = start(false, (_, port) => port.closed);
  await clock.advance(1000);
  expect(clock.timers).toBe(0);
  adapter.unplug();
  await clock.advance(60_000);
  expect([clock.timers, agent.status()[0].state]).toEqual([0, "waiting"]);
  machine.plugIn(usb);
  await clock.runUntilIdle();
  expect(calls).toEqual([0, 61_001]);
  await clock.until(agent.close());
});

test("without a watch on /dev, it looks for the device at the delays", async () => {
  using clock = simulatedClock(0);
  const { agent, calls, adapter, machine } = start({ maxDelay: 400 }, () => {}, { watch: () => undefined });
  adapter.unplug();
  clock.after(5000, () => machine.plugIn(usb));
  await clock.runUntilIdle();
  expect([calls, agent.status()[0].state]).toEqual([[5100], "done"]);
});

test("the close takes 2 s if a handler ignores its signal and the output stands still, and tells of the loss", async () => {
  using clock = simulatedClock(0);
  const { agent, adapter } = start(true, (_, port) => port.write("stuck").catch(() => new Promise(() => {})));
  adapter.stalled = true;
  await clock.advance(100);
  await clock.until(agent.close());
  expect([clock.now, clock.timers, adapter.holder]).toEqual([2100, 0, undefined]);
  expect(agent.status()).toMatchObject([
    { state: "done", error: { message: expect.stringContaining("without sending 5 bytes") } },
  ]);
});

test("at a reload, a handler that ignores its signal holds up only its own profile", async () => {
  using clock = simulatedClock(0);
  const machine = simulatedMachine({ latency: () => 0 });
  const [x, y] = ["1111:0001", "1111:0002"].map((id) => machine.plugIn(id) && { usb: id });
  const ports = (hangs, other, baudRate = 9600) =>
    machine.profiles({
      defaults: { baudRate },
      ports: { hangs: { device: hangs }, other: { device: other } },
    });
  const calls = { hangs: [], other: [] };
  const handler = (port, { name }) => {
    calls[name].push(clock.now);
    return name === "hangs" ? new Promise(() => {}) : port.closed;
  };
  const agent = new ProfileSupervisor(ports(x, y), handler, machine.devices);
  await clock.advance(100);
  void agent.reload(ports(y, x));
  await clock.advance(100);
  await clock.until(agent.reload(ports(y, x, 300)));
  await clock.advance(100);
  expect(calls).toEqual({ hangs: [0, 2100], other: [0, 101, 201] });
  await clock.until(agent.close());
});

test("a device that comes during the first attempt is not left to wait for a delay", async () => {
  using clock = simulatedClock(0);
  const machine = simulatedMachine({ latency: () => 5 });
  const profiles = machine.profiles({ ports: { a: { device: { usb }, baudRate: 9600 } } });
  const silent = { ...machine.devices, watch: () => stubWatch() };
  const agent = new ProfileSupervisor(profiles, (port) => port.closed, silent);
  clock.after(1, () => machine.plugIn(usb));
  await clock.advance(10);
  expect(agent.status()[0].state).toBe("running");
  await clock.until(agent.close());
});

test("with multiple, another kind of device that gets the same path is not opened", async () => {
  using clock = simulatedClock(0);
  const options = { multiple: true, watch: () => stubWatch() };
  const { agent, calls, adapter, machine } = start(true, (_, port) => port.closed, options);
  await clock.advance(10);
  adapter.unplug();
  expect(machine.plugIn("1a86:7523").path).toBe(adapter.path);
  await clock.advance(5000);
  expect(calls).toEqual([0]);
  await clock.until(agent.close());
});

test("with multiple, unread input is kept when a device leaves /dev before its port hangs up", async () => {
  using clock = simulatedClock(0);
  const [lines, change] = [[], new AbortController()];
  const signals = [change.signal];
  const options = { multiple: true, watch: () => stubWatch(() => signals.shift()) };
  const read = async (_, port) => lines.push(await port.closed.then(() => port.readLine()));
  const { agent, adapter, machine } = start(true, read, options);
  await clock.advance(10);
  adapter.say();
  machine.plugged.delete(adapter);
  change.abort();
  await clock.advance(100);
  adapter.unplug();
  await clock.advance(100);
  expect(lines).toEqual(["1:0"]);
  await clock.until(agent.close());
});

/** A watch that announces nothing, or only what `next` gives. */
function stubWatch(next = () => undefined) {
  return { isComplete: true, next: () => next() ?? new AbortController().signal, [Symbol.dispose]() {} };
}
