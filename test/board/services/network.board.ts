// Debian's ser2net in front of a real driver: what a pty cannot show.
import { afterAll, beforeAll, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { SerialPort } from "bun-termios";
import { ANSWER_MS } from "../../../src/transport/network/rfc2217/client.js";
import { real } from "../../support/clock.js";
import { ser2net } from "../../support/ser2net.js";
import { until } from "../../support/wait.js";
import { FT232R, plugIn } from "../support/adapters.js";

// ser2net resolves its address with AI_ADDRCONFIG, for which 127.0.0.1 alone does not count as having IPv4.
Bun.spawnSync(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"]);

// A port gives a server 3 s to answer, and ser2net on an emulated board can need more.
beforeAll(() => {
  globalThis.setTimeout = (callback, delay, ...values) =>
    real.setTimeout(callback, delay === ANSWER_MS ? 60_000 : delay, ...values);
});
afterAll(() => {
  globalThis.setTimeout = real.setTimeout;
});

async function remote(options, adapterOptions = {}) {
  await using stack = new AsyncDisposableStack();
  const adapter = stack.use(await plugIn(FT232R, adapterOptions));
  const server = stack.use(await ser2net("rfc2217", adapter.path));
  const port = stack.use(await SerialPort.open(server.url, options));
  return Object.assign(stack.move(), { adapter, port });
}

const levels = async (adapter, line) => (await adapter.changes(line)).map(({ value }) => value);

test("settings reach the chip, and no line moves unasked", async () => {
  const frame = { dataBits: 7, parity: "even", stopBits: 2 };
  await using rig = await remote({ baudRate: 1200, ...frame, flowControl: "hardware" });
  expect(await rig.adapter.state()).toMatchObject({ baudRate: 1200, ...frame, hardwareFlow: true });
  // It rose once, when ser2net opened the device.
  expect([rig.port.unverified, await levels(rig.adapter, "dtr")]).toEqual([[], [false, true]]);
});

test("DTR and RTS are set, and the input lines and their changes are reported", async () => {
  await using rig = await remote({ baudRate: 9600, dtr: false }, { inputs: { dsr: true } });
  const { adapter, port } = rig;
  expect([await adapter.state(), port.unverified]).toMatchObject([{ dtr: false, rts: true }, []]);
  // The port waits only briefly to be told RTS, and takes a late answer when it comes.
  await until(() => port.getSignals().then(({ dsr, rts }) => dsr && rts !== undefined));
  expect(await port.getSignals()).toEqual({
    cts: false,
    dsr: true,
    dcd: false,
    ri: false,
    dtr: false,
    rts: true,
  });
  await port.setSignals({ dtr: true, rts: false });
  expect(await adapter.state()).toMatchObject({ dtr: true, rts: false });
  for (const line of ["cts", "dcd", "ri"]) {
    const [change] = await Promise.all([port.waitForSignals(), adapter.setInputs({ [line]: true })]);
    expect(change).toMatchObject({ changed: [line], [line]: true });
  }
});

test("a break comes after the bytes before it, and ends", async () => {
  await using rig = await remote({ baudRate: 1200 });
  const { adapter, port } = rig;
  await Promise.all([port.write("before the break"), port.sendBreak(5000)]);
  const [on, off] = (await adapter.changes("break")).slice(-2);
  const [sent] = await adapter.sent();
  expect([on.value, off.value, sent.bytes.toString()]).toEqual([true, false, "before the break"]);
  // The end is sent on time, so a server that is late with the start shortens it.
  expect(off.at - on.at).toBeGreaterThan(2500);
  await port.setSignals({ break: true });
  expect((await adapter.state()).break).toBe(true);
  await port.close();
  await until(async () => !(await adapter.state()).break);
});

test("bytes written before a change of rate leave at the old one", async () => {
  // The port can only wait out the 5 s that they should take. A chip that is twice as fast lets the server be late.
  await using rig = await remote({ baudRate: 1200 }, { rateFactor: 2 });
  const { adapter, port } = rig;
  await Promise.all([port.write("a".repeat(600)), port.configure({ baudRate: 9600 }), port.write("b")]);
  await adapter.receive(601);
  const stretches = (await adapter.sent()).map(({ baudRate, bytes }) => [
    Math.round(baudRate / 2),
    bytes.length,
  ]);
  expect(stretches).toEqual([
    [1200, 600],
    [9600, 1],
  ]);
});

test("a close loses nothing to a slow device that keeps talking", async () => {
  await using rig = await remote({ baudRate: 38_400 });
  const { adapter, port } = rig;
  const data = randomBytes(16_000);
  let closed = false;
  const closing = Promise.all([port.write(data), port.close()]).finally(() => {
    closed = true;
  });
  while (!closed) await adapter.send("chatter").then(() => Bun.sleep(100));
  await closing;
  expect(data.equals(await adapter.receive(data.length))).toBe(true);
});
