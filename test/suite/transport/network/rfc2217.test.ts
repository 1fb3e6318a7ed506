// What has to wait out a silent server is in test/interop/network.

import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { simulatedClock } from "../../../support/clock.js";
import { connectedBy, inKernel, message, networkEnd } from "../../../support/network.js";
import { failure, isPending, until } from "../../../support/wait.js";

const connected = (options?, quirks?) => connectedBy("rfc2217", options, quirks);
/** A server that answers one command in its own way. */
const answering = (command, ...answers) => ({
  answer: (heard, agreeing) => (Bun.deepEquals(heard, command) ? answers : [agreeing]),
});
/** Whether the port has taken all that the server sent. */
const hasRead = (far) => inKernel(far.port).every((count) => count === 0);
const NO_EVEN_PARITY = answering([3, 3], [103, 1]);
const LINES = { cts: false, dsr: false, dcd: false, ri: false, dtr: true, rts: true };

describe("settings", () => {
  test("an open sends each of them, and touches no line and no buffer", async () => {
    const options = { baudRate: 65_535, dataBits: 7, parity: "mark", stopBits: 2, flowControl: "hardware" };
    await using rig = await connected(options);
    expect(rig.far.commands).toEqual([
      [1, 0, 0, 255, 255],
      [2, 7],
      [3, 4],
      [4, 2],
      [5, 3],
    ]);
    expect(rig.port).toMatchObject({ settings: options, refused: [], unverified: [] });
  });

  test("lines and a purge follow if they are asked for; what cannot be sent is unverified", async () => {
    const options = { dtr: false, rts: true, discardOnOpen: true, lowLatency: true };
    await using rig = await connected(options, { greeting: "stale" });
    expect(rig.far.commands.slice(5)).toEqual([
      [5, 9],
      [5, 11],
      [12, 1],
    ]);
    expect(rig.port.unverified).toEqual([{ setting: "lowLatency", reason: expect.any(String) }]);
    await rig.far.send("new\n");
    expect(await rig.port.readLine()).toBe("new");
  });

  test("a different answer is a refusal, before any line has moved", async () => {
    const refused = [{ setting: "parity", requested: "even", actual: "none" }];
    using far = networkEnd("rfc2217", NO_EVEN_PARITY);
    const options = { baudRate: 9600, parity: "even", dtr: false };
    expect(await failure(SerialPort.open(far.path, options))).toMatchObject({
      code: "ERR_SETTINGS_REFUSED",
      refused,
    });
    expect(far.commands).toHaveLength(5);
    await using port = await SerialPort.open(far.path, { ...options, strict: false });
    await port.configure({ baudRate: 300 });
    expect(port).toMatchObject({ refused, settings: { baudRate: 300, parity: "none" } });
  });

  test("a refused configure is undone", async () => {
    await using rig = await connected({}, NO_EVEN_PARITY);
    expect((await failure(rig.port.configure({ baudRate: 300, parity: "even" }))).code).toBe(
      "ERR_SETTINGS_REFUSED",
    );
    expect([rig.far.baudRate(), rig.port.settings.baudRate]).toEqual([115_200, 115_200]);
  });

  test.each([
    ["a rate that the divisor rounds", [[101, 0, 0, 0x25, 0x8f]], 9615],
    ["a padded rate", [[101, 0, 0, 0x25, 0x80, 0, 0, 0, 0]], 9600],
    [
      "another client's answer before ours",
      [
        [101, 0, 0, 1, 44],
        [101, 0, 0, 0x25, 0x80],
      ],
      9600,
    ],
  ])("%s is no refusal", async (_, answers, baudRate) => {
    await using rig = await connected({ baudRate: 9600 }, answering([1, 0, 0, 0x25, 0x80], ...answers));
    expect(rig.port.settings.baudRate).toBe(baudRate);
  });

  test("a new rate waits until the server's UART can have sent the earlier bytes", async () => {
    await using rig = await connected({ baudRate: 1000 });
    using clock = simulatedClock();
    const started = performance.now();
    await clock.waitFor(Promise.all([rig.port.write("0123456789"), rig.port.configure({ baudRate: 9600 })]));
    expect(performance.now() - started).toBeGreaterThanOrEqual(98);
  });

  test("a new rate waits for as much as the transmit queue of a 16 KiB page holds", async () => {
    await using rig = await connected({ baudRate: 1_000_000 });
    const { port, far } = rig;
    using clock = simulatedClock();
    await Promise.all([port.write(Buffer.alloc(16_000)), far.receive(16_000)]);
    const started = clock.now;
    const changing = port.configure({ baudRate: 9600 });
    await until(() => far.baudRate() === 9600 || clock.advance(2));
    await changing;
    expect(clock.now - started).toBeGreaterThanOrEqual(159);
  });

  test("inspect only asks", async () => {
    using far = networkEnd("rfc2217", { greeting: message(107, 0x90) });
    // The answers about DTR and RTS get only half a second, which a busy machine can miss.
    using clock = simulatedClock();
    expect(await clock.waitFor(SerialPort.inspect(far.path, { baudRate: 300 }))).toEqual({
      path: far.path,
      protocol: "rfc2217",
      settings: { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1, flowControl: "none" },
      signals: { ...LINES, cts: true, dcd: true },
      differences: [{ setting: "baudRate", requested: 300, actual: 9600 }],
    });
    expect(far.commands).toEqual([
      [1, 0, 0, 0, 0],
      [2, 0],
      [3, 0],
      [4, 0],
      [5, 0],
      [5, 7],
      [5, 10],
    ]);
  });

  test("a Telnet server that refuses it gets an error that suggests tcp://", async () => {
    using far = networkEnd("tcp", { greeting: Uint8Array.of(255, 254, 44) });
    expect(
      await failure(SerialPort.open(`rfc2217://127.0.0.1:${far.port}`, { baudRate: 300 })),
    ).toMatchObject({
      code: "ERR_UNSUPPORTED",
      message: expect.stringContaining(`refuses RFC 2217. If it is a raw port, use ${far.path}.`),
    });
  });
});

test.each([
  ["the greeting", "tcp", 0, (far) => far.poll().length > 0],
  ["the settings", "rfc2217", 1, (far) => far.commands.length === 5],
  ["the lines", "rfc2217", 5, (far) => far.commands.length === 6],
])("an open that is aborted while it waits for %s hangs up", async (_, protocol, ignored, hasAsked) => {
  const answer = ([code, value], agreeing) => (code === ignored && value !== 1 ? [] : [agreeing]);
  using far = networkEnd(protocol, { answer });
  const controller = new AbortController();
  const options = { baudRate: 9600, dtr: false, signal: controller.signal };
  const opening = failure(SerialPort.open(`rfc2217://127.0.0.1:${far.port}`, options));
  await until(() => hasAsked(far));
  controller.abort();
  expect(await opening).toBe(controller.signal.reason);
  await until(() => far.endings.length > 0);
});

test("data among a flood of commands is kept", async () => {
  await using rig = await connected();
  const piece = Buffer.concat([message(107, 0x11), Uint8Array.of(65, 255, 255, 255, 251, 1)]);
  rig.far.inject(Buffer.alloc(10_000 * piece.length, piece));
  expect(Buffer.alloc(20_000, "41ff", "hex").equals(await rig.port.readExactly(20_000))).toBe(true);
});

describe("lines", () => {
  const quiet = { greeting: message(107, 0) };

  test("a change is told, and so is a pulse that only left its mark", async () => {
    await using rig = await connected({}, quiet);
    const { port, far } = rig;
    using _stopped = simulatedClock();
    // With every input off the port may have no lines at all, and so DTR and RTS are not asked for.
    expect(await port.getSignals()).toEqual(LINES);
    expect(far.commands).toHaveLength(5);
    const [dcd, ring] = [["dcd"], ["ri"]].map((lines) => port.waitForSignals({ lines }));
    await port.setSignals({ dtr: false });
    expect(await port.getSignals()).toEqual({ ...LINES, dtr: false });
    far.inject(message(107, 0x11));
    await until(() => hasRead(far));
    expect(await isPending(Promise.race([dcd, ring]))).toBe(true);
    far.inject(Buffer.concat([message(107, 0x98), message(107, 0x94)]));
    const levels = { ...LINES, dtr: false, cts: true, dcd: true };
    expect([await dcd, await ring]).toEqual([
      { ...levels, changed: ["dcd"] },
      { ...levels, changed: ["ri"] },
    ]);
  });

  test("a server that does not volunteer them is asked", async () => {
    await using rig = await connected({}, answering([7], [107, 0x20]));
    using _stopped = simulatedClock();
    expect(await rig.port.getSignals()).toEqual({ ...LINES, dsr: true });
  });

  test("a line that the server keeps as it was is a refusal", async () => {
    await using rig = await connected({}, answering([5, 12], [105, 11]));
    expect(await failure(rig.port.setSignals({ dtr: false, rts: false }))).toMatchObject({
      code: "ERR_SETTINGS_REFUSED",
      refused: [{ setting: "rts", requested: false, actual: true }],
    });
  });

  test.each([
    ["never answers", []],
    [
      "answers wrongly",
      [
        [105, 8],
        [105, 11],
        [105, 3],
      ],
    ],
  ])("with ?ign_set_control, they are set on a server that %s", async (_, answers) => {
    const answer = ([code], agreeing) => (code === 5 ? answers : [agreeing]);
    using far = networkEnd("rfc2217", { answer, greeting: message(107, 0x10) });
    await using port = await SerialPort.open(`${far.path}?ign_set_control`, { baudRate: 300, dtr: false });
    await port.setSignals({ rts: false });
    await port.sendBreak(1);
    await port.discard("output");
    expect(far.commands.slice(4).join(" ")).toBe("5,1 5,9 5,12 5,5 5,6 12,2");
    expect(await port.getSignals()).toMatchObject({ dtr: false, rts: false });
    const reason = expect.stringContaining("ign_set_control");
    expect(port.unverified).toEqual(["flowControl", "dtr"].map((setting) => ({ setting, reason })));
  });

  test("answers get past input that the program does not read, and none of it is lost", async () => {
    await using rig = await connected({ readBufferSize: 1 }, quiet);
    const data = Buffer.alloc(600_000, "x");
    rig.far.inject(data);
    await rig.port.setSignals({ rts: false });
    expect(data.equals(await rig.port.readExactly(data.length))).toBe(true);
  });

  test("a break ends at its time, at an abort, and at a close", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    await port.sendBreak(5);
    const controller = new AbortController();
    const long = failure(port.sendBreak(600_000, { signal: controller.signal }));
    await until(() => far.commands.length === 8);
    controller.abort();
    await long;
    await port.setSignals({ break: true });
    await port.close();
    await until(() => far.endings.length > 0);
    expect(far.commands.slice(5).join(" ")).toBe("5,5 5,6 5,5 5,6 5,5 5,6");
    expect(far.endings).toEqual(["closed"]);
  });

  test("a long break that the server refuses fails at once", async () => {
    await using rig = await connected({}, answering([5, 5], [105, 6]));
    expect((await failure(rig.port.sendBreak(600_000))).code).toBe("ERR_SETTINGS_REFUSED");
  });

  test("a call that waits for an answer fails when the server goes", async () => {
    await using rig = await connected({}, { answer: ([code], agreeing) => (code === 12 ? [] : [agreeing]) });
    const discarding = failure(rig.port.discard("both"));
    await until(() => rig.far.commands.length === 7);
    expect(rig.far.commands.slice(5)).toEqual([
      [12, 1],
      [12, 2],
    ]);
    rig.far.hangUp();
    expect((await discarding).code).toBe("ERR_DISCONNECTED");
  });
});

test("a purge drops what was still on its way, and keeps what follows the answer", async () => {
  await using rig = await connected({}, answering([12, 1]));
  const discarding = rig.port.discard("input");
  const line = rig.port.readLine();
  await rig.far.send("stale\n");
  await until(() => hasRead(rig.far));
  expect(await isPending(line)).toBe(true);
  rig.far.inject(Buffer.concat([Buffer.from("old"), message(112, 1), Buffer.from("new\n")]));
  await discarding;
  expect(await line).toBe("new");
});
