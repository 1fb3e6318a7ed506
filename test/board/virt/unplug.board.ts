import { afterEach, describe, expect, test } from "bun:test";
import { closeSync, constants, existsSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { openSlave } from "../../support/pty.js";
import { failure, stillPending, until } from "../../support/wait.js";
import { CDC_ACM, connected, FTDI, farEnd } from "../support/drivers.js";
import { descriptorsOn, expectIdle, stty } from "../support/probes.js";

const DISCONNECTED = { code: "ERR_DISCONNECTED" };
const ADAPTER = { usb: "0403:6001", serial: "FT1234" };

function eventsOf(port) {
  const events = [];
  for (const name of ["disconnect", "reconnect"]) port.addEventListener(name, () => events.push(name));
  return events;
}

const present = (name) => existsSync(`/sys/class/tty/${name.replace("/dev/", "")}`);

async function unplug(driver, path = driver.path) {
  await driver.plug(false);
  await until(() => !present(path), `${path} is gone`);
}

afterEach(async () => {
  for (const driver of [FTDI, CDC_ACM]) {
    if (present(driver.path)) continue;
    await unplug(driver, "ttyUSB3");
    await driver.plug(true);
    await until(() => existsSync(driver.path), `${driver.path} is back`);
  }
});

describe.each([
  ["FTDI", FTDI],
  ["CDC-ACM", CDC_ACM],
])("%s unplugged", (_, driver) => {
  const endless = Buffer.alloc(30_000_000);

  test.each([
    ["while idle", () => []],
    ["during a read", (port) => [port.read(), port.readLine()]],
    ["during a write", (port) => [port.write(endless), port.write("next")]],
    ["during a drain", (port) => [port.write(endless), port.drain(), port.configure({ baudRate: 300 })]],
    ["during a wait for the modem lines", (port) => [port.waitForSignals({ lines: ["ri"] })]],
    ...(driver === FTDI ? [["during a break", (port) => [port.sendBreak(600_000)]]] : []),
  ])("%s: one disconnect, every call settled, the descriptor released", async (_, begin) => {
    await using rig = await connected(driver);
    const events = eventsOf(rig.port);
    const calls = begin(rig.port).map(failure);
    await Bun.sleep(200);
    await unplug(driver);
    for (const error of await Promise.all(calls)) expect(error).toMatchObject(DISCONNECTED);
    expect(await rig.port.closed).toMatchObject(DISCONNECTED);
    expect(descriptorsOn(driver.path)).toBe(0);
    for (const call of ["read", "drain", "getSignals", "counters"]) {
      expect(await failure(rig.port[call]())).toMatchObject(DISCONNECTED);
    }
    expect(events).toEqual(["disconnect"]);
  });

  test("while the reader is behind: what was read ahead comes first, and nothing spins", async () => {
    await using rig = await connected(driver, { readBufferSize: 8 });
    await rig.far.send("1\n2\n3\n4\n5\n");
    expect(await rig.port.readLine()).toBe("1");
    await unplug(driver);
    expect(await rig.port.closed).toMatchObject(DISCONNECTED);
    await expectIdle();
    expect(await rig.port.readLine()).toBe("2");
  });

  test("during a close: the close ends, and tells of the loss", async () => {
    await using rig = await connected(driver);
    const writing = failure(rig.port.write(endless));
    const closing = rig.port.close({ timeout: 600_000 }).catch((error) => error);
    await Bun.sleep(200);
    await unplug(driver);
    expect((await closing).unsent).toBeGreaterThanOrEqual(endless.length - (await writing).bytesWritten);
    expect(await rig.port.closed).toMatchObject(DISCONNECTED);
  });
});

test("CDC-ACM unplugged with bytes in the kernel: drain does not report them as sent", async () => {
  await using rig = await connected(CDC_ACM);
  await failure(rig.port.write(Buffer.alloc(1_000_000), { timeout: 2000 }));
  const draining = failure(rig.port.drain());
  expect(await stillPending(draining, 200)).toBe(true);
  await unplug(CDC_ACM);
  expect(await draining).toMatchObject(DISCONNECTED);
});

describe("reconnecting to an FTDI adapter", () => {
  const reconnect = { initialDelay: 20, maxDelay: 200 };

  test("reads carry on, settings are applied again, and nothing is joined or replayed", async () => {
    await using far = await farEnd(FTDI);
    await using port = await SerialPort.open(ADAPTER, { baudRate: 19_200, dtr: false, reconnect });
    await port.configure({ parity: "odd" });
    const events = eventsOf(port);
    for (const round of [1, 2]) {
      await far.send("whole\nhal");
      expect(await port.readLine()).toBe("whole");
      const reading = port.readLine();
      await unplug(FTDI);
      await until(() => !port.connected);
      expect(await failure(port.write("while away"))).toMatchObject({ ...DISCONNECTED, bytesWritten: 0 });
      await FTDI.plug(true);
      await until(() => events.length === round * 2);
      await far.send("after\n");
      expect(await reading).toBe("after");
      expect(port.path).toBe(FTDI.path);
      expect(stty(port.fd, "-a")).toEqual(expect.arrayContaining(["19200", "parenb", "parodd", "-echo"]));
      expect(await port.getSignals()).toMatchObject({ dtr: false });
      await port.write("back");
      expect(String(await far.receive(4))).toBe("back");
    }
    expect(events).toEqual(["disconnect", "reconnect", "disconnect", "reconnect"]);
  });

  test("it is found under another name", async () => {
    await using far = await farEnd(FTDI);
    const squatter = openSlave(FTDI.path, constants.O_NONBLOCK);
    await using port = await SerialPort.open(ADAPTER, { baudRate: 9600, reconnect });
    const events = eventsOf(port);
    await unplug(FTDI);
    await FTDI.plug(true);
    await until(() => events.includes("reconnect")).finally(() => closeSync(squatter));
    expect(port.path).toBe("/dev/ttyUSB3");
    await far.send("moved\n");
    expect(await port.readLine()).toBe("moved");
  });

  test("open can wait for it", async () => {
    await unplug(FTDI);
    const opening = SerialPort.open(ADAPTER, {
      baudRate: 9600,
      reconnect: { ...reconnect, waitForDevice: true },
    });
    expect(await stillPending(opening, 500)).toBe(true);
    await FTDI.plug(true);
    await using port = await opening;
    expect(port.path).toBe(FTDI.path);
  });

  test("close ends the waiting", async () => {
    const port = await SerialPort.open(ADAPTER, { baudRate: 9600, reconnect });
    const reading = failure(port.read());
    await unplug(FTDI);
    await until(() => !port.connected);
    await port.close();
    expect(await reading).toMatchObject({ code: "ERR_PORT_CLOSED" });
  });
});
