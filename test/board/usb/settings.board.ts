// What the table of drivers says of each adapter, as a program meets it. ../promises holds it against the chips.
import { describe, expect, test } from "bun:test";
import { once } from "node:events";
import { release } from "node:os";
import { diagnose, SerialPort } from "bun-termios";
import { failure } from "../../support/wait.js";
import { ACM, CH340, CP2102, FT232R, FT2232H, MODEM, plugIn, rows } from "../support/adapters.js";
import { python } from "../support/probes.js";

const FRAME = ["baudRate", "dataBits", "parity", "stopBits"];
const names = (entries) => entries.map(({ setting }) => setting);
const open = (path, options = {}) => SerialPort.open(path, { baudRate: 115_200, ...options });
const failedOpen = (path, options) => failure(async () => (await open(path, options)).close());

describe("a port with no serial line behind it", () => {
  test("a modem opens by its USB id at any rate, and talks", async () => {
    await using modem = await plugIn(MODEM);
    await using port = await open({ usb: "2c7c:0125" }, { flowControl: "hardware" });
    expect(port.settings).toMatchObject({ baudRate: 115_200, flowControl: "hardware" });
    expect(port.refused).toEqual([]);
    expect(names(port.unverified)).toEqual([...FRAME, "flowControl"]);
    await port.write("AT\r");
    expect(String(await modem.receive(3))).toBe("AT\r");
    expect(await failure(port.sendBreak(10))).toMatchObject({ code: "ERR_UNSUPPORTED" });
    const state = await SerialPort.inspect(modem.path, { baudRate: 115_200, flowControl: "hardware" });
    expect(state).toMatchObject({ differences: [], unverified: port.unverified });
  });

  test("so does a USB gadget", async () => {
    await using port = await open("/dev/ttyGS0");
    expect(names(port.unverified)).toEqual(FRAME);
  });
});

describe("flow control that would never hold the output", () => {
  test.each([
    // Linux 6.14 taught the driver this. ../promises then sees it hold the output.
    ...(/^(5\.|6\.(\d|1[0-3])\.)/.test(release()) ? [["CH340", "hardware", CH340]] : []),
    ["CH340", "software", CH340],
    ["CDC-ACM device", "software", ACM],
  ])("%s: %s is refused with the remedy, and diagnose says the same", async (_, flowControl, chip) => {
    await using adapter = await plugIn(chip);
    const error = await failedOpen(adapter.path, { flowControl });
    expect(error.refused).toEqual([{ setting: "flowControl", requested: flowControl, actual: "none" }]);
    expect(error.message).toContain('`flowControl: "none"`');
    const findings = await diagnose(adapter.path, { flowControl });
    const { fix } = findings.find(({ code }) => code === "unsupported-setting");
    expect(error.message).toEndWith(fix);
    // The refusal has undone what the open did first.
    expect((await SerialPort.inspect(adapter.path)).termios.lflag).not.toBe(0);
  });

  test("a Zigbee stick on cdc_acm opens with hardware flow control", async () => {
    await using stick = await plugIn(ACM);
    await using port = await open(stick.path, { flowControl: "hardware" });
    expect(names(port.unverified)).toEqual([...FRAME, "flowControl"]);
    await port.write("ping");
    await port.drain();
    expect(String(await stick.take())).toBe("ping");
  });
});

test("a rate is refused by what the divisor of this very chip makes of it", async () => {
  for (const [chip, requested, actual] of [
    [CH340, 1_152_000, 1_200_000],
    [FT232R, 2_500_000, 2_400_000],
  ]) {
    await using adapter = await plugIn(chip);
    const { refused } = await failedOpen(adapter.path, { baudRate: requested });
    expect(refused).toEqual([{ setting: "baudRate", requested, actual }]);
  }
  await using fast = await plugIn(FT2232H);
  await using port = await open(fast.path, { baudRate: 2_500_000 });
  expect(port.settings.baudRate).toBeCloseTo((await fast.state()).baudRate, -1);
});

test("unverified follows the settings: a CH340 cannot check parity, and an FTDI leaves no doubt", async () => {
  await using ch340 = await plugIn(CH340);
  await using port = await open(ch340.path);
  expect(port.unverified).toEqual([]);
  await port.configure({ parity: "even" });
  expect(names(port.unverified)).toEqual(["parity", "lineErrors"]);
  await using ftdi = await plugIn(FT232R);
  await using other = await open(ftdi.path, { parity: "even", flowControl: "hardware" });
  expect(other.unverified).toEqual([]);
  const options = { baudRate: 115_200, parity: "even", flowControl: "hardware" };
  expect((await SerialPort.inspect(ftdi.path, options)).differences).toEqual([]);
});

test("a real port is made exclusive, unless lock is off", async () => {
  await using adapter = await plugIn(CP2102);
  for (const lock of [true, false]) {
    await using port = await open(adapter.path, { lock });
    const TIOCGEXCL = 0x80045440;
    expect(python(port.fd, `ioctl(0, ${TIOCGEXCL}, bytes(4))[0]`)).toBe(lock ? "1" : "0");
  }
});

describe.each(rows(CH340, CP2102))("%s", (_, chip) => {
  test("a request that fails once during a replug does not end the reconnecting", async () => {
    await using adapter = await plugIn(chip);
    await using port = await open(adapter.path, { reconnect: true });
    const back = once(port, "reconnect");
    await adapter.failRequest({ sets: { baudRate: 115_200 } });
    await adapter.unplug();
    await adapter.plug();
    expect(await Promise.race([back.then(() => "back"), port.closed])).toBe("back");
    expect((await adapter.requests()).filter(({ outcome }) => outcome === "failed")).toHaveLength(1);
    expect((await adapter.state()).baudRate / 115_200).toBeCloseTo(1, 2);
  });
});
