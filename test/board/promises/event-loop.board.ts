// A port never stalls the event loop, and costs nothing while idle.
import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { until } from "../../support/wait.js";
import { rows } from "../support/adapters.js";
import { bestOf, expectNoSleep, timed, wakeUps } from "../support/probes.js";
import { MODELS, open, UARTS, XOFF, XON } from "./targets.js";

/** For a loop that is busy and not asleep. A loaded emulator adds much to this. */
const STALL_MS = 5000;
const HANG_MS = 200;

/** Calls that may have to wait for the device, and hold a kernel lock meanwhile. */
const SLOW_CALLS = [
  { call: (port) => port.configure({ baudRate: 9600 }), sparesQueries: true },
  { call: (port) => port.setSignals({ dtr: false }) },
  { call: (port) => port.waitForSignals({ lines: ["ri"] }) },
  { call: (port) => port.sendBreak(50), sparesQueries: true },
  { call: (port) => port.write("stuck").then(() => port.drain()) },
];

/** Everything that a program might do meanwhile. */
const OTHER_CALLS = [
  (port) => [port.settings, port.unverified, Bun.inspect(port)],
  (port) => port.read({ timeout: 0 }),
  (port) => port.write("more"),
  (port) => port.drain(),
  (port) => port.counters(),
  (port) => port.getSignals(),
  (port) => SerialPort.inspect(port.path),
  (port) => SerialPort.open(port.path, { baudRate: 9600 }).then((other) => other.close()),
  (port) => port.discard("both"),
  (port) => port.close({ timeout: 0 }),
];

/** A model answers no request and sends no byte. All that can stop an emulated UART is an XOFF. */
async function hang({ adapter, send }, hung, sparesQueries = false) {
  // The byte after the XOFF tells the test that the port has heard it.
  if (!adapter) return send(hung ? [XOFF, 0x21] : [XON]);
  await adapter.stall(hung);
  await adapter.delay(hung ? Number.POSITIVE_INFINITY : 0, { sparesQueries });
}

/** Whether a call fails is beside the point here. */
const attempt = (call, port) => Promise.try(call, port).catch(() => {});

async function openWhileHung(far) {
  await hang(far, true);
  const opening = attempt(async () => (await open(far, { dtr: false })).close());
  await until(async () => (await far.adapter.requests()).some(({ outcome }) => outcome === "unanswered"));
  await Bun.sleep(HANG_MS);
  await hang(far, false);
  await opening;
}

async function callWhileHung(far) {
  if (far.adapter) await openWhileHung(far);
  for (const { call, sparesQueries } of SLOW_CALLS) {
    const port = await open(far, far.adapter ? {} : { flowControl: "software" });
    await hang(far, true, sparesQueries);
    if (!far.adapter) await port.read();
    const calls = [attempt(call, port)];
    await Bun.sleep(HANG_MS / 4);
    await far.send("input");
    for (const other of OTHER_CALLS) {
      calls.push(attempt(other, port));
      await Bun.sleep(10);
    }
    await Bun.sleep(HANG_MS);
    await hang(far, false);
    await Promise.all(calls);
  }
}

describe.each(rows(...UARTS, ...MODELS))("%s", (_, target) => {
  test("no call holds up the event loop, while another waits for a device that hangs", async () => {
    await bestOf(5, async () => {
      await using far = await target.connect();
      const { longestStall } = await timed(() => expectNoSleep(() => callWhileHung(far)));
      expect(longestStall).toBeLessThan(STALL_MS);
    });
  }, 300_000);

  test("a port with a read waiting leaves the event loop asleep, and asks the chip nothing", async () => {
    await using far = await target.connect();
    await using port = await open(far, { parity: "even", strict: false });
    const reading = port.readLine();
    const asked = await far.adapter?.requests();
    // Bun's collector and compiler have some work left at first. A port that polled would never be quiet.
    await until(async () => {
      const before = wakeUps();
      await Bun.sleep(500);
      return wakeUps() - before <= 3;
    }, "half a second of quiet");
    expect(await far.adapter?.requests()).toEqual(asked);
    await port.configure({ parity: "none" });
    await far.send("done\n");
    expect(await reading).toBe("done");
  });
});
