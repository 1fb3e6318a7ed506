// A far end that never takes another byte. The kernel's own drain then never ends, and its close takes 30 s.
import { afterEach, describe, expect, test } from "bun:test";
import { closeSync, constants, existsSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { BUN, ROOT } from "../../support/bun.js";
import { openSlave } from "../../support/pty.js";
import { failure, stillPending, until } from "../../support/wait.js";
import { CDC_ACM, connected, FTDI, pattern, UART_16550 } from "../support/drivers.js";
import { descriptorsOn, expectIdle, loopBack, python, stty, timed } from "../support/probes.js";

/** Far below the kernel's 30 s, and far above what a busy emulator adds. */
const PROMPT_MS = 20_000;
const STALL_MS = 8000;
const queued = (port) => Number(python(port.fd, `unpack("i", ioctl(0, TIOCOUTQ, bytes(4)))[0]`));

/** CTS is held low, by looping it to a low RTS. */
async function ctsLow(options = {}) {
  const rig = await connected(UART_16550, { rts: false, ...options });
  loopBack(rig.port.fd);
  await rig.port.configure({ flowControl: "hardware" });
  await rig.port.write(pattern(100));
  return rig;
}

/** The gadget stops answering once its buffers are full. */
async function gadgetFull() {
  const rig = await connected(CDC_ACM);
  for (let before = -1; before !== rig.port.bytesWritten; ) {
    before = rig.port.bytesWritten;
    const error = await failure(rig.port.write(Buffer.alloc(1_000_000), { timeout: 1000 }));
    expect(error).toMatchObject({ code: "ETIMEDOUT", bytesWritten: rig.port.bytesWritten - before });
  }
  return rig;
}

afterEach(async () => {
  const fd = openSlave(UART_16550.path, constants.O_NONBLOCK);
  loopBack(fd, false);
  closeSync(fd);
  // Empties the gadget.
  await CDC_ACM.plug(false);
  await until(() => !existsSync(CDC_ACM.path));
  await CDC_ACM.plug(true);
  await until(() => existsSync(CDC_ACM.path));
});

describe.each([
  ["16550A with CTS low", ctsLow],
  ["CDC-ACM with a full device", gadgetFull],
])("%s", (_, stall) => {
  test("drain, sendBreak and configure end by time-out and by abort, and change nothing", async () => {
    await using rig = await stall();
    const { port } = rig;
    const calls = [
      (options) => port.drain(options),
      (options) => port.sendBreak(10, options),
      (options) => port.configure({ baudRate: 300 }, options),
    ];
    const { longestStall } = await timed(async () => {
      for (const call of calls) {
        expect(await failure(call({ timeout: 200 }))).toMatchObject({ code: "ETIMEDOUT" });
        const signal = AbortSignal.timeout(200);
        expect(await failure(call({ signal }))).toBe(signal.reason);
      }
    });
    expect(longestStall).toBeLessThan(STALL_MS);
    expect(stty(port.fd, "speed")).toEqual(["115200"]);
    await failure(port.close({ timeout: 0 }));
  });

  test("a plain close gives up in good time, and counts what it dropped", async () => {
    await using rig = await stall();
    const unsent = queued(rig.port);
    const draining = failure(rig.port.drain());
    const { result, elapsed, longestStall } = await timed(() => failure(rig.port.close()));
    expect(result).toMatchObject({ code: "ETIMEDOUT", unsent });
    expect(await draining).toMatchObject({ code: "ERR_PORT_CLOSED" });
    expect(elapsed).toBeLessThan(PROMPT_MS);
    expect(longestStall).toBeLessThan(STALL_MS);
    expect(descriptorsOn(rig.port.path)).toBe(0);
    const reopening = await timed(async () =>
      (await SerialPort.open(rig.port.path, { baudRate: 9600 })).close(),
    );
    expect(reopening.elapsed).toBeLessThan(PROMPT_MS);
  });

  test("an abort ends a close that was given a long time", async () => {
    await using rig = await stall();
    const signal = AbortSignal.timeout(300);
    const { result, elapsed } = await timed(() => failure(rig.port.close({ timeout: 600_000, signal })));
    expect(result).toBe(signal.reason);
    expect(elapsed).toBeLessThan(PROMPT_MS);
    expect((await rig.port.closed).unsent).toBeGreaterThan(0);
  });

  test("it holds up no other port and no file, and waiting for it does not spin", async () => {
    await using rig = await stall();
    const draining = failure(rig.port.drain());
    await expectIdle();
    const giveUp = new AbortController();
    const closing = failure(rig.port.close({ timeout: 600_000, signal: giveUp.signal }));
    {
      await using other = await connected(FTDI);
      await other.far.echo();
      await other.port.write("ping\n");
      await other.port.drain();
      expect(await other.port.readLine()).toBe("ping");
      expect(await Bun.file("/etc/hosts").text()).toContain("localhost");
    }
    expect(await stillPending(closing)).toBe(true);
    giveUp.abort();
    await Promise.all([closing, draining]);
  });
});

describe("16550A with CTS low", () => {
  test("the modem lines still answer behind a drain, and the bytes go once they may", async () => {
    await using rig = await ctsLow();
    const drained = rig.port.drain();
    expect(await rig.port.getSignals()).toMatchObject({ cts: false });
    expect(await stillPending(drained, 300)).toBe(true);
    // QEMU's loop raises no interrupt for CTS, so the driver is made to look by a change of settings.
    await rig.port.setSignals({ rts: true });
    loopBack(rig.port.fd, false);
    python(rig.port.fd, "tcsetattr(0, TCSANOW, (t := tcgetattr(0))[:2] + [t[2] & ~CRTSCTS] + t[3:])");
    await drained;
    expect(await rig.far.receive(100)).toEqual(pattern(100));
  });

  test("discard empties the queue, and the close is then clean", async () => {
    await using rig = await ctsLow();
    const writing = failure(rig.port.write(pattern(20_000)));
    await rig.port.discard("output");
    expect(await writing).toMatchObject({ code: "ECANCELED" });
    expect(queued(rig.port)).toBe(0);
    expect(await rig.port.close()).toEqual({ unsent: 0 });
  });

  test("close counts the kernel's queue and the waiting writes together", async () => {
    await using rig = await ctsLow();
    const writing = failure(rig.port.write(pattern(20_000)));
    expect(await failure(rig.port.close({ timeout: 100 }))).toMatchObject({ unsent: 20_100 });
    expect(await writing).toMatchObject({ code: "ERR_PORT_CLOSED" });
  });

  test("restoreOnClose does not let out the bytes that were reported as unsent", async () => {
    await (await SerialPort.open(UART_16550.path, { baudRate: 9600 })).close();
    await using rig = await ctsLow({ restoreOnClose: true });
    const { sent } = await rig.port.counters();
    expect(await failure(rig.port.close({ timeout: 100 }))).toMatchObject({ unsent: 100 });
    expect(await SerialPort.inspect(UART_16550.path)).toMatchObject({
      settings: { baudRate: 9600, flowControl: "none" },
      counters: { sent },
    });
  });

  test.each([
    ["runs out of work", ""],
    ["calls process.exit", "process.exit(0)"],
  ])("a program that %s without closing does not hang on its way out", async (_, ending) => {
    await using rig = await connected(UART_16550);
    loopBack(rig.port.fd);
    await rig.port.close();
    const source = `
      import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${UART_16550.path}", { baudRate: 115200, rts: false });
      await port.configure({ flowControl: "hardware" });
      await port.write("never sent");
      console.log("leaving");
      ${ending}`;
    await using child = Bun.spawn([BUN, "-e", source], { cwd: ROOT });
    await child.stdout.getReader().read();
    const { result, elapsed } = await timed(() => child.exited);
    expect(result).toBe(0);
    expect(elapsed).toBeLessThan(PROMPT_MS);
  });
});
