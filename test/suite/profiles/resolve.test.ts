import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { defineProfiles, presetNames } from "bun-termios/profiles";
import { run, runScript } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { failure } from "../../support/wait.js";
import { problem, problemsOf, refusedPorts, resolved } from "./files.js";

const frame = ({ baudRate, dataBits, parity, stopBits }) => `${baudRate} ${dataBits} ${parity} ${stopBits}`;

describe("inheritance", () => {
  test("defaults, then preset, parent, own and overrides", () => {
    const profiles = defineProfiles({
      defaults: { mode: "300 7O2", flowControl: "software", lock: false, hupcl: false },
      ports: {
        child: { extends: "parent", mode: "2400", hupcl: true },
        parent: { extends: "modbus-rtu", baudRate: 1200, stopBits: 2, device: "/dev/a" },
        alone: {},
      },
    });
    expect(profiles.names).toEqual(["child", "parent", "alone"]);
    expect(frame(profiles.get("alone"))).toBe("300 7 odd 2");
    expect(frame(profiles.get("parent"))).toBe("1200 8 even 2");
    expect(frame(profiles.get("child"))).toBe("2400 8 even 2");
    expect(frame(profiles.get("child", { mode: "7N1", baudRate: undefined }))).toBe("2400 7 none 1");
    expect(profiles.get("child")).toMatchObject({
      device: "/dev/a",
      flowControl: "none",
      lock: false,
      hupcl: true,
      strict: true,
    });
    expect("device" in profiles.get("alone")).toBe(false);
  });

  test("tables merge by key; a boolean or a device replaces", () => {
    const profiles = defineProfiles({
      defaults: { baudRate: 9600, reconnect: { maxDelay: 5 }, termios: { CS8: true, ECHO: true } },
      ports: {
        a: {
          device: { usb: "0403:6001", serial: "A" },
          reconnect: { giveUpAfter: 9 },
          termios: { CS7: true },
        },
        b: { extends: "a", device: { usb: "1a86:7523" }, reconnect: true, termios: { CS8: true } },
      },
    });
    expect(profiles.get("a").reconnect).toEqual({ maxDelay: 5, giveUpAfter: 9 });
    expect(profiles.get("a").termios).toEqual({ ECHO: true, CS7: true });
    expect(profiles.get("b").termios).toEqual({ ECHO: true, CS8: true });
    expect(profiles.get("b").device).toEqual({ usb: "1a86:7523" });
    expect(profiles.get("b").reconnect).toBe(true);
  });

  test("the presets", () => {
    expect(Object.fromEntries(presetNames.map((name) => [name, frame(resolved({ extends: name }))]))).toEqual(
      {
        "modbus-rtu": "19200 8 even 1",
        "nmea-0183": "4800 8 none 1",
        dmx512: "250000 8 none 2",
        midi: "31250 8 none 1",
        "linux-console": "115200 8 none 1",
        arduino: "9600 8 none 1",
      },
    );
  });

  test("a profile hides the preset of its name from all but itself", async () => {
    const ports = { other: { extends: "midi" }, midi: { extends: "midi", stopBits: 2 } };
    expect(frame(defineProfiles({ ports }).get("other"))).toBe("31250 8 none 2");
    expect(await refusedPorts({ ...ports, other: { extends: "MIDI" } })).toEqual([
      problem("ports.other.extends", 'Did you mean "midi"?'),
    ]);
  });

  test("a cycle is named once, without what only leads to it", async () => {
    const ports = { in: { extends: "a", device: "/x" }, a: { extends: "b" }, b: { extends: "a" } };
    expect(await refusedPorts({ ...ports, me: { extends: "me" } })).toEqual([
      problem("ports.b.extends", 'cycle: "b" -> "a" -> "b".'),
      problem("ports.me.extends", 'cycle: "me" -> "me".'),
    ]);
  });

  test("a chain too long for recursion resolves, and as a cycle gets a short message", async () => {
    const length = 20_000;
    const ports = Object.fromEntries(Array.from({ length }, (_, n) => [`p${n}`, { extends: `p${n + 1}` }]));
    expect(defineProfiles({ ports: { ...ports, [`p${length}`]: { baudRate: 7 } } }).get("p0").baudRate).toBe(
      7,
    );
    const [cycle] = await refusedPorts({ ...ports, [`p${length}`]: { extends: "p0" } });
    expect(cycle.message.length).toBeLessThan(300);
  });

  test("neither the definition nor a result is shared", () => {
    const profile = { device: { uart: 0 }, baudRate: 9600, termios: { ECHO: true } };
    const profiles = defineProfiles({ ports: { p: profile } });
    profile.termios.ECHO = false;
    profiles.get("p").device.uart = 3;
    expect(profiles.get("p")).toMatchObject({ device: { uart: 0 }, termios: { ECHO: true } });
  });
});

describe("problems", () => {
  test("all are listed, each once, where it arises", async () => {
    const ports = {
      typo: { device: "/x", baudrate: 9600, parity: "evn", termios: { ICANNON: true } },
      child: { extends: "typo" },
      clash: { mode: "9600 8N1", baudRate: 19_200, parity: "none" },
      bus: { rs485: true },
      onBus: { extends: "bus" },
      lost: { extends: "modbus", device: "/x" },
      slow: { device: "/x" },
      wide: { termios: { CS7: true, CS8: true } },
      text: "/dev/ttyUSB0",
    };
    expect(await refusedPorts(ports, { flowControl: "hardware", device: "/x" })).toEqual([
      problem("defaults.device", "unknown key"),
      problem("ports.typo.baudrate", 'Did you mean "baudRate"?'),
      problem("ports.typo.parity", '"evn" is not allowed; use "none", "even", "odd", "mark" or "space". Did'),
      problem("ports.typo.termios.ICANNON", 'Did you mean "ICANON"?'),
      problem("ports.clash.mode", "means baudRate 9600, but baudRate beside it is 19200"),
      problem("ports.wide.termios.CS8", "cannot be combined with CS7"),
      problem("ports.text", '"/dev/ttyUSB0" is not allowed'),
      problem("ports.bus.rs485", "both need RTS"),
      problem("ports.lost.extends", 'Did you mean "modbus-rtu"?'),
    ]);
    expect(await refusedPorts({ slow: ports.slow, child: { extends: "slow" } })).toEqual([
      problem("ports.slow.baudRate", "missing"),
    ]);
  });

  test("a newer version is the only problem told", async () => {
    expect(await problemsOf(() => defineProfiles({ version: 2, novelty: 1, ports: {} }))).toEqual([
      problem("version", "Upgrade bun-termios"),
    ]);
  });

  test.each([
    [null, "", "at the top"],
    [{ version: 0 }, "version", "use 1"],
    [{ port: {} }, "port", 'Did you mean "ports"?'],
    [{ ports: [] }, "ports", "a table of profiles"],
    [{ baudRate: 9600 }, "baudRate", "belongs in a profile"],
    [{ defaults: 5 }, "defaults", "5 is not allowed"],
  ])("the top level %j", async (definition, key, words) => {
    expect(await problemsOf(() => defineProfiles(definition))).toEqual([problem(key, words)]);
  });

  test("an unknown name, and bad overrides", async () => {
    const profiles = defineProfiles({ ports: { meter: { rs485: true } } });
    expect(await problemsOf(profiles.open("metre"))).toEqual([
      problem("ports.metre", 'Did you mean "meter"?'),
    ]);
    expect(await problemsOf(profiles.open("meter"))).toEqual([problem("ports.meter", "has no device")]);
    expect(
      await failure(() => profiles.get("meter", { mode: "fast", flowControl: "hardware" })),
    ).toMatchObject({
      code: "ERR_INVALID_OPTION",
      problems: [problem("mode", '"fast" is not allowed'), problem("rs485", "both need RTS")],
    });
    expect((await failure(profiles.open("meter", "/dev/x"))).code).toBe("ERR_INVALID_OPTION");
  });
});

describe("opening", () => {
  test("stty sees a profile's settings and the overrides", async () => {
    using far = farEnd();
    const profiles = defineProfiles({ ports: { p: { mode: "4800 8N2", termios: { VEOF: "^A" } } } });
    await using port = await profiles.open("p", {
      device: far.path,
      mode: "57600",
      lock: false,
      timeout: 20_000,
    });
    const { stdout } = await run(["stty", "-a", "-F", far.path]);
    for (const words of ["speed 57600 baud", " cstopb", "eof = ^A"]) expect(stdout).toContain(words);
    await port.write("hi");
    expect(await far.receiveText(2)).toBe("hi");
  });

  test("a resolved profile is what SerialPort.open takes", async () => {
    using far = farEnd();
    const { device, ...options } = resolved({ extends: "midi", device: far.path });
    await using port = await SerialPort.open(device, options);
    expect(port.settings.baudRate).toBe(31_250);
  });

  test("timeout and signal reach the open", async () => {
    const absent = { device: "/nonexistent/tty", baudRate: 9600, reconnect: { waitForDevice: true } };
    const profiles = defineProfiles({ ports: { absent } });
    expect((await failure(profiles.open("absent", { timeout: 10 }))).code).toBe("ETIMEDOUT");
    expect(await failure(profiles.open("absent", { signal: AbortSignal.abort("stop") }))).toBe("stop");
  });
});

test("neither entry loads TypeBox", async () => {
  const { stdout } = await runScript(
    'import "bun-termios"; import "bun-termios/profiles"; console.log(Object.keys(require.cache).join("\\n"))',
  );
  expect(stdout).toContain("src/profiles/schema.ts");
  expect(stdout).not.toContain("typebox");
});
