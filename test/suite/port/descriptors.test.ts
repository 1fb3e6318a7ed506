import { describe, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, constants, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { SerialPort, TermiosError } from "bun-termios";
import { Conversation, lines } from "bun-termios/messages";
import {
  getLineDiscipline,
  N_NULL,
  N_TTY,
  setLineDiscipline,
  TCOOFF,
  tcflow,
  tcgetattr,
} from "bun-termios/termios";
import { BUN, ROOT, runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { memoryDevice } from "../../support/memory-transport.js";
import { connectedBy } from "../../support/network.js";
import { descriptorsOn } from "../../support/process.js";
import { connected, farEnd, openSlave } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";

const text = (bytes) => Buffer.from(bytes).toString("latin1");
const shell = (fd, script) => Bun.spawn(["sh", "-c", script], { stdio: [fd, fd, 2], timeout: 25_000 }).exited;
const isBlocking = (fd) =>
  (Number.parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))[1], 8) &
    constants.O_NONBLOCK) ===
  0;
const openCode = (path) =>
  SerialPort.open(path, { baudRate: 300 }).then(
    (port) => port.close().then(() => "opened"),
    ({ code }) => code,
  );

/** A loan that lasts until `end` is called. */
async function lent(port, options = {}) {
  const [began, ended] = [Promise.withResolvers(), Promise.withResolvers()];
  const result = port.lend((fd) => {
    began.resolve(fd);
    return ended.promise;
  }, options);
  return { fd: await began.promise, result, end: ended.resolve };
}

describe("lend", () => {
  test.each(["ignore", "fail"])(
    "loses and doubles nothing of a running stream, with lineErrors %p",
    async (lineErrors) => {
      await using rig = await connected({ lineErrors, readBufferSize: 1000 });
      const { port, far } = rig;
      const stream = Buffer.from(randomBytes(60_000).map((byte) => (byte < 32 ? 0xff : byte)));
      // The kernel marks bytes as they come, so at a change of marking the line has to be quiet.
      const parts =
        lineErrors === "ignore"
          ? [stream]
          : [0, 1, 2].map((part) => stream.subarray(20_000 * part, 20_000 * part + 20_000));
      const sending = far.send(parts[0].subarray(0, lineErrors === "ignore" ? undefined : 2000));
      const before = await port.readExactly(500);
      if (lineErrors === "fail") await sending;
      const during = await port.lend(async (fd, unread) => {
        const more = lineErrors === "fail" && far.send(stream.subarray(2000, 40_000));
        const count = String(39_500 - unread.length);
        const child = Bun.spawn(
          ["dd", "bs=64k", "iflag=count_bytes,fullblock", `count=${count}`, "status=none"],
          { stdin: fd, timeout: 25_000 },
        );
        const [taken] = await Promise.all([new Response(child.stdout).bytes(), child.exited, more]);
        return Buffer.concat([unread, taken]);
      });
      const [after] = await Promise.all([
        port.readExactly(20_000),
        lineErrors === "fail" && far.send(parts[2]),
        sending,
      ]);
      expect(Buffer.concat([before, during, after]).equals(stream)).toBe(true);
    },
  );

  test("comes after earlier output, gives what was read ahead, and makes other calls wait", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    await far.send("CONNECT\r\nahead\n");
    await until(() => port.stats.received === 15);
    expect(await port.readLine()).toBe("CONNECT");
    const first = port.write("1");
    const lending = port.lend(async (fd, unread) => {
      const blocking = isBlocking(fd);
      await far.send("theirs\nours\n");
      return [text(unread), blocking, await shell(fd, 'read line; printf "2$line"; exit 7')];
    });
    const later = [port.readLine(), port.write("3"), port.configure({ stopBits: 2 })];
    expect(await lending).toEqual(["ahead\n", true, 7]);
    expect((await Promise.all([...later, first]))[0]).toBe("ours");
    expect([await far.receiveText(9), isBlocking(port.fd), descriptorsOn(far.path)]).toEqual([
      "12theirs3",
      false,
      2,
    ]);
  });

  test("keeps the lock, and a discard leaves the borrower's bytes alone", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    const { fd, result, end } = await lent(port);
    await far.send("theirs\n");
    const discarding = port.discard("both");
    expect(await shell(fd, `read line; printf "$line"`)).toBe(0);
    expect([await far.receiveText(6), await openCode(far.path)]).toEqual(["theirs", "EBUSY"]);
    end();
    await Promise.all([result, discarding]);
    expect(await openCode(far.path)).toBe("EBUSY");
  });

  test.each([
    ["changes the settings", (fd) => shell(fd, "stty 300 sane cstopb")],
    ["changes the line discipline", (fd) => setLineDiscipline(fd, N_NULL)],
    ["stops the output", (fd) => tcflow(fd, TCOOFF)],
  ])("recovers from a borrower that %s and throws", async (_, act) => {
    await using rig = await connected({ lineErrors: "fail" });
    const { port, far } = rig;
    const [before, thrown] = [tcgetattr(far.slave), new Error("mine")];
    const borrower = async (fd) => {
      await act(fd);
      throw thrown;
    };
    expect(await failure(port.lend(borrower))).toBe(thrown);
    expect([tcgetattr(far.slave), getLineDiscipline(far.slave)]).toEqual([before, N_TTY]);
    await far.send([0xff, 0x0d]);
    await port.write("\n");
    expect([[...(await port.readExactly(2))], await far.receiveText(1)]).toEqual([[0xff, 0x0d], "\n"]);
  });

  test("an unplugging is reported during the loan, which still gives its result", async () => {
    await using rig = await connected();
    const { result, end } = await lent(rig.port);
    const writing = failure(rig.port.write("x"));
    rig.far.hangUp();
    expect([(await rig.port.closed).code, (await writing).code]).toEqual([
      "ERR_DISCONNECTED",
      "ERR_DISCONNECTED",
    ]);
    end(1);
    expect([await result, descriptorsOn(rig.far.path)]).toEqual([1, 0]);
  });

  test("a close that times out leaves the borrower a working descriptor", async () => {
    await using rig = await connected();
    const abort = new AbortController();
    const { fd, result, end } = await lent(rig.port, { signal: abort.signal });
    abort.abort();
    expect(await rig.port.close({ timeout: 1 })).toEqual({ unsent: 0 });
    writeSync(fd, "still");
    expect(await rig.far.receiveText(5)).toBe("still");
    end("done");
    expect([await result, descriptorsOn(rig.far.path)]).toEqual(["done", 1]);
  });

  test("the borrower may make a port of the descriptor, which leaves the lock in place", async () => {
    await using rig = await connected();
    const line = await rig.port.lend(async (fd) => {
      await using inner = await SerialPort.fromFd(fd, { baudRate: 300 });
      await rig.far.send("inner\n");
      return await inner.readLine();
    });
    expect([line, tcgetattr(rig.far.slave).ospeed, await openCode(rig.far.path)]).toEqual([
      "inner",
      115_200,
      "EBUSY",
    ]);
  });

  test("a close without a time-out waits for the borrower, however long", async () => {
    await using rig = await connected();
    const { result, end } = await lent(rig.port);
    let closing: Promise<unknown>;
    const writing = rig.port.write("x");
    {
      using clock = simulatedClock();
      closing = rig.port.close();
      await clock.advance(60_000);
    }
    end();
    expect([await closing, await result, await writing, await rig.far.receiveText(1)]).toEqual([
      { unsent: 0 },
      undefined,
      undefined,
      "x",
    ]);
  });

  test("a conversation gives up what follows its last reply, and goes on afterwards", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    const modem = new Conversation(port, lines());
    const ask = async (command, answer) => {
      const reply = modem.request(command, { timeout: 25_000 });
      await far.receive(command.length + 1);
      await far.send(answer);
      return reply;
    };
    expect(await ask("ATD", "CONNECT\n~ppp")).toBe("CONNECT");
    await until(() => port.stats.received === 12);
    expect(await port.lend((_, unread) => text(unread))).toBe("~ppp");
    expect(await ask("ATH", "OK\n")).toBe("OK");
  });

  test("settings that cannot be applied again end the connection", async () => {
    const refusal = new TermiosError("ERR_SETTINGS_REFUSED", "No.");
    const settings = {
      current: { settings: {}, refused: [], unverified: [] },
      apply: () => Promise.reject(refusal),
    };
    const descriptor = { lend: async () => ({ fd: 99, end: async () => {} }) };
    await using port = await memoryDevice({ settings, descriptor }).open();
    expect(await failure(port.lend(() => 1))).toBe(refusal);
    expect(await port.closed).toMatchObject({ code: "ERR_DISCONNECTED", cause: refusal });
  });

  test("is refused on the network, and for what is no function", async () => {
    await using rig = await connectedBy("tcp");
    expect((await failure(rig.port.lend(() => {}))).code).toBe("ERR_UNSUPPORTED");
    expect((await failure(rig.port.lend("pppd"))).code).toBe("ERR_INVALID_OPTION");
  });
});

describe("fromFd", () => {
  test("keeps the rate and the frame unless they are given, and leaves the original to its owner", async () => {
    using far = farEnd();
    await shell(far.slave, "stty 4800 cstopb");
    const port = await SerialPort.fromFd(far.slave);
    expect([port.path, port.settings, await openCode(far.path)]).toMatchObject([
      far.path,
      { baudRate: 4800, stopBits: 2 },
      "EBUSY",
    ]);
    await far.send("a\rb\n");
    expect(await port.readLine()).toBe("a\rb");
    await port.close();
    expect([isBlocking(far.slave), descriptorsOn(far.path)]).toEqual([true, 1]);
    await far.send("c");
    expect(readSync(far.slave, Buffer.alloc(9))).toBe(1);
    await using again = await SerialPort.fromFd(far.slave, { mode: "8N1" });
    expect(again.settings).toMatchObject({ baudRate: 4800, stopBits: 1 });
  });

  test("a program that ends with the port open leaves its parent's descriptor blocking", async () => {
    using far = farEnd();
    const script = 'import { SerialPort } from "bun-termios"; await SerialPort.fromFd(3); process.exit();';
    const child = Bun.spawn([BUN, "-e", script], {
      cwd: ROOT,
      stdio: ["ignore", 1, 2, far.slave],
      timeout: 25_000,
    });
    expect([await child.exited, isBlocking(far.slave)]).toEqual([0, true]);
  });

  test("works in a child that may not open the device", async () => {
    using far = farEnd();
    await shell(far.slave, `chmod 0 ${far.path}`);
    const script = `import { SerialPort, TermiosError } from "bun-termios";
      await (await SerialPort.fromFd(0)).close();
      if (process.getuid() === 0) process.setuid(65534);
      const code = await require("node:fs").promises.open("/dev/fd/0").catch(({ code }) => code);
      await using port = await SerialPort.fromFd(0);
      await port.write(code);`;
    expect(await runScript(script, { stdin: far.slave })).toMatchObject({ exitCode: 0, stderr: "" });
    expect(await far.receiveText(6)).toBe("EACCES");
  });

  test("names what is wrong with a descriptor or an option", async () => {
    using far = farEnd();
    const [file, readOnly] = [
      openSync("/dev/null", "r+"),
      openSync(far.path, constants.O_RDONLY | constants.O_NOCTTY),
    ];
    for (const [fd, options, code, words] of [
      [file, {}, "ENOTTY", "not a terminal"],
      [readOnly, {}, "EBADF", "both reading and writing"],
      [9999, {}, "EBADF", "not open"],
      ["3", {}, "ERR_INVALID_OPTION", "fd"],
      [2 ** 32 + far.slave, {}, "ERR_INVALID_OPTION", "fd"],
      [far.slave, { reconnect: true }, "ERR_INVALID_OPTION", "cannot be opened again"],
      [far.slave, { parity: "even" }, "ERR_SETTINGS_REFUSED", "parity"],
    ])
      expect(await failure(SerialPort.fromFd(fd, options))).toMatchObject({
        code,
        message: expect.stringContaining(words),
      });
    for (const fd of [file, readOnly]) closeSync(fd);
    expect([descriptorsOn(far.path), isBlocking(far.slave)]).toEqual([1, true]);
  });
});

describe("another program's line discipline", () => {
  test("is named by open, inspect and fromFd", async () => {
    using far = farEnd();
    setLineDiscipline(far.slave, N_NULL);
    for (const call of [
      () => SerialPort.open(far.path, { baudRate: 300 }),
      () => SerialPort.inspect(far.path),
      () => SerialPort.fromFd(far.slave),
    ])
      expect(await failure(call)).toMatchObject({
        code: "EBUSY",
        message: expect.stringContaining("line discipline N_NULL"),
      });
  });

  test.each([
    ["write", (port) => port.write("x")],
    ["read", (port) => port.read({ timeout: 0 }).catch(() => port.read())],
    ["configure", (port) => port.configure({ baudRate: 300 })],
  ])("under an open port is named by %s, and waited out with reconnect", async (name, call) => {
    await using rig = await connected({ reconnect: { initialDelay: 1, maxDelay: 5 } });
    const { port, far } = rig;
    const other = openSlave(far.path);
    const [lost, refused] = [once(port, "disconnect"), once(port, "reconnecterror")];
    setLineDiscipline(other, N_NULL);
    const failing = call(port).catch((error) => error);
    const named = {
      code: "ERR_DISCONNECTED",
      message: expect.stringContaining("discipline was changed to N_NULL"),
    };
    if (name !== "read") expect(await failing).toMatchObject(named);
    if (name === "configure") await failure(port.write("x"));
    expect([(await lost)[0].error, (await refused)[0].error]).toMatchObject([named, { code: "EBUSY" }]);
    setLineDiscipline(other, N_TTY);
    closeSync(other);
    await port.waitForDevice();
  });
});
