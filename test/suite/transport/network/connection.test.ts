import { describe, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { SerialPort } from "bun-termios";
import { Connection } from "../../../../src/transport/network/connection.js";
import { dial } from "../../../../src/transport/network/dial.js";
import { runScript, runScriptWithDescriptors } from "../../../support/bun.js";
import { simulatedClock } from "../../../support/clock.js";
import { address, connectedBy, inKernel, networkEnd } from "../../../support/network.js";
import { socketsFromNow } from "../../../support/process.js";
import { failure, stillPending, until } from "../../../support/wait.js";

const text = (bytes) => Buffer.from(bytes).toString("latin1");
const names = (entries) => entries.map(({ setting }) => setting);

/** A port whose server has stopped reading, with as many bytes of 255 as that took. */
async function clogged(protocol) {
  const rig = await connectedBy(protocol);
  await rig.port.write(Buffer.alloc(4096, 255));
  await until(rig.far.isFull);
  return rig;
}

describe.each(["tcp", "rfc2217"])("%s", (protocol) => {
  test("what the server says at once is kept", async () => {
    await using rig = await connectedBy(protocol, {}, { greeting: "ser2net port 2000\r\n" });
    expect(await rig.port.readLine()).toBe("ser2net port 2000");
  });

  test("nobody listening is ECONNREFUSED, and leaves no socket", async () => {
    using away = address(protocol);
    const sockets = socketsFromNow();
    expect(await failure(SerialPort.open(away.path, { baudRate: 9600 }))).toMatchObject({
      code: "ECONNREFUSED",
      path: away.path,
      message: expect.stringContaining("nothing listens on that port"),
    });
    expect(sockets()).toBe(0);
  });

  test.each(["close", "finish", "hangUp"])("a %s leaves no socket", async (how) => {
    const sockets = socketsFromNow();
    await using rig = await connectedBy(protocol);
    expect(sockets()).toBeGreaterThan(0);
    (how === "close" ? rig.port : rig.far)[how]();
    await rig.port.closed;
    rig.far.hangUp();
    await until(() => sockets() === 0);
  });

  test.each([
    ["finish", "closed the connection", undefined],
    ["hangUp", "reset the connection", "ECONNRESET"],
  ])("a server's %s is told apart", async (how, words, cause) => {
    await using rig = await connectedBy(protocol);
    rig.far[how]();
    const error = await rig.port.closed;
    expect([error.message, error.cause?.code]).toEqual([expect.stringContaining(words), cause]);
  });

  test("all that came before a server closed can be read, however little the buffer holds", async () => {
    await using rig = await connectedBy(protocol, { readBufferSize: 256 });
    const data = randomBytes(200_000);
    const sending = rig.far.send(data).then(rig.far.finish);
    const chunks = [];
    const error = await failure(async () => {
      for (;;) chunks.push(await rig.port.read());
    }).finally(() => sending);
    expect([error.code, data.equals(Buffer.concat(chunks))]).toEqual(["ERR_DISCONNECTED", true]);
  });

  test("all that reached this machine before a reset can be read, though the program was not reading", async () => {
    await using rig = await connectedBy(protocol, { readBufferSize: 256 });
    const { port, far } = rig;
    // The first part makes the port stop reading, so the last words stay in the kernel.
    await far.send(Buffer.alloc(66_000));
    await until(() => inKernel(far.port).every((count) => count === 0));
    await far.send("last words");
    await until(() => inKernel(far.port).join() === "0,10");
    far.hangUp();
    await port.closed;
    expect(text((await port.readExactly(66_010)).subarray(66_000))).toBe("last words");
  });

  test("a program that ends without a close still delivers what it wrote", async () => {
    using far = networkEnd(protocol);
    const child = runScript(`import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${far.path}", { baudRate: 9600 });
      await port.write(Buffer.alloc(4e6), { timeout: 100 }).catch(() => {});
      console.log(port.bytesWritten);`);
    await until(far.isFull);
    // A socket that has been closed answers input with a reset, and drops its output.
    await stillPending(child, 200);
    await far.send("chatter");
    let received = 0;
    await until(() => {
      const { length } = far.poll(1e6);
      received += length;
      return length === 0 && far.endings.length > 0;
    });
    expect(await child).toEqual({ stdout: `${received}\n`, stderr: "", exitCode: 0 });
  });

  test("bytes that the event loop has not heard of are neither silence nor a time-out", async () => {
    await using rig = await connectedBy(protocol);
    const { port, far } = rig;
    await far.send(".a");
    await port.readExactly(1);
    // Timers that are due together run before the next look at the sockets.
    setTimeout(() => far.offer(Buffer.from("b")) && Bun.sleepSync(20), 1);
    const frame = port.readFrame({ gap: 5 });
    Bun.sleepSync(10);
    expect(text(await frame)).toBe("ab");
  });

  test("drain waits for the server, and output that the connection holds cannot be discarded", async () => {
    await using rig = await clogged(protocol);
    const { port, far } = rig;
    await failure(port.write(Buffer.alloc(4e6, 255), { timeout: 50 }));
    const { bytesWritten } = port;
    expect(bytesWritten).toBeLessThan(1e6);
    expect((await failure(port.drain({ timeout: 20 }))).code).toBe("ETIMEDOUT");
    expect((await failure(port.discard("output"))).message).toMatch(
      /keeps \d+ bytes and will still send them/,
    );
    const [received] = await Promise.all([far.receive(bytesWritten), port.drain()]);
    expect(received.equals(Buffer.alloc(bytesWritten, 255))).toBe(true);
  });

  test("a close that gives up counts what never reached the server, and does not send it later", async () => {
    await using rig = await clogged(protocol);
    const { port, far } = rig;
    using clock = simulatedClock();
    const writing = failure(port.write(randomBytes(2e6)));
    const closing = port.close({ timeout: 100 });

    expect(await clock.stillPending(closing, 110)).toBe(false);
    const { code, unsent } = await failure(closing);
    expect([code, (await writing).code]).toEqual(["ETIMEDOUT", "ERR_PORT_CLOSED"]);
    expect(unsent).toBeWithin(2e6 - (await writing).bytesWritten + 1, 2e6);
    await until(() => far.poll().length === 0 && far.endings.length > 0);
    expect(far.endings).toEqual(["ECONNRESET"]);
  });

  test("a close with unread input is still a clean one for the server", async () => {
    await using rig = await connectedBy(protocol, { readBufferSize: 1 });
    await rig.far.send(Buffer.alloc(150_000));
    await rig.port.write("bye");
    await rig.port.close();
    await until(() => rig.far.endings.length > 0);
    expect([rig.far.endings, text(rig.far.poll())]).toEqual([["closed"], "bye"]);
  });

  test("afterSilence makes a new connection", async () => {
    await using rig = await connectedBy(protocol, { reconnect: { afterSilence: 30, initialDelay: 1 } });
    const line = rig.port.readLine();
    await until(() => rig.far.connections > 1);
    const talking = setInterval(() => rig.far.offer(Buffer.from("back\n")), 5);
    expect(await line.finally(() => clearInterval(talking))).toBe("back");
  });

  test("a pending read keeps the process alive, and an idle port does not", async () => {
    using far = networkEnd(protocol);
    const child = runScript(`import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${far.path}", { baudRate: 9600, reconnect: true });
      port.readLine().then(console.log); setTimeout(() => port.write("?"), 20).unref();`);
    // A timer without a reference fires only while something else keeps the process alive.
    await far.receive(1);
    await far.send("late\n");
    expect(await child).toEqual({ stdout: "late\n", stderr: "", exitCode: 0 });
  });
});

test("after many commands, nothing is read until the event loop has had a turn", async () => {
  using far = networkEnd("tcp");
  let [received, inThisTurn, most] = [0, 0, 0];
  const connection = new Connection(far.path, {
    data({ length }) {
      received += length;
      most = Math.max(most, ++inThisTurn);
      setImmediate(() => (inThisTurn = 0));
      return 1e6;
    },
    arrived: () => connection.pull(1e6),
    writable() {},
    ended() {},
  });
  await connection.open(await dial(far.path, { host: "127.0.0.1", port: far.port }, connection.over));
  await far.send(Buffer.alloc(3e6));
  await until(() => received === 3e6).finally(() => connection.reset());
  expect(most).toBe(1);
});

describe("raw TCP", () => {
  test("a first open at the descriptor limit is EMFILE, and works once there is room", async () => {
    using far = networkEnd("tcp");
    const source = `import { SerialPort } from "bun-termios"; import fs from "node:fs";
      const hogs = [], codes = new Set();
      try { for (;;) hogs.push(fs.openSync("/dev/null")); } catch {}
      const note = (error) => void codes.add(error.name + " " + error.code);
      while (!(await SerialPort.open("${far.path}").catch(note))) fs.closeSync(hogs.pop());
      console.log([...codes].join());`;
    expect(await runScriptWithDescriptors(128, source)).toEqual({
      stdout: "TermiosError EMFILE\n",
      stderr: "",
      exitCode: 0,
    });
  });

  test("by socket:// and a name, it needs no rate, claims none, and sends not a byte unasked", async () => {
    using far = networkEnd("tcp");
    const port = await SerialPort.open(`socket://localhost:${far.port}`);
    expect([port.settings.baudRate, port.unverified, port.fd]).toEqual([0, [], -1]);
    await port.configure({ baudRate: 300, parity: "even" });
    await port.discard("both");
    await port.write(Uint8Array.of(255, 13));
    await port.close();
    await until(() => far.endings.length > 0);
    expect([...far.poll()]).toEqual([255, 13]);
  });

  test("exactly the settings that were given are unverified", async () => {
    await using rig = await connectedBy("tcp", { stopBits: 2, rs485: true });
    expect(names(rig.port.unverified)).toEqual(["baudRate", "stopBits", "rs485"]);
    await rig.port.configure({ baudRate: 300, lineErrors: "fail" });
    expect(names(rig.port.unverified).sort()).toEqual(["baudRate", "lineErrors", "rs485", "stopBits"]);
    expect(rig.port.refused).toEqual([]);
  });

  test("modem lines and breaks are ERR_UNSUPPORTED", async () => {
    await using rig = await connectedBy("tcp", { dtr: true, strict: false });
    const { port, far } = rig;
    expect(port.refused).toEqual([{ setting: "dtr", requested: true, actual: "unsupported" }]);
    const calls = [
      port.getSignals(),
      port.setSignals({ rts: true }),
      port.setSignals({ break: true }),
      port.waitForSignals(),
      port.sendBreak(),
      port.counters(),
      SerialPort.open(far.path, { dtr: false }),
    ];
    for (const error of await Promise.all(calls.map(failure))) expect(error.code).toBe("ERR_UNSUPPORTED");
    expect(far.connections).toBe(1);
  });

  test("inspect connects, and invents nothing", async () => {
    using far = networkEnd("tcp");
    const state = await SerialPort.inspect(far.path, { baudRate: 300 });
    expect(state).toStrictEqual({ path: far.path, protocol: "tcp", settings: {} });
    await until(() => far.endings.length > 0);
  });
});
