import { expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { stillPending, until } from "../../support/wait.js";
import { CDC_ACM, connected, FTDI, farEnd, UART_16550 } from "../support/drivers.js";
import { loopBack, python } from "../support/probes.js";

const [OUT1, OUT2] = [0x2000, 0x4000];
const setOutput = (fd, bit, on) => python(fd, `ioctl(0, ${on ? "TIOCMBIS" : "TIOCMBIC"}, pack("i", ${bit}))`);

async function looped() {
  const port = await SerialPort.open(UART_16550.path, { baudRate: 9600 });
  loopBack(port.fd);
  return {
    port,
    async [Symbol.asyncDispose]() {
      loopBack(port.fd, false);
      await port.close();
    },
  };
}

test("16550A: each of the four inputs is read from its own pin", async () => {
  await using rig = await looped();
  const { port } = rig;
  await port.setSignals({ dtr: false, rts: true });
  expect(await port.getSignals()).toEqual({
    cts: true,
    dsr: false,
    dcd: true,
    ri: false,
    dtr: false,
    rts: true,
  });
  await port.setSignals({ dtr: true, rts: false });
  setOutput(port.fd, OUT1, true);
  setOutput(port.fd, OUT2, false);
  expect(await port.getSignals()).toEqual({
    cts: false,
    dsr: true,
    dcd: false,
    ri: true,
    dtr: true,
    rts: false,
  });
  setOutput(port.fd, OUT1, false);
  setOutput(port.fd, OUT2, true);
});

test("16550A: waitForSignals wakes for the lines it was given, and no others", async () => {
  await using rig = await looped();
  const { port } = rig;
  const waiting = port.waitForSignals({ lines: ["cts"] });
  await port.getSignals();
  await port.setSignals({ dtr: false });
  expect(await stillPending(waiting, 300)).toBe(true);
  await port.setSignals({ rts: false });
  expect(await waiting).toMatchObject({ changed: ["cts"], cts: false, dsr: false });
});

test("16550A: a change made straight after waitForSignals is not missed", async () => {
  await using rig = await looped();
  for (let round = 0; round < 20; round++) {
    const dtr = round % 2 === 1;
    const waiting = rig.port.waitForSignals({ timeout: 10_000 });
    await rig.port.setSignals({ dtr });
    expect(await waiting).toMatchObject({ changed: ["dsr"], dsr: dtr });
  }
});

test("FTDI: the inputs are those that the adapter reports", async () => {
  await using rig = await connected(FTDI);
  expect(await rig.port.getSignals()).toMatchObject({ cts: true, dsr: true, dcd: true, ri: false });
});

test("CDC-ACM: carrier comes and goes with the far end, and losing it is no disconnect", async () => {
  await using port = await SerialPort.open(CDC_ACM.path, { baudRate: 9600 });
  {
    await using _far = await farEnd(CDC_ACM);
    await until(async () => (await port.getSignals()).dcd);
  }
  await until(async () => !(await port.getSignals()).dcd);
  const before = await port.counters();
  const waiting = port.waitForSignals({ lines: ["dcd"] });
  await using far = await farEnd(CDC_ACM);
  expect(await waiting).toMatchObject({ changed: ["dcd"] });
  expect((await port.counters()).dcd).toBe(before.dcd + 1);
  await far.send("still here\n");
  expect(await port.readLine()).toBe("still here");
});
