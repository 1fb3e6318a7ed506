import { describe, expect, test } from "bun:test";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { SerialPort } from "bun-termios";
import { BUN, ROOT, runScript } from "../../../support/bun.js";
import { descriptorsOn } from "../../../support/process.js";
import { connected, farEnd } from "../../../support/pty.js";
import { needs } from "../../../support/tools.js";
import { kernelSpeeds, python, stty, sttyWords } from "../../../support/tty-state.js";
import { failure } from "../../../support/wait.js";

const withTools = needs("stty", "python3");
const EXCLUSIVE = 'result = struct.unpack("i", fcntl.ioctl(fd, 0x80045440, bytes(4)))[0]';

/** What a program that already has the pty open sees; it need not be root to get past TIOCEXCL. */
async function fromInside(far, source) {
  const child = Bun.spawn(
    ["python3", "-S", "-c", `import fcntl, struct, termios\nfd = 0\n${source}\nprint(result)`],
    { stdin: far.slave },
  );
  return (await child.stdout.text()).trim();
}

describe("settings", () => {
  withTools("every one is decided, whatever the last user left", async () => {
    using messy = farEnd();
    using fresh = farEnd();
    await stty(
      messy.path,
      ..."ixon ixoff ixany istrip parmrk olcuc tab3 cstopb crtscts cmspar -clocal echo min 0 time 9 stop ^A".split(
        " ",
      ),
    );
    for (const { path } of [messy, fresh]) await (await SerialPort.open(path, { baudRate: 57_600 })).close();
    expect(await stty(messy.path, "-g")).toBe(await stty(fresh.path, "-g"));
    const wanted =
      "57600 cs8 -parenb -cstopb cread clocal hupcl -crtscts -ixon -icrnl -opost -icanon -echo -isig -iexten";
    expect(await sttyWords(messy.path)).toEqual(expect.arrayContaining(wanted.split(" ")));
  });

  for (const [options, words] of [
    [{ stopBits: 2, flowControl: "hardware", hupcl: false }, "cstopb crtscts -ixon -hupcl"],
    [{ flowControl: "software" }, "ixon ixoff -ixany -crtscts"],
    [{ parity: "mark", strict: false }, "parodd cmspar inpck parmrk -ignpar"],
    [{ parity: "space", strict: false, lineErrors: "drop" }, "-parodd cmspar inpck ignpar ignbrk -parmrk"],
    [
      { termios: { ICANON: true, CLOCAL: false, TAB3: true, VEOF: "^a", VEOL: ";", VINTR: "undef" } },
      "icanon -clocal tab3 ^A",
    ],
  ]) {
    withTools(`${JSON.stringify(options)} is ${words}`, async () => {
      await using rig = await connected({ ...options, lock: false });
      expect(await sttyWords(rig.far.path)).toEqual(expect.arrayContaining(words.split(" ")));
    });
  }

  withTools("a custom rate reaches the kernel", async () => {
    await using rig = await connected({ baudRate: 250_000, lock: false });
    expect(await kernelSpeeds(rig.far.path)).toEqual([250_000, 250_000]);
    expect(rig.port.settings).toEqual({
      baudRate: 250_000,
      dataBits: 8,
      parity: "none",
      stopBits: 1,
      flowControl: "none",
      hupcl: true,
    });
  });

  withTools("a refusal names each setting and leaves the port as it was found", async () => {
    using far = farEnd();
    const before = await stty(far.path, "-g");
    const error = await failure(
      SerialPort.open(far.path, { baudRate: 300, dataBits: 7, parity: "odd", termios: { CREAD: false } }),
    );
    expect(error).toMatchObject({ code: "ERR_SETTINGS_REFUSED", path: far.path });
    expect(error.refused).toEqual([
      { setting: "dataBits", requested: 7, actual: 8 },
      { setting: "parity", requested: "odd", actual: "none" },
      { setting: "CREAD", requested: false, actual: true },
    ]);
    expect(error.message).toMatch(/dataBits.*parity.*strict: false/);
    expect(await stty(far.path, "-g")).toBe(before);
    expect(await python(far.path, EXCLUSIVE)).toBe(0);
    expect(descriptorsOn(far.path)).toBe(1);
  });

  test("strict: false opens, and tells the truth", async () => {
    await using rig = await connected({ dataBits: 7, dtr: true, rs485: true, strict: false });
    expect(rig.port.settings).toMatchObject({ dataBits: 8, rs485: false });
    expect(rig.port.refused).toEqual([
      { setting: "rs485", requested: true, actual: "unsupported" },
      { setting: "dataBits", requested: 7, actual: 8 },
      { setting: "dtr", requested: true, actual: "unsupported" },
    ]);
  });

  for (const options of [{ dtr: false }, { rts: true }, { rs485: true }, { lowLatency: true }]) {
    withTools(`${JSON.stringify(options)} on a driver without it is ERR_UNSUPPORTED`, async () => {
      using far = farEnd();
      const before = await stty(far.path, "-g");
      const error = await failure(SerialPort.open(far.path, { baudRate: 300, ...options }));
      expect([error.code, error.message]).toEqual(["ERR_UNSUPPORTED", expect.stringContaining("pty")]);
      expect(await stty(far.path, "-g")).toBe(before);
    });
  }

  test("a driver without RS-485 or low latency has them off", async () => {
    await using rig = await connected({ rs485: false, lowLatency: false });
    expect([rig.port.refused, rig.port.settings.rs485, rig.port.settings.lowLatency]).toEqual([
      [],
      false,
      false,
    ]);
  });

  withTools("restoreOnClose puts back what was found, past a configure", async () => {
    using far = farEnd();
    const before = await stty(far.path, "-g");
    const port = await SerialPort.open(far.path, { baudRate: 300, restoreOnClose: true });
    await port.configure({ baudRate: 600 });
    await port.close();
    expect(await stty(far.path, "-g")).toBe(before);
  });

  test.each([
    [false, "old new"],
    [true, "new"],
  ])("discardOnOpen: %p", async (discardOnOpen, line) => {
    using far = farEnd();
    await far.send("old ");
    await far.receive(4);
    await using port = await SerialPort.open(far.path, { baudRate: 300, discardOnOpen });
    await far.send("new\n");
    expect(await port.readLine()).toBe(line);
  });

  withTools("inspect changes nothing and says what would change", async () => {
    using far = farEnd();
    await (await SerialPort.open(far.path, { baudRate: 300 })).close();
    await stty(far.path, "echo");
    const before = await stty(far.path, "-g");
    const state = await SerialPort.inspect(far.path, { baudRate: 600 });
    expect(Object.keys(state)).toEqual(["path", "settings", "termios", "differences"]);
    expect(state.differences).toEqual([
      { setting: "baudRate", requested: 600, actual: 300 },
      { setting: "ECHO", requested: false, actual: true },
    ]);
    expect(await stty(far.path, "-g")).toBe(before);
  });
});

describe("locking", () => {
  withTools("takes the flock, refuses a second opener before it touches a setting, and lets go", async () => {
    using far = farEnd();
    const FLOCK =
      "try: result = fcntl.flock(fd, fcntl.LOCK_SH | fcntl.LOCK_NB)\nexcept BlockingIOError: result = 'held'";
    const port = await SerialPort.open(far.path, { baudRate: 300 });
    expect([await fromInside(far, EXCLUSIVE), await fromInside(far, FLOCK)]).toEqual(["0", "held"]);
    const error = await failure(SerialPort.open(far.path, { baudRate: 600 }));
    expect([error.code, error.message]).toEqual(["EBUSY", expect.stringContaining(`pid ${process.pid}`)]);
    expect(await fromInside(far, "result = termios.tcgetattr(fd)[5] == termios.B300")).toBe("True");
    expect(await fromInside(far, FLOCK)).toBe("held");
    await port.close();
    expect([await fromInside(far, EXCLUSIVE), await fromInside(far, FLOCK)]).toEqual(["0", "None"]);
  });

  for (const [kind, source] of Object.entries({
    flock: "result = fcntl.flock(fd, fcntl.LOCK_EX)",
    TIOCEXCL: "result = fcntl.ioctl(fd, termios.TIOCEXCL)",
  })) {
    withTools(`another program's ${kind} is EBUSY, for root too`, async () => {
      using far = farEnd();
      await fromInside(far, source);
      expect((await failure(SerialPort.open(far.path, { baudRate: 300 }))).code).toBe("EBUSY");
    });
  }

  test("lock: false shares the port", async () => {
    await using rig = await connected({ lock: false });
    await using second = await SerialPort.open(rig.far.path, { baudRate: 300, lock: false });
    await second.write("x");
    expect(await rig.far.receiveText(1)).toBe("x");
  });

  test.each(["SIGINT", "SIGKILL"])("a holder that dies of %s leaves a pty free", async (signal) => {
    using far = farEnd();
    const source = `import { SerialPort } from "bun-termios"; const port = await SerialPort.open("${far.path}", { baudRate: 300 });
      await port.write("!"); await port.read();`;
    const holder = Bun.spawn([BUN, "-e", source], { cwd: ROOT });
    await far.receive(1);
    expect((await failure(SerialPort.open(far.path, { baudRate: 300 }))).code).toBe("EBUSY");
    holder.kill(signal);
    await holder.exited;
    await using port = await SerialPort.open(far.path, { baudRate: 300 });
    expect(port.connected).toBe(true);
  });

  test("a program that ends without closing leaves a pty free", async () => {
    using far = farEnd();
    const source = `import { SerialPort } from "bun-termios"; await SerialPort.open("${far.path}", { baudRate: 300 });`;
    expect(await runScript(source)).toMatchObject({ exitCode: 0, stderr: "" });
    await using port = await SerialPort.open(far.path, { baudRate: 300 });
    expect(port.connected).toBe(true);
  });
});

describe("mistakes", () => {
  test("what is no port says so, and is left alone", async () => {
    const folder = mkdtempSync(`${tmpdir()}/port-`);
    writeFileSync(`${folder}/file`, "kept");
    for (const [path, code] of [
      [`${folder}/absent\x1b[2J`, "ENOENT"],
      [`${folder}/file`, "ENOTTY"],
      [folder, "EISDIR"],
      ["/dev/null", "ENOTTY"],
    ]) {
      const error = await failure(SerialPort.open(path, { baudRate: 300 }));
      expect(error).toMatchObject({ name: "TermiosError", code, path, errno: expect.any(Number) });
      expect(error.message).not.toContain("\x1b");
    }
    expect(descriptorsOn(`${folder}/file`)).toBe(0);
    expect(readFileSync(`${folder}/file`, "utf8")).toBe("kept");
    rmSync(folder, { recursive: true });
  });

  test.each([
    [undefined, /baudRate: missing/],
    [9600, /9600 is not allowed/],
    [{ baudrate: 300 }, /baudrate: unknown key. Did you mean "baudRate"/],
    [{ baudRate: 300, rtscts: true }, /set flowControl to "hardware"/],
    [{ baudRate: "300" }, /baudRate: "300" is not allowed/],
    [{ baudRate: 0 }, /baudRate: 0/],
    [{ baudRate: 2 ** 32 + 300 }, /baudRate/],
    [{ baudRate: 300, parity: "evne", stopBits: 1.5 }, /Did you mean "even"[\s\S]*stopBits: 1.5/],
    [{ baudRate: 300, termios: { ICANNON: true } }, /termios.ICANNON.*"ICANON"/],
    [{ baudRate: 300, termios: { VMIN: 256, VEOF: "ab" } }, /VMIN[\s\S]*VEOF/],
    [{ baudRate: 300, rs485: { delay: 1 } }, /rs485.delay/],
    [{ baudRate: 300, rs485: true, flowControl: "hardware" }, /both need RTS/],
    [{ baudRate: 300, constructor: 1 }, /constructor: unknown key/],
    [{ baudRate: 300, timeout: -1 }, /timeout/],
  ])("options %j", async (options, message) => {
    using far = farEnd();
    const error = await failure(SerialPort.open(far.path, options));
    expect([error.code, error.message]).toEqual(["ERR_INVALID_OPTION", expect.stringMatching(message)]);
  });

  test.each([
    [""],
    ["/dev/null\0x"],
    [3],
    [{}],
    [{ usb: "403:6001" }],
    [{ uart: -1 }],
    [{ usb: "0403:6001", uart: 0 }],
  ])("device %j", async (device) => {
    expect((await failure(SerialPort.open(device, { baudRate: 300 }))).code).toBe("ERR_INVALID_OPTION");
  });

  test("options in the place of the device are one mistake, not many", async () => {
    const { problems } = await failure(SerialPort.open({ path: "/dev/null", baudRate: 300, parity: "odd" }));
    expect(problems).toEqual([{ key: "device", message: expect.stringContaining("options second") }]);
  });

  test("an undefined option is an absent one", async () => {
    await using rig = await connected({ parity: undefined, termios: { ECHO: undefined } });
    expect(rig.port.settings.parity).toBe("none");
  });

  test("a bad argument to any call rejects, and harms nothing", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    const transferred = new Uint8Array(1);
    transferred.buffer.transfer();
    for (const call of [
      port.read({ timeOut: 5 }),
      port.read(5),
      port.read({ timeout: Number.NaN }),
      port.read({ timeout: 2 ** 31 }),
      port.read({ signal: new AbortController() }),
      port.readExactly(-1),
      port.readExactly(2 ** 40),
      port.readUntil(""),
      port.readUntil(256),
      port.readLine({ encoding: "utf-16le" }),
      port.readLine({ maxLength: 0 }),
      port.readFrame(),
      port.lines({ eol: "\r" }).next(),
      port.write(5),
      port.write([1, 256]),
      port.write(transferred),
      port.discard("flush"),
      port.sendBreak(-1),
      port.configure({ lock: false }),
      port.setSignals({ cts: true }),
      port.waitForSignals({ lines: ["dtr"] }),
      port.close({ wait: 1 }),
    ].map(failure)) {
      expect((await call).code).toBe("ERR_INVALID_OPTION");
    }
    await port.write("ok");
    expect(await far.receiveText(2)).toBe("ok");
  });
});
