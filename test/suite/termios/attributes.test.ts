import { describe, expect, test } from "bun:test";
import { closeSync, constants, openSync } from "node:fs";
import * as T from "bun-termios/termios";
import * as fc from "fast-check";
import { runScript } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { kernelSpeeds, python, stty, sttyWords } from "../../support/tty-state.js";
import { failure } from "../../support/wait.js";

const withTools = needs("stty", "python3");
const isSpeed = (name) => /^(B\d+|EXT[AB])$/.test(name);

function change(fd, edit) {
  const settings = T.tcgetattr(fd);
  edit(settings);
  T.tcsetattr(fd, T.TCSANOW, settings);
}

describe("constants", () => {
  withTools("each one that Python knows has Python's value", async () => {
    using far = farEnd();
    const theirs = await python(
      far.path,
      "result = {k: v & 0xffffffff for k, v in vars(termios).items() if type(v) is int}",
    );
    const shared = Object.keys(T).filter((name) => name in theirs && !isSpeed(name));
    expect(shared.length).toBeGreaterThan(90);
    for (const name of shared) expect([name, T[name]]).toEqual([name, theirs[name]]);
  });

  test("speeds are rates, and names that Linux lacks are absent", () => {
    expect([T.B0, T.B9600, T.B4000000, T.EXTA]).toEqual([0, 9600, 4_000_000, 19_200]);
    for (const name of ["VDSUSP", "VSTATUS", "LOBLK", "DEFECHO"]) expect(name in T).toBe(false);
  });
});

describe("getting and setting", () => {
  withTools("tcgetattr sees what stty set, as Python does", async () => {
    using far = farEnd();
    await stty(far.path, "19200", "crtscts", "-echo", "iutf8", "tab3", "intr", "^X", "min", "7");
    const settings = T.tcgetattr(far.slave);
    const words = await python(far.path, "result = termios.tcgetattr(fd)[:4]");
    expect([settings.iflag, settings.oflag, settings.cflag, settings.lflag]).toEqual(words);
    expect(settings).toMatchObject({ ispeed: 19_200, ospeed: 19_200, line: 0 });
    expect([settings.cc[T.VINTR], settings.cc[T.VMIN]]).toEqual([0x18, 7]);
    expect(T.toStty(settings)).toBe(await stty(far.path, "-g"));
  });

  withTools("stty sees what tcsetattr set, with signed flag words", async () => {
    using far = farEnd();
    change(far.slave, (settings) => {
      settings.cflag |= T.CRTSCTS | T.CMSPAR;
      settings.lflag &= ~T.ECHO;
      expect(settings.cflag).toBeLessThan(0);
    });
    expect(await sttyWords(far.path)).toEqual(expect.arrayContaining(["crtscts", "cmspar", "-echo"]));
  });

  test("cfmakeraw does what the manual says and no more, in place", () => {
    const cc = new Array(T.NCCS).fill(9);
    const settings = {
      iflag: 0x7fff,
      oflag: -1,
      cflag: T.PARENB | T.CS7,
      lflag: -1,
      line: 0,
      cc,
      ispeed: 1,
      ospeed: 2,
    };
    T.cfmakeraw(settings);
    expect(settings).toMatchObject({
      iflag: 0x7fff & ~(T.IGNBRK | T.BRKINT | T.PARMRK | T.ISTRIP | T.INLCR | T.IGNCR | T.ICRNL | T.IXON),
      oflag: ~T.OPOST >>> 0,
      lflag: ~(T.ECHO | T.ECHONL | T.ICANON | T.ISIG | T.IEXTEN) >>> 0,
      ispeed: 1,
      ospeed: 2,
    });
    expect(settings.cflag & (T.CSIZE | T.PARENB)).toBe(T.CS8);
    expect([cc[T.VMIN], cc[T.VTIME], cc[T.VINTR]]).toEqual([1, 0, 9]);
  });

  test("tcsetattr succeeds when the driver drops parity, the second time too", () => {
    using far = farEnd();
    for (const action of [T.TCSANOW, T.TCSANOW, T.TCSADRAIN, T.TCSAFLUSH]) {
      const settings = T.tcgetattr(far.slave);
      T.tcsetattr(far.slave, action, { ...settings, cflag: settings.cflag | T.PARENB });
      expect(T.tcgetattr(far.slave).cflag & T.PARENB).toBe(0);
    }
  });

  withTools("tcsetattrVerified names what was dropped and restores the rest", async () => {
    using far = farEnd();
    const before = await stty(far.path, "-g");
    const settings = T.tcgetattr(far.slave);
    T.cfsetspeed(settings, 250_000);
    const cflag = (settings.cflag & ~T.CSIZE) | T.CS7 | T.PARENB;
    const error = await failure(() => T.tcsetattrVerified(far.slave, T.TCSANOW, { ...settings, cflag }));
    expect(error.code).toBe("ERR_SETTINGS_REFUSED");
    expect(error.refused).toEqual([
      { setting: "PARENB", requested: true, actual: false },
      { setting: "CSIZE", requested: "CS7", actual: "CS8" },
    ]);
    expect(await stty(far.path, "-g")).toBe(before);
    T.tcsetattrVerified(far.slave, T.TCSANOW, settings);
    expect(await kernelSpeeds(far.path)).toEqual([250_000, 250_000]);
  });

  test("what C wrote is still seen once the code is hot", () => {
    using far = farEnd();
    for (let round = 0; round < 100_000; round++) {
      if (round % 1000 === 0) T.tcsetwinsize(far.slave, { rows: round / 1000, columns: 1 });
      if (T.tcgetwinsize(far.slave).rows !== Math.floor(round / 1000)) throw new Error(`Stale at ${round}`);
    }
    expect(T.tcgetwinsize(far.slave).rows).toBe(99);
  });
});

describe("speeds", () => {
  withTools("every standard rate gets the code that Python has for it", async () => {
    using far = farEnd();
    const codes = await python(
      far.path,
      "result = {k: v for k, v in vars(termios).items() if k[0] == 'B' and k[1:].isdigit()}",
    );
    expect(Object.keys(codes).length).toBe(31);
    for (const [name, code] of Object.entries(codes)) {
      change(far.slave, (settings) => T.cfsetspeed(settings, T[name]));
      const { cflag, ispeed, ospeed } = T.tcgetattr(far.slave);
      expect([cflag & (T.CBAUD | T.CIBAUD), ispeed, ospeed]).toEqual([code, T[name], T[name]]);
    }
  });

  for (const [input, output, held] of [
    [115_200, 115_200, [115_200, 115_200]],
    [250_000, 250_000, [250_000, 250_000]],
    [1200, 75, [1200, 75]],
    [31_250, 9600, [31_250, 9600]],
    [0, 57_600, [57_600, 57_600]],
    [0, 12_345, [12_345, 12_345]],
    [0, 0, [0, 0]],
  ]) {
    withTools(`${input} in and ${output} out`, async () => {
      using far = farEnd();
      change(far.slave, (settings) => {
        T.cfsetispeed(settings, input);
        T.cfsetospeed(settings, output);
        expect([T.cfgetispeed(settings), T.cfgetospeed(settings)]).toEqual([input, output]);
      });
      expect(await kernelSpeeds(far.path)).toEqual(held);
      change(far.slave, (settings) => expect([settings.ispeed, settings.ospeed]).toEqual(held));
      expect(await kernelSpeeds(far.path)).toEqual(held);
    });
  }

  withTools("equal speeds leave no input code behind to split them for the next program", async () => {
    using far = farEnd();
    change(far.slave, (settings) => T.cfsetispeed(settings, 300));
    change(far.slave, (settings) => T.cfsetspeed(settings, 9600));
    await stty(far.path, "115200");
    expect(await kernelSpeeds(far.path)).toEqual([115_200, 115_200]);
  });
});

describe("stty text", () => {
  withTools("goes both ways", async () => {
    using far = farEnd();
    using other = farEnd();
    await stty(far.path, "raw", "57600", "crtscts", "eof", "^A");
    const text = await stty(far.path, "-g");
    T.tcsetattr(other.slave, T.TCSANOW, T.fromStty(`${text}\n`));
    expect(await stty(other.path, "-g")).toBe(text);
    expect(await kernelSpeeds(other.path)).toEqual([57_600, 57_600]);
  });

  test("a custom rate is not in the text, and is never guessed", async () => {
    using far = farEnd();
    const settings = T.tcgetattr(far.slave);
    T.cfsetspeed(settings, 250_000);
    expect((await failure(() => T.fromStty(T.toStty(settings)))).message).toContain("custom");
    expect(T.fromStty(T.toStty(settings), settings)).toEqual(settings);
  });

  test("any text parses to something that prints the same, or is EINVAL", () => {
    const hex = (max) => fc.integer({ min: 0, max }).map((number) => number.toString(16));
    const near = fc.array(fc.oneof({ weight: 200, arbitrary: hex(255) }, hex(2 ** 31 - 1), fc.string()), {
      minLength: 35,
      maxLength: 37,
    });
    let parsed = 0;
    const property = fc.property(
      fc.oneof(
        fc.string({ unit: "binary" }),
        near.map((parts) => parts.join(":")),
      ),
      (text) => {
        let settings: T.Termios;
        try {
          settings = T.fromStty(text);
        } catch (error) {
          return expect(error.code).toBe("EINVAL");
        }
        parsed++;
        expect(T.fromStty(T.toStty(settings)).cc).toEqual(settings.cc);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 400 });
    expect(parsed).toBeGreaterThan(10);
  });
});

describe("the additions", () => {
  withTools("rawMode restores at the end of its scope, a throw included", async () => {
    using far = farEnd();
    const before = await stty(far.path, "-g");
    const error = await failure(async () => {
      using _ = T.rawMode(far.slave);
      expect(await sttyWords(far.path)).toContain("-icanon");
      throw new Error("leaving");
    });
    expect(error.message).toBe("leaving");
    expect(await stty(far.path, "-g")).toBe(before);
  });

  withTools("rawMode restores at process.exit", async () => {
    using far = farEnd();
    const before = await stty(far.path, "-g");
    const source = `import { rawMode } from "bun-termios/termios";
      rawMode(require("node:fs").openSync(${JSON.stringify(far.path)}, ${constants.O_NOCTTY})); process.exit(7);`;
    expect((await runScript(source)).exitCode).toBe(7);
    expect(await stty(far.path, "-g")).toBe(before);
  });

  test("standard input works like any descriptor", async () => {
    using far = farEnd();
    change(far.slave, (settings) => T.cfsetspeed(settings, 4800));
    const source = `import * as T from "bun-termios/termios"; console.log(T.ttyname(0), String(T.tcgetattr(0).ospeed))`;
    expect((await runScript(source, { stdin: far.slave })).stdout).toBe(`${far.path} 4800\n`);
  });

  withTools("window size", async () => {
    using far = farEnd();
    T.tcsetwinsize(far.slave, { rows: 24, columns: 132, xpixel: 5 });
    expect(await stty(far.path, "size")).toBe("24 132");
    await stty(far.path, "rows", "50");
    expect(T.tcgetwinsize(far.master)).toEqual({ rows: 50, columns: 132, xpixel: 5, ypixel: 0 });
  });

  test("isatty", () => {
    using far = farEnd();
    const file = openSync("/dev/null", "r");
    expect([far.slave, file, -1, far.slave + 2 ** 32, far.slave + 0.5].map(T.isatty)).toEqual([
      true,
      false,
      false,
      false,
      false,
    ]);
    closeSync(file);
  });
});

describe("bad arguments", () => {
  const calls = (fd, settings) => [
    () => T.tcgetattr(fd),
    () => T.tcsetattr(fd, T.TCSANOW, settings),
    () => T.tcdrain(fd),
    () => T.tcflush(fd, T.TCIFLUSH),
    () => T.tcflow(fd, T.TCOON),
    () => T.tcsendbreak(fd, 0),
    () => T.tcgetwinsize(fd),
    () => T.ttyname(fd),
  ];

  test("a descriptor is never rounded or wrapped into a good one", async () => {
    using far = farEnd();
    const settings = T.tcgetattr(far.slave);
    for (const fd of [
      far.slave + 2 ** 32,
      far.slave + 0.5,
      String(far.slave),
      null,
      undefined,
      Number.NaN,
      -1,
      1n,
      99_999,
    ]) {
      for (const call of calls(fd, settings)) expect((await failure(call)).code).toBe("EBADF");
    }
  });

  test("a file is ENOTTY, with the errno and the call", async () => {
    using far = farEnd();
    const file = openSync("/dev/null", "r");
    for (const call of calls(file, T.tcgetattr(far.slave))) {
      expect(await failure(call)).toMatchObject({ code: "ENOTTY", errno: 25, syscall: expect.any(String) });
    }
    closeSync(file);
  });

  test("a bad member is named, and nothing changes", async () => {
    using far = farEnd();
    const good = T.tcgetattr(far.slave);
    const cc = (index, value) => ({ cc: Object.assign([...good.cc], { [index]: value }) });
    for (const [edit, named] of [
      [{ iflag: 2 ** 32 }, "iflag"],
      [{ lflag: Number.NaN }, "lflag"],
      [{ cflag: undefined }, "cflag"],
      [{ cflag: T.B9600 | T.CS8 | T.CREAD }, "cfsetspeed"],
      [{ cflag: T.B115200 | T.CS8 }, "cfsetspeed"],
      [{ ospeed: -9600 }, "ospeed"],
      [{ ispeed: 2 ** 32 + 9600 }, "ispeed"],
      [{ line: 256 }, "line"],
      [{ cc: [1] }, "cc"],
      [cc(T.VMIN, 256), `cc[${T.VMIN}]`],
      [cc(T.VEOF, "\x04"), `cc[${T.VEOF}]`],
      [cc(undefined, 1), "undefined"],
    ]) {
      const error = await failure(() => T.tcsetattr(far.slave, T.TCSANOW, { ...good, ...edit }));
      expect([error.code, error.message]).toEqual(["EINVAL", expect.stringContaining(named)]);
    }
    for (const call of [
      () => T.tcsetattr(far.slave, 2 ** 32, good),
      () => T.tcsetattr(far.slave, T.TCSANOW, null),
      () => T.tcflush(far.slave, 3),
      () => T.tcflow(far.slave, "0"),
      () => T.tcsendbreak(far.slave, 2 ** 31),
      () => T.cfsetspeed(good, 9600.5),
      () => T.cfmakeraw({}),
      () => T.tcsetwinsize(far.slave, { rows: 65_536, columns: 1 }),
    ]) {
      expect((await failure(call)).code).toBe("EINVAL");
    }
    expect(T.tcgetattr(far.slave)).toEqual(good);
  });
});
