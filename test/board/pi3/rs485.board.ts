import { afterEach, describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { runScript } from "../../support/bun.js";
import { failure } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import { connected, farEnd, MINI_UART, PL011, pattern } from "../support/drivers.js";
import { python, stty } from "../support/probes.js";

const [ENABLED, RTS_ON_SEND, RTS_AFTER_SEND, RX_DURING_TX] = [1, 2, 4, 16];

/** The flags and the two delays, by TIOCGRS485. */
const kernelRs485 = (port) =>
  JSON.parse(python(port.fd, `list(unpack("3I20x", ioctl(0, 0x542E, bytes(32))))`));

afterEach(async () => {
  for (const { path } of [PL011, MINI_UART])
    await (await SerialPort.open(path, { baudRate: 9600, rs485: false })).close();
});

describe.each([
  ["PL011", PL011],
  ["mini UART", MINI_UART],
])("%s", (_, driver) => {
  test("the kernel holds the polarity and delays that were asked for, and data flows", async () => {
    const rs485 = { rtsActive: "low", delayBeforeSend: 3, delayAfterSend: 7, receiveWhileSending: true };
    await using rig = await connected(driver, { rs485 });
    expect(kernelRs485(rig.port)).toEqual([ENABLED | RTS_AFTER_SEND | RX_DURING_TX, 3, 7]);
    expect(rig.port.settings.rs485).toMatchObject(rs485);
    await rig.port.configure({ rs485: true });
    expect(kernelRs485(rig.port)).toEqual([ENABLED | RTS_ON_SEND, 0, 0]);
    await rig.far.take();
    await rig.port.write("request");
    await rig.port.drain();
    expect(String(await rig.far.receive(7))).toBe("request");
    await rig.far.send("reply\n");
    expect(await rig.port.readLine()).toBe("reply");
    await rig.port.configure({ rs485: false });
    expect(kernelRs485(rig.port)[0] & ENABLED).toBe(0);
  });

  test("RS-485 that was found on stays on, and RTS is then not pretended to be set", async () => {
    await (await SerialPort.open(driver.path, { baudRate: 9600, rs485: true })).close();
    await using rig = await connected(driver);
    expect(kernelRs485(rig.port)).toEqual([ENABLED | RTS_ON_SEND, 0, 0]);
    const { rts } = await rig.port.getSignals();
    expect(await failure(rig.port.setSignals({ rts: !rts }))).toMatchObject({ code: "ERR_UNSUPPORTED" });
  });

  test("restoreOnClose turns it off again", async () => {
    await (await SerialPort.open(driver.path, { baudRate: 9600, rs485: true, restoreOnClose: true })).close();
    await using rig = await connected(driver);
    expect(kernelRs485(rig.port)[0] & ENABLED).toBe(0);
  });
});

test("PL011: RTS is switched around each transmission, either way up", async () => {
  const levels = {};
  for (const rtsActive of ["high", "low"]) {
    await using rig = await connected(PL011, { rs485: { rtsActive } });
    await using chip = await observe(PL011);
    await rig.port.write("x");
    await rig.far.receive(1);
    await rig.port.drain();
    levels[rtsActive] = (await chip.changes("rts")).slice(-2).map(({ value }) => value);
  }
  // The register holds the opposite of the pin, which is active low.
  expect(levels).toEqual({ high: [false, true], low: [true, false] });
});

test("PL011: one configure goes from RS-485 to hardware flow control, and one goes back", async () => {
  await using rig = await connected(PL011, { rs485: true });
  await rig.port.configure({ rs485: false, flowControl: "hardware" });
  expect(stty(rig.port.fd, "-a")).toContain("crtscts");
  await rig.port.configure({ rs485: true, flowControl: "none" });
  expect(stty(rig.port.fd, "-a")).toContain("-crtscts");
  expect(kernelRs485(rig.port)[0]).toBe(ENABLED | RTS_ON_SEND);
});

test("PL011: a termination resistor that the board lacks is an error, and leaves RS-485 off", async () => {
  await using rig = await connected(PL011);
  const error = await failure(rig.port.configure({ rs485: { terminateBus: true } }));
  expect(error.code).toBe("ERR_SETTINGS_REFUSED");
  expect(error.refused).toEqual([{ setting: "rs485.terminateBus", requested: true, actual: false }]);
  expect(kernelRs485(rig.port)[0] & ENABLED).toBe(0);
});

describe("PL011, whose driver busy-waits for the delays inside write", () => {
  const rs485 = { delayBeforeSend: 100, delayAfterSend: 100 };

  test("the call returns before the delays are over, and all is sent in order", async () => {
    await using rig = await connected(PL011, { rs485 });
    const durations = [];
    // The emulator can only add time, so the shortest of several shows what the package does.
    for (let attempt = 0; attempt < 5; attempt++) {
      const start = performance.now();
      const writing = rig.port.write("x");
      durations.push(performance.now() - start);
      await Promise.all([writing, rig.port.drain()]);
    }
    expect(Math.min(...durations)).toBeLessThan(rs485.delayBeforeSend);
    const bytes = pattern(6000);
    await Promise.all([rig.port.write(bytes.subarray(0, 10)), rig.port.write(bytes.subarray(10))]);
    expect(await rig.port.close()).toEqual({ unsent: 0 });
    expect(await rig.far.receive(6005)).toEqual(Buffer.concat([Buffer.from("xxxxx"), bytes]));
  });

  test("a write that has resolved goes out, even if the program exits at once", async () => {
    await using far = await farEnd(PL011);
    const { stderr, exitCode } = await runScript(`
      import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${PL011.path}", { baudRate: 115200, rs485: ${JSON.stringify(rs485)} });
      await port.write("last words");
      process.exit(0);`);
    expect({ stderr, exitCode }).toEqual({ stderr: "", exitCode: 0 });
    expect(String(await far.receive(10))).toBe("last words");
  });
});
