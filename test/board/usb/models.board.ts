// The other tests rely on the models, so these check the models with stty, Python and plain descriptors.
import { describe, expect, test } from "bun:test";
import { closeSync, constants, existsSync, readFileSync, readSync, realpathSync, writeSync } from "node:fs";
import { basename } from "node:path";
import { openSlave, orZero } from "../../support/pty.js";
import { until } from "../../support/wait.js";
import {
  ACM,
  BREAK,
  CH340,
  CHIPS,
  CP2102,
  damaged,
  FT232R,
  FT2232H,
  MODEM,
  OLD_CH340,
  OVERRUN,
  PL2303,
  plugIn,
  rows,
} from "../support/adapters.js";
import { stty } from "../support/probes.js";

function open(path, ...settings) {
  const fd = openSlave(path, constants.O_NONBLOCK);
  stty(fd, "raw", "-echo", ...settings);
  return {
    fd,
    async read(count) {
      const bytes = Buffer.alloc(count);
      let filled = 0;
      await until(() => {
        filled += orZero(() => readSync(fd, bytes, filled, count - filled));
        return filled === count;
      });
      return bytes.toString("latin1");
    },
    [Symbol.dispose]: () => closeSync(fd),
  };
}

test.each(rows(...CHIPS))("%s binds its driver, records its settings and carries bytes", async (_, chip) => {
  await using adapter = await plugIn(chip);
  expect(basename(realpathSync(`/sys/class/tty/${basename(adapter.path)}/device/driver`))).toBe(chip.driver);
  const frame = chip === MODEM ? [] : ["4800", "cs7", "parenb", "parodd", "cstopb"];
  using tty = open(adapter.path, ...frame);
  writeSync(tty.fd, "out");
  expect(String(await adapter.receive(3))).toBe("out");
  await adapter.send("in");
  expect(await tty.read(2)).toBe("in");
  expect(await adapter.state()).toMatchObject({ dtr: true, rts: true, queued: 0, unfetched: 0 });
  if (chip === MODEM) return;
  const [sent] = await adapter.sent();
  expect(sent.baudRate).toBeWithin(4780, 4820);
  const [dataBits, parity, stopBits] = chip === OLD_CH340 ? [8, "none", 1] : [7, "odd", 2];
  expect(sent).toMatchObject({ dataBits, parity, stopBits });
});

describe.each(rows(CP2102, FT232R, PL2303))("%s", (_, chip) => {
  test("reports damage, and heeds CTS and XOFF", async () => {
    await using adapter = await plugIn(chip);
    using tty = open(adapter.path, "115200", "parenb", "inpck", "parmrk", "crtscts", "ixon");
    await adapter.send("a", damaged("b"), "c", BREAK, "d", OVERRUN, "e");
    expect(await tty.read(10)).toBe("a\xff\0bc\xff\0\0de");

    writeSync(tty.fd, "held");
    await until(async () => (await adapter.state()).queued === 4);
    stty(tty.fd, "-a");
    expect(await adapter.take()).toHaveLength(0);
    await adapter.setInputs({ cts: true });
    expect(String(await adapter.receive(4))).toBe("held");

    stty(tty.fd, "-crtscts");
    await adapter.send([0x13]);
    writeSync(tty.fd, "again");
    await until(async () => (await adapter.state()).queued === 5);
    stty(tty.fd, "-a");
    expect(await adapter.take()).toHaveLength(0);
    await adapter.send([0x11]);
    expect(String(await adapter.receive(5))).toBe("again");
  });
});

test("a jumper returns bytes at the chip's real rate", async () => {
  await using adapter = await plugIn(PL2303, { jumpers: { data: true, rtsCts: true }, rateFactor: 0.5 });
  using tty = open(adapter.path, "4800");
  const started = performance.now();
  writeSync(tty.fd, "U".repeat(121));
  expect(await tty.read(121)).toBe("U".repeat(121));
  expect(performance.now() - started).toBeGreaterThan(500);
  const [{ firstAt, lastAt }] = await adapter.sent();
  expect(lastAt - firstAt).toBeCloseTo(500, 0);
  expect(await adapter.state()).toMatchObject({ baudRate: 2400, cts: true, dsr: false });
});

test("a request can be slow, or fail once", async () => {
  await using adapter = await plugIn(CH340);
  using tty = open(adapter.path);
  await adapter.failRequest({ sets: { baudRate: 57_600 } });
  expect(() => stty(tty.fd, "57600")).toThrow();
  expect((await adapter.state()).baudRate).toBeWithin(9550, 9650);
  await adapter.delay(300);
  const started = performance.now();
  stty(tty.fd, "57600");
  expect(performance.now() - started).toBeGreaterThan(600);
  await adapter.delay(0);
  expect((await adapter.state()).baudRate).toBeWithin(57_000, 58_000);
});

test("an adapter greets after each plugging in, and an unplug loses its FIFO", async () => {
  await using adapter = await plugIn(ACM, { greeting: "RDY\n", serialNumber: "ünï/ code" });
  expect(readFileSync(`${adapter.sysfs}/serial`, "utf8")).toBe("ünï/ code\n");
  {
    using tty = open(adapter.path);
    expect(await tty.read(4)).toBe("RDY\n");
    expect(String(await adapter.receive(5))).toBe("RDY\r\n");
    await adapter.stall();
    writeSync(tty.fd, "lost");
    await until(async () => (await adapter.state()).queued === 4);
    await adapter.unplug();
  }
  expect(existsSync(adapter.path)).toBe(false);
  expect(await adapter.state()).toMatchObject({ queued: 0, dropped: 4 });
  await adapter.stall(false);
  await adapter.plug();
  using tty = open(adapter.path);
  expect(await tty.read(4)).toBe("RDY\n");
});

test.each([
  ["FT2232H", FT2232H, {}],
  ["modem", MODEM, { ports: 4 }],
  ["CDC-ACM device", ACM, { ports: 2 }],
])("the ports of one %s are apart", async (_, chip, options) => {
  await using adapter = await plugIn(chip, options);
  const last = adapter.ports.at(-1);
  using tty = open(last.path);
  writeSync(tty.fd, "last");
  expect(String(await last.receive(4))).toBe("last");
  expect([(await adapter.state()).dtr, (await last.state()).dtr]).toEqual([false, true]);
  expect(await adapter.take()).toHaveLength(0);
});
