import { expect, test } from "bun:test";
import { once } from "node:events";
import { closeSync, existsSync, lstatSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { SerialPort } from "bun-termios";
import { cobs, lines } from "bun-termios/messages";
import { CSTOPB } from "bun-termios/termios";
import { virtualDevice } from "bun-termios/testing";
import { run, runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { openSlave } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";
import { failure, stillPending, until } from "../../support/wait.js";

const open = (device, options = {}) => SerialPort.open(device.path, { baudRate: 9600, ...options });
const pattern = (length) => Uint8Array.from({ length }, (_, index) => (index * 7 + (index >> 8)) & 0xff);

test("every byte value passes unchanged both ways, in bulk", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  const data = pattern(500_000);
  const [up, down] = await Promise.all([
    device.readExactly(data.length),
    port.readExactly(data.length),
    port.write(data),
    device.write(data),
  ]);
  expect(up).toEqual(data);
  expect(down).toEqual(data);
  expect(device.received).toEqual(Buffer.from(data.subarray(-65_536)));
});

test.each([
  (device) => device.readLine({ fresh: true }),
  (device) => device.readFrame(lines(), { fresh: true }),
])("it reads a fresh line as a port does, case %#", async (read) => {
  await using device = virtualDevice();
  await using port = await open(device);
  await port.write("old\n");
  await until(() => device.received.length === 4);
  const [line] = await Promise.all([read(device), port.write("new\n")]);
  expect(line).toBe("new");
});

test("it takes framings as a port does", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  await port.write([2, 7, 2, 9, 0]);
  await port.write("one\r\nmuch too long\ntwo\n");
  expect(await device.readFrame(cobs())).toEqual(Uint8Array.of(7, 0, 9));
  const seen = [];
  for await (const line of device.frames(lines({ maxLength: 8 }))) {
    if (seen.push(line) < 2) continue;
    expect((await failure(device.readFrame(lines(), { timeout: 0 }))).code).toBe("ETIMEDOUT");
    expect((await failure(device.readFrame(lines))).message).toBe(
      (await failure(port.readFrame(lines))).message,
    );
    device.close();
  }
  expect(seen).toEqual(["one", "two"]);
});

test("it has the reads of a port", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  await port.write("line\r\nab;xyz");
  expect(await device.readLine()).toBe("line");
  expect(await device.readUntil(";")).toEqual(Uint8Array.from(Buffer.from("ab;")));
  expect(await device.read({ maxLength: 1 })).toEqual(Uint8Array.of(120));
  expect(await device.readFrame({ gap: 5 })).toEqual(Uint8Array.of(121, 122));
  expect((await failure(device.read({ timeout: 5 }))).code).toBe("ETIMEDOUT");
});

test("the pty starts raw, so what is sent before a port opens is neither echoed nor changed", async () => {
  await using device = virtualDevice();
  const { stdout } = await run(["stty", "-a", "-F", device.path]);
  for (const flag of ["-echo", "-icanon", "-icrnl", "-opost"]) expect(stdout.split(/\s+/)).toContain(flag);
  await device.write("early\r\x03\n");
  await using port = await open(device);
  expect(await port.readLine()).toBe("early\r\x03");
  expect(device.received.length).toBe(0);
});

test("ports can come and go, and their settings are seen", async () => {
  await using device = virtualDevice();
  for (const baudRate of [1200, 250_000]) {
    await using port = await open(device, { baudRate, stopBits: 2 });
    await port.write(`${baudRate}\n`);
    expect(await device.readLine()).toBe(`${baudRate}`);
    expect(device.termios.ospeed).toBe(baudRate);
    expect(device.termios.cflag & CSTOPB).toBe(CSTOPB);
  }
});

test("a device that nobody reads holds the port back, and loses nothing", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  const data = pattern(400_000);
  const writing = port.write(data);
  await until(() => device.received.length === 65_536);
  expect(await stillPending(writing)).toBe(true);
  expect(await device.readExactly(data.length)).toEqual(data);
  await writing;
});

test("a stall stops the very next byte, and resume lets it go", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  device.stall();
  expect(await failure(port.write("lost", { timeout: 20 }))).toMatchObject({ bytesWritten: 0 });
  using clock = simulatedClock();
  const writing = port.write("kept\n");
  await device.write("still talking\n");
  expect(await port.readLine()).toBe("still talking");
  expect(await clock.stillPending(writing)).toBe(true);
  device.resume();
  expect(await clock.waitFor(device.readLine())).toBe("kept");
});

test("drain waits until the port has read everything, so that an unplug loses none of it", async () => {
  await using device = virtualDevice();
  const data = pattern(10_000);
  using clock = simulatedClock();
  void device.write(data);
  const draining = device.drain();
  expect(await clock.stillPending(draining)).toBe(true);
  await using port = await open(device);
  await clock.waitFor(draining);
  device.unplug();
  expect(await port.readExactly(data.length)).toEqual(data);
  expect((await failure(port.read())).code).toBe("ERR_DISCONNECTED");
});

test("drain ends with a time-out or an unplug", async () => {
  await using device = virtualDevice();
  await device.write("x");
  expect((await failure(device.drain({ timeout: 10 }))).code).toBe("ETIMEDOUT");
  const draining = failure(device.drain());
  device.unplug();
  expect((await draining).code).toBe("ERR_DISCONNECTED");
});

test("an unplugged device has no path, keeps what it was sent, and refuses what needs the cable", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  await port.write("last words\n");
  device.unplug();
  device.unplug();
  expect(await device.readLine()).toBe("last words");
  expect((await port.closed).code).toBe("ERR_DISCONNECTED");
  expect(lstatSync(device.path, { throwIfNoEntry: false })).toBeUndefined();
  for (const call of [() => device.write("x"), () => device.stall(), () => device.termios])
    expect((await failure(call)).code).toBe("ERR_DISCONNECTED");
});

test("a port reconnects through the same path, and no line spans the replug", async () => {
  await using device = virtualDevice();
  await using port = await open(device, { reconnect: { initialDelay: 1 } });
  for (let round = 0; round < 5; round++) {
    const line = device.readLine();
    await port.write("half");
    device.stall();
    device.replug();
    await once(port, "reconnect");
    await port.write(`whole ${round}\n`);
    expect(await line).toBe(`whole ${round}`);
  }
});

test("close ends pending calls, and is final", async () => {
  const device = virtualDevice();
  const calls = [failure(device.read()), failure(device.write(pattern(200_000)))];
  device.close();
  device.close();
  calls.push(
    failure(() => device.replug()),
    failure(device.write("x")),
  );
  for (const error of await Promise.all(calls)) expect(error.code).toBe("ERR_PORT_CLOSED");
  expect(existsSync(dirname(device.path))).toBe(false);
});

test("pacing delivers no byte before a wire would, either way, even after a rest", async () => {
  await using device = virtualDevice({ baudRate: 9600 });
  await using port = await open(device);
  using clock = simulatedClock();
  const data = pattern(96);
  for (const [from, to] of [
    [device, port],
    [port, device],
    [device, port],
    [port, device],
  ]) {
    const start = performance.now();
    void from.write(data);
    const got = [];
    while (got.length < data.length) {
      got.push(...(await clock.waitFor(to.read())));
      expect(got.length).toBeLessThanOrEqual((performance.now() - start) * 0.96);
    }
    expect(got).toEqual([...data]);
  }
});

test("a paced device loses nothing when either side falls behind", async () => {
  await using device = virtualDevice({ baudRate: 20_000_000 });
  await using port = await open(device);
  const data = pattern(200_000);
  const writes = Promise.all([device.write(data), port.write(data)]);
  await until(() => device.received.length === 65_536);
  expect(await device.readExactly(data.length)).toEqual(data);
  expect(await port.readExactly(data.length)).toEqual(data);
  await writes;
});

test("a chosen path is used, and what is not ours there is never removed", async () => {
  using scratch = scratchFolder();
  const folder = scratch.path;
  const path = join(folder, "ttyGPS");
  {
    using device = virtualDevice({ path });
    closeSync(openSlave(path));
    expect((await failure(() => virtualDevice({ path }))).code).toBe("EEXIST");
    closeSync(openSlave(device.path));
  }
  expect(readdirSync(folder)).toEqual([]);
  {
    using device = virtualDevice({ path });
    device.unplug();
    writeFileSync(path, "mine");
    expect((await failure(() => device.replug())).code).toBe("EEXIST");
  }
  expect(await Bun.file(path).text()).toBe("mine");
  expect((await failure(() => virtualDevice({ path: join(folder, "no/tty") }))).code).toBe("ENOENT");
});

test.each([
  [{ baud: 9600 }, 'Did you mean "baudRate"?'],
  [{ baudRate: 0 }, "baudRate: 0 is not allowed"],
  [{ path: "" }, "use a path"],
  [9600, "9600 is not allowed"],
])("the options %j are refused", async (options, message) => {
  const error = await failure(() => virtualDevice(options));
  expect(error.code).toBe("ERR_INVALID_OPTION");
  expect(error.message).toContain(message);
});

test("no descriptor or file is left, after failures and at exit either", async () => {
  using scratch = scratchFolder();
  const folder = scratch.path;
  const { stdout, stderr } = await runScript(
    `
    import { readdirSync, readlinkSync } from "node:fs";
    import { virtualDevice, virtualPair } from "bun-termios/testing";
    const ptys = () => readdirSync("/proc/self/fd").filter((fd) => {
      try { return /ptmx|pts/.test(readlinkSync("/proc/self/fd/" + fd)) && fd > 2; } catch { return false; }
    }).length;
    for (let round = 0; round < 20; round++) {
      await using device = virtualDevice({ baudRate: 9600 });
      using pair = virtualPair();
      device.replug();
      try { virtualDevice({ path: device.path }); } catch {}
      await device.drain();
    }
    const after = ptys();
    virtualDevice();
    console.log(JSON.stringify([after, ptys(), readdirSync(process.env.TMPDIR).length]));
    process.exit();`,
    { env: { ...process.env, TMPDIR: folder } },
  );
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual([0, 2, 1]);
  expect(readdirSync(folder)).toEqual([]);
});

test("an open device keeps the process alive, and a closed one does not", async () => {
  const { stdout, exitCode } = await runScript(`
    import { virtualDevice } from "bun-termios/testing";
    const device = virtualDevice({ baudRate: 1 });
    device.write("slow").catch(() => {});
    const other = virtualDevice();
    device.close();
    setTimeout(() => { console.log("alive"); other.close(); }, 50).unref();`);
  expect({ stdout, exitCode }).toEqual({ stdout: "alive\n", exitCode: 0 });
});
