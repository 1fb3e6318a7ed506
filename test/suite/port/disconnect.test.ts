import { describe, expect, test } from "bun:test";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { connected as connectedPty, farEnd } from "../../support/pty.js";
import { failure, isPending, until } from "../../support/wait.js";
import { PTY, TRANSPORTS } from "./transports.js";

const reconnect = { initialDelay: 2, maxDelay: 10 };

function record(port) {
  const events = [];
  for (const name of ["disconnect", "reconnect", "fragment"])
    port.addEventListener(name, (event) => events.push(event));
  return { events, names: () => events.map(({ type }) => type) };
}

/** Call it before the open. */
async function failedAttempt(path) {
  let failed = false;
  const listener = (event) => (failed ||= event.path === path && event.type === "error");
  subscribe("bun-termios", listener);
  await until(() => failed).finally(() => unsubscribe("bun-termios", listener));
}

describe.each(TRANSPORTS)("a hangup (%s)", (_, { name, connected, watchDescriptors }) => {
  test.each([
    ["idle", {}, ""],
    ["with a full buffer", { readBufferSize: 1 }, "unread"],
  ])("is noticed while %s, once, and the descriptor is released", async (_, options, sent) => {
    const descriptors = watchDescriptors();
    await using rig = await connected(options);
    const { names } = record(rig.port);
    await rig.far.send(sent);
    await until(() => sent === "" || rig.port.stats.received > 0);
    rig.far.hangUp();
    expect(await rig.port.closed).toMatchObject({ code: "ERR_DISCONNECTED", path: rig.far.path });
    expect([names(), descriptors(rig.far), rig.port.fd, rig.port.connected]).toEqual([
      ["disconnect"],
      0,
      -1,
      false,
    ]);
  });

  test("settles every pending call", async () => {
    await using rig = await connected();
    const { port } = rig;
    const calls = [
      port.read(),
      port.write(new Uint8Array(1e6)),
      port.write("x"),
      port.drain(),
      port.configure({ baudRate: 300 }),
      port.lines().next(),
      port.readable.getReader().read(),
    ].map(failure);
    rig.far.hangUp();
    const errors = await Promise.all(calls);
    expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(["ERR_DISCONNECTED"]));
    expect([errors[1].bytesWritten, errors[2].bytesWritten]).toEqual([port.bytesWritten, 0]);
  });

  test("is found by a write that comes before the news", async () => {
    await using rig = await connected();
    rig.far.hangUp();
    expect(await failure(rig.port.write("x"))).toMatchObject({ code: "ERR_DISCONNECTED", bytesWritten: 0 });
  });

  test("comes after the bytes that came before it", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    await far.send(".one\ntwo\nhal");
    await port.readExactly(1);
    far.hangUp();
    await port.closed;
    const lines = [];
    const error = await failure(async () => {
      for await (const line of port.lines()) lines.push(line);
    });
    expect([lines, error.code, Buffer.from(await port.read()).toString()]).toEqual([
      ["one", "two"],
      "ERR_DISCONNECTED",
      "hal",
    ]);
    expect((await failure(port.read())).code).toBe("ERR_DISCONNECTED");
  });

  test("ends a close that is waiting for output", async () => {
    await using rig = await connected();
    const writing = failure(rig.port.write(new Uint8Array(1e6)));
    const closing = rig.port.close({ timeout: Number.POSITIVE_INFINITY });
    rig.far.hangUp();
    // A connection knows which of the bytes that the kernel took never arrived, and the close rejects for those.
    const { unsent } = await (name === "pty" ? closing : failure(closing));
    const lostInKernel = unsent + (await writing).bytesWritten - 1e6;
    expect(lostInKernel).toBeWithin(name === "pty" ? 0 : 1, name === "pty" ? 1 : rig.port.bytesWritten + 1);
    expect((await rig.port.closed).code).toBe("ERR_DISCONNECTED");
  });
});

describe.each(TRANSPORTS)("reconnecting (%s)", (_, { name, socket, absent, rateOf }) => {
  test("reads carry on, halves are never joined, writes are never replayed, settings return", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, { baudRate: 300, reconnect });
    const { events, names } = record(port);
    await port.configure({ baudRate: 1200 });
    const lines = port.lines();
    await device.far.send("one\nhalf");
    expect((await lines.next()).value).toBe("one");
    const next = lines.next();
    const stalled = failure(port.write(Buffer.alloc(1e6, "old")));

    const attempted = once(port, "reconnecterror");
    device.unplug();
    expect((await stalled).code).toBe("ERR_DISCONNECTED");
    expect((await failure(port.write("away"))).code).toBe("ERR_DISCONNECTED");
    await attempted;
    expect(await isPending(Promise.race([next, port.closed]))).toBe(true);

    device.plug();
    await until(() => names().includes("reconnect"));
    await device.far.send("two\n");
    expect((await next).value).toBe("two");
    await port.write("new");
    expect(await device.far.receiveText(3)).toBe("new");
    expect(rateOf?.(device.far) ?? port.settings.baudRate).toBe(1200);
    expect(names()).toEqual(["disconnect", "fragment", "reconnect"]);
    expect(Buffer.from(events[1].bytes).toString()).toBe("half");
  });

  test("halves are kept apart even if nobody was reading", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, { baudRate: 300, reconnect });
    const { names } = record(port);
    await device.far.send(".one\nhalf");
    await port.readExactly(1);
    device.unplug();
    device.plug();
    await until(() => names().includes("reconnect"));
    await device.far.send("two\n");
    expect([await port.readLine(), await port.readLine()]).toEqual(["one", "two"]);
  });

  test("half a frame is a fragment too", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, { baudRate: 300, reconnect });
    const { names } = record(port);
    await device.far.send(".ab");
    await port.readExactly(1);
    const frame = port.readFrame({ gap: 600_000, length: 4 });
    device.unplug();
    device.plug();
    await until(() => names().includes("reconnect"));
    await device.far.send("1234");
    expect([Buffer.from(await frame).toString(), names()]).toEqual([
      "1234",
      ["disconnect", "fragment", "reconnect"],
    ]);
  });

  test("a loop that retries at once does not keep it from happening", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, { baudRate: 300, reconnect });
    device.unplug();
    device.plug();
    let failures = 0;
    while (failures < 2000 && (await port.write("x").catch(() => true))) failures++;
    expect(failures).toBeWithin(1, 2000);
  });

  test("waitForDevice keeps the process alive until the device is back", async () => {
    using device = socket();
    device.plug();
    using marker = farEnd();
    // A timer without a reference fires only while something else keeps the process alive.
    const child = runScript(`import { SerialPort } from "bun-termios";
      const mark = () => require("node:fs").writeFileSync("${marker.path}", "!");
      const port = await SerialPort.open("${device.path}", { baudRate: 300, reconnect: true });
      port.addEventListener("disconnect", () => port.waitForDevice().then(() => port.write("back")));
      await port.waitForDevice(); await port.write("?"); while (port.connected) await Bun.sleep(1);
      setTimeout(mark, 20).unref();`);
    await device.far.receive(1);
    device.unplug();
    await marker.receive(1);
    expect(await isPending(child)).toBe(true);
    device.plug();
    expect([await device.far.receiveText(4), (await child).exitCode]).toEqual(["back", 0]);
  });

  test("close cancels it", async () => {
    using device = socket();
    device.plug();
    const port = await SerialPort.open(device.path, {
      baudRate: 300,
      reconnect: { initialDelay: 600_000, maxDelay: 600_000 },
    });
    const loop = Array.fromAsync(port.lines());
    device.unplug();
    await until(() => !port.connected);
    expect((await failure(port.waitForDevice({ timeout: 1 }))).code).toBe("ETIMEDOUT");
    const waiting = failure(port.waitForDevice());
    await port.discard("both");
    await port.close();
    expect((await waiting).code).toBe("ERR_PORT_CLOSED");
    expect([await loop, await port.closed]).toEqual([[], undefined]);
  });

  test("giveUpAfter ends it, with the last reason", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, {
      baudRate: 300,
      reconnect: { ...reconnect, giveUpAfter: 30 },
    });
    device.unplug();
    expect(await failure(port.read())).toMatchObject({ code: "ERR_DISCONNECTED", cause: { code: absent } });
    expect((await port.closed).code).toBe("ERR_DISCONNECTED");
  });

  test("a device that is absent at the start is an error, unless waitForDevice", async () => {
    using device = socket();
    expect((await failure(SerialPort.open(device.path, { baudRate: 300, reconnect }))).code).toBe(absent);
    const options = { baudRate: 300, reconnect: { ...reconnect, waitForDevice: true } };
    {
      using clock = simulatedClock();
      const attempted = failedAttempt(device.path);
      const rarely = { waitForDevice: true, initialDelay: 600_000, maxDelay: 600_000 };
      const waiting = failure(
        SerialPort.open(device.path, { ...options, reconnect: rarely, timeout: 60_000 }),
      );
      await clock.waitFor(attempted);
      const late = await clock.until(waiting);
      expect([late.code, late.message]).toEqual(["ETIMEDOUT", expect.stringContaining(absent)]);
    }
    expect(
      (await failure(SerialPort.open(device.path, { ...options, signal: AbortSignal.timeout(5) }))).name,
    ).toBe("TimeoutError");
    const attempted = failedAttempt(device.path);
    const opening = SerialPort.open(device.path, options);
    await attempted;
    expect(await isPending(opening)).toBe(true);
    device.plug();
    await (await opening).close();
    if (name !== "pty") return;
    expect((await failure(SerialPort.open(device.path, { ...options, parity: "odd" }))).code).toBe(
      "ERR_SETTINGS_REFUSED",
    );
  });
});

describe("losing a tty", () => {
  test("of an earlier port never reaches the one that has its descriptor number", async () => {
    // Keeps the watcher thread, whose new descriptors would otherwise take the number.
    await using _other = await connectedPty();
    const old = await connectedPty();
    // A read that had to wait shows that the thread is watching.
    await Promise.all([old.port.read(), old.far.send("x")]);
    using far = farEnd();
    const { fd } = old.port;
    old.far.hangUp();
    // The watching thread posts the hangup meanwhile; it is heard only after the reopening.
    Bun.sleepSync(20);
    const fillers = farEnd();
    await old.port.close();
    await using port = await SerialPort.open(far.path, { baudRate: 300 });
    fillers.hangUp();
    expect(port.fd).toBeLessThanOrEqual(fd);
    await far.send("fine\n");
    expect(await port.readLine()).toBe("fine");
  });

  test("waits out a lock, and permissions that come late", async () => {
    using device = PTY.socket();
    device.plug();
    await using port = await SerialPort.open(device.path, { baudRate: 300, reconnect });
    const { names } = record(port);
    const codes = [];
    port.addEventListener("reconnecterror", ({ error }) => codes.push(error.code));
    device.unplug();
    await until(() => names().includes("disconnect"));
    using far = farEnd();
    const prober = await SerialPort.open(far.path, { baudRate: 9600 });
    chmodSync(far.path, 0);
    device.plug(far);
    // Permissions do not stop root.
    await until(() => codes.includes("EACCES") || codes.includes("EBUSY"));
    chmodSync(far.path, 0o600);
    await until(() => codes.includes("EBUSY"));
    expect(port.connected).toBe(false);
    await prober.close();
    await until(() => port.connected);
  });
});
