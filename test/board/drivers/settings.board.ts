import { describe, expect, test } from "bun:test";
import { closeSync, constants, readFileSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { cfsetspeed, TCSANOW, tcgetattr, tcsetattrVerified } from "bun-termios/termios";
import { runScript } from "../../support/bun.js";
import { openSlave } from "../../support/pty.js";
import { failure } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import {
  CDC_ACM,
  connected,
  DRIVERS,
  FTDI,
  failedOpen,
  here,
  MINI_UART,
  PL011,
  UART_16550,
} from "../support/drivers.js";
import { descriptorsOn, python, stty } from "../support/probes.js";

const PARITY_WORDS = {
  none: ["-parenb"],
  even: ["parenb", "-parodd", "-cmspar", "inpck"],
  odd: ["parenb", "parodd", "-cmspar", "inpck"],
  mark: ["parenb", "parodd", "cmspar", "inpck"],
  space: ["parenb", "-parodd", "cmspar", "inpck"],
};

/** The rate that the kernel holds, by TCGETS2: stty knows only the standard ones. */
const kernelRate = (fd) => Number(python(fd, `unpack("40xI", ioctl(0, 0x802C542A, bytes(44)))[0]`));

/** Opens a port as another program would, and keeps it open. */
function bystander(path) {
  const fd = openSlave(path, constants.O_NONBLOCK);
  return { fd, [Symbol.dispose]: () => closeSync(fd) };
}

describe.each(here(UART_16550, PL011, FTDI, CDC_ACM))("%s", (_, driver) => {
  test("takes every frame format, by stty and by the chip's registers", async () => {
    await using chip = driver.chip && (await observe(driver));
    await using rig = await connected(driver);
    for (const dataBits of driver === FTDI ? [7, 8] : [5, 6, 7, 8]) {
      for (const [parity, words] of Object.entries(PARITY_WORDS)) {
        for (const stopBits of [1, 2]) {
          const format = { dataBits, parity, stopBits };
          await rig.port.configure(format);
          expect(rig.port.settings).toMatchObject(format);
          const expected = [`cs${dataBits}`, stopBits === 2 ? "cstopb" : "-cstopb", ...words];
          expect(stty(rig.port.fd, "-a")).toEqual(expect.arrayContaining(expected));
          if (chip) expect(await chip.state()).toMatchObject(format);
        }
      }
    }
  });
});

describe.each(here(...DRIVERS))("%s", (_, driver) => {
  test("standard rates are set so that stty can read them", async () => {
    await using rig = await connected(driver);
    for (const baudRate of [2400, 9600, ...(driver === MINI_UART ? [] : [38_400, 57_600]), 115_200]) {
      await rig.port.configure({ baudRate });
      expect(stty(rig.port.fd, "speed")).toEqual([String(baudRate)]);
    }
  });

  test("nothing that the last user left survives an open", async () => {
    using other = bystander(driver.path);
    stty(other.fd, "sane", "ixon", "ixoff", "istrip", "-clocal", "min", "0", "time", "5");
    await using rig = await connected(driver);
    const raw = ["-icanon", "-echo", "-isig", "-opost", "-icrnl", "-ixon", "-ixoff", "-istrip", "clocal"];
    expect(stty(rig.port.fd, "-a")).toEqual(expect.arrayContaining(raw));
  });

  test("settings outlast a close, unless restoreOnClose is set", async () => {
    await (await SerialPort.open(driver.path, { baudRate: 4800 })).close();
    await (await SerialPort.open(driver.path, { baudRate: 9600, restoreOnClose: true })).close();
    using other = bystander(driver.path);
    expect(stty(other.fd, "speed")).toEqual(["4800"]);
  });
});

describe.each(here(PL011, MINI_UART, FTDI, CDC_ACM))("%s", (_, driver) => {
  test("takes custom rates", async () => {
    await using rig = await connected(driver);
    for (const baudRate of [...(driver === MINI_UART ? [100_000] : [31_250, 74_880]), 250_000]) {
      await rig.port.configure({ baudRate });
      expect(Math.abs(kernelRate(rig.port.fd) / baudRate - 1)).toBeLessThan(0.01);
    }
    await rig.far.take();
    await rig.port.write("fast");
    expect(String(await rig.far.receive(4))).toBe("fast");
  });
});

describe.each(here(UART_16550, FTDI))("%s", (_, driver) => {
  test("the chip's divisor gives the rate that was asked for", async () => {
    await using chip = await observe(driver);
    await using rig = await connected(driver);
    for (const baudRate of [300, 14_400, 28_800, 57_600]) {
      await rig.port.configure({ baudRate });
      expect(Math.abs((await chip.state()).baudRate / baudRate - 1)).toBeLessThan(0.01);
    }
  });
});

describe.each(here(PL011, FTDI))("%s", (_, driver) => {
  test("hardware flow control reaches the chip, and leaves it again", async () => {
    await using chip = await observe(driver);
    await using rig = await connected(driver, { flowControl: "hardware" });
    expect(await chip.state()).toMatchObject({ hardwareFlow: true });
    await rig.port.configure({ flowControl: "none" });
    expect(await chip.state()).toMatchObject({ hardwareFlow: false });
  });
});

const TOO_FAST = new Map([
  [UART_16550, 250_000],
  [PL011, 50_000_000],
  [MINI_UART, 100_000_000],
  [FTDI, 12_000_000],
]);

describe.each(here(...TOO_FAST.keys()))("%s, asked for a rate beyond it,", (_, driver) => {
  const baudRate = TOO_FAST.get(driver);
  const refusal = { code: "ERR_SETTINGS_REFUSED", refused: [{ setting: "baudRate", requested: baudRate }] };

  test("fails to open, and is released", async () => {
    expect(await failedOpen(driver, { baudRate })).toMatchObject(refusal);
    expect(descriptorsOn(driver.path)).toBe(0);
  });

  test("fails to configure, and keeps every setting", async () => {
    await using rig = await connected(driver, { baudRate: 4800 });
    const before = stty(rig.port.fd, "-g");
    expect(await failure(rig.port.configure({ baudRate, dataBits: 7 }))).toMatchObject(refusal);
    expect(stty(rig.port.fd, "-g")).toEqual(before);
    expect(rig.port.settings).toMatchObject({ baudRate: 4800, dataBits: 8 });
  });

  test("opens under strict: false, and tells the real rate", async () => {
    await using rig = await connected(driver, { baudRate, strict: false });
    const actual = kernelRate(rig.port.fd);
    expect(rig.port.refused).toEqual([{ setting: "baudRate", requested: baudRate, actual }]);
    expect(rig.port.settings.baudRate).toBe(actual);
  });

  test("is caught by tcsetattrVerified", async () => {
    using other = bystander(driver.path);
    const termios = tcgetattr(other.fd);
    cfsetspeed(termios, baudRate);
    const error = await failure(() => tcsetattrVerified(other.fd, TCSANOW, termios));
    expect(error.code).toBe("ERR_SETTINGS_REFUSED");
  });
});

describe.each(here(UART_16550))("%s", (_, driver) => {
  test("refuses a rate that its divisor misses by far, though the driver repeats it", async () => {
    expect(await failedOpen(driver, { baudRate: 100_000 })).toMatchObject({
      code: "ERR_SETTINGS_REFUSED",
      refused: [{ setting: "baudRate", requested: 100_000, actual: 115_200 }],
    });
  });

  test("notices that setserial has put another rate in the place of 38400", async () => {
    using other = bystander(driver.path);
    const setFlags = (flags) =>
      python(
        other.fd,
        `ioctl(0, TIOCSSERIAL, (s := ioctl(0, TIOCGSERIAL, bytes(72)))[:16] + bytes([s[16] & ~48 | ${flags}]) + s[17:])`,
      );
    setFlags(0x10);
    const error = await failedOpen(driver, { baudRate: 38_400 }).finally(() => setFlags(0));
    expect(error.refused).toEqual([{ setting: "baudRate", requested: 38_400, actual: 57_600 }]);
  });
});

describe.each(here(FTDI))("%s", (_, driver) => {
  // The driver turns 6 into 8. It keeps 5 in termios, but tells the chip 0.
  test.each([5, 6])("refuses %d data bits", async (dataBits) => {
    const error = await failedOpen(driver, { dataBits });
    expect(error).toMatchObject({ code: "ERR_SETTINGS_REFUSED", refused: [{ setting: "dataBits" }] });
    expect(error.message).toContain("ftdi_sio");
  });

  const latencyTimer = () => Number(readFileSync("/sys/class/tty/ttyUSB0/device/latency_timer", "utf8"));

  test("lowLatency sets the latency timer, only when asked, and restoreOnClose undoes it", async () => {
    await Bun.write("/sys/class/tty/ttyUSB0/device/latency_timer", "16");
    await using rig = await connected(driver, { restoreOnClose: true });
    expect(latencyTimer()).toBe(16);
    await rig.port.configure({ lowLatency: true });
    expect(latencyTimer()).toBe(1);
    await rig.port.configure({ baudRate: 9600 });
    expect(rig.port.settings.lowLatency).toBe(true);
    await rig.port.close();
    expect(latencyTimer()).toBe(16);
  });

  test("lowLatency needs no privilege", async () => {
    const { exitCode, stderr } = await runScript(`
      const { SerialPort } = await import("bun-termios");
      require("node:fs").chmodSync("${driver.path}", 0o666);
      process.setuid(65534);
      await (await SerialPort.open("${driver.path}", { baudRate: 9600, lowLatency: true })).close();`);
    expect({ exitCode, stderr, timer: latencyTimer() }).toEqual({ exitCode: 0, stderr: "", timer: 1 });
    await using _rig = await connected(driver, { lowLatency: false });
    expect(latencyTimer()).toBe(16);
  });
});

describe.each(here(CDC_ACM))("%s", (_, driver) => {
  test("lowLatency, which the driver accepts and forgets, is refused", async () => {
    const error = await failedOpen(driver, { lowLatency: true });
    expect(error).toMatchObject({ code: "ERR_SETTINGS_REFUSED", refused: [{ setting: "lowLatency" }] });
    expect(error.message).toContain("cdc_acm");
  });
});

describe.each(here(UART_16550, FTDI, CDC_ACM))("%s, which has no RS-485,", (_, driver) => {
  test("says so and names the driver", async () => {
    const error = await failedOpen(driver, { rs485: true });
    expect(error.code).toBe("ERR_UNSUPPORTED");
    expect(error.message).toMatch(/RS-485.*(serial|ftdi_sio|cdc_acm)/);
  });

  test("opens with rs485: false", async () => {
    await using rig = await connected(driver, { rs485: false });
    expect(rig.port.settings.rs485).toBe(false);
  });
});
