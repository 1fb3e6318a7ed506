import { beforeAll, describe, expect, test } from "bun:test";
import { closeSync, existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { binding } from "bun-termios/serialport";
import { serial } from "bun-termios/web-serial";
import { openSlave } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import { CDC_ACM, FTDI, farEnd, UART_16550 } from "../support/drivers.js";
import { loopBack, python, stty } from "../support/probes.js";

const text = (bytes) => Buffer.from(bytes).toString("latin1");

beforeAll(() => until(() => existsSync(FTDI.path)));

/** A count of the 16550A's driver, such as `brk`. */
function counted(name: string) {
  const line = /^0: .*/m.exec(readFileSync("/proc/tty/driver/serial", "utf8"))[0];
  return Number(new RegExp(` ${name}:(\\d+)`).exec(line)?.[1] ?? 0);
}

/** A descriptor for stty and Python, whose child processes make it blocking. Root may open a locked port. */
function second({ path }) {
  const fd = openSlave(path);
  return { fd, [Symbol.dispose]: () => closeSync(fd) };
}

/** RTS comes back as CTS and DTR as DSR; DCD is on and RI off. */
function looped() {
  const fd = openSlave(UART_16550.path);
  loopBack(fd);
  return {
    fd,
    [Symbol.dispose]() {
      loopBack(fd, false);
      closeSync(fd);
    },
  };
}

describe("Web Serial", () => {
  async function opened(options = {}) {
    const port = await serial.requestPort({ device: UART_16550.path });
    await port.open({ baudRate: 115_200, ...options });
    return Object.assign(port, { [Symbol.asyncDispose]: () => port.forget() });
  }

  async function readText(reader, length: number) {
    let received = "";
    while (received.length < length) received += text((await reader.read()).value);
    return received;
  }

  test("a break is a BreakError between the bytes around it, and a new stream carries on", async () => {
    await using far = await farEnd(UART_16550);
    await using port = await opened();
    const [received, breaks] = [counted("rx"), counted("brk")];
    const reader = port.readable.getReader();
    await far.send(Buffer.from("a\xff\0\0", "latin1"));
    await until(() => counted("rx") === received + 4);
    await far.sendBreak();
    await until(() => counted("brk") === breaks + 1);
    await far.send("after");
    expect(await readText(reader, 4)).toBe("a\xff\0\0");
    const error = await failure(reader.read());
    expect([error instanceof DOMException, error.name]).toEqual([true, "BreakError"]);
    expect(await readText(port.readable.getReader(), 5)).toBe("after");
  });

  test("settings and each signal reach the chip, and the inputs are read", async () => {
    await using chip = await observe(UART_16550);
    await using port = await opened({ dataBits: 7, parity: "odd", stopBits: 2 });
    expect(await chip.state()).toMatchObject({ dataBits: 7, parity: "odd", stopBits: 2 });
    await port.setSignals({ dataTerminalReady: false, break: true });
    expect(await chip.state()).toMatchObject({ dtr: false, rts: true, break: true });
    await port.setSignals({ break: false });
    expect(await chip.state()).toMatchObject({ dtr: false, rts: true, break: false });
    using _ = looped();
    for (const level of [true, false]) {
      await port.setSignals({ requestToSend: level, dataTerminalReady: !level });
      const lines = {
        clearToSend: level,
        dataSetReady: !level,
        dataCarrierDetect: true,
        ringIndicator: false,
      };
      expect(await port.getSignals()).toEqual(lines);
    }
  });

  test("an abort drops what flow control holds in the kernel", async () => {
    await using port = await opened();
    using loop = looped();
    await port.setSignals({ requestToSend: false });
    // The emulated loop raises no interrupt, so the driver sees CTS only when flow control is switched.
    stty(loop.fd, "crtscts");
    const writer = port.writable.getWriter();
    await writer.write(Buffer.from("never"));
    await writer.abort();
    stty(loop.fd, "-crtscts");
    await port.writable.getWriter().write(Buffer.from("next"));
    expect(await readText(port.readable.getReader(), 4)).toBe("next");
  });

  test("an adapter is found by its ids, and comes and goes", async () => {
    const ids = { usbVendorId: 0x0403, usbProductId: 0x6001 };
    expect((await serial.requestPort({ filters: [ids] })).getInfo()).toEqual(ids);
    const port = await serial.requestPort({ device: FTDI.path });
    await port.open({ baudRate: 9600 });
    // To the driver, a device that loses its authorization has been unplugged.
    const adapter = realpathSync("/sys/class/tty/ttyUSB0/device").split("/").slice(0, -2).join("/");
    const authorize = (value: string) => writeFileSync(`${adapter}/authorized`, value);
    const events = [];
    serial.onconnect = serial.ondisconnect = (event) => events.push(event);
    const read = failure(port.readable.getReader().read());
    authorize("0");
    await until(() => events.length === 1).finally(() => authorize("1"));
    expect((await read).name).toBe("NetworkError");
    await port.close();
    await until(() => events.length === 2);
    expect(events.map(({ type, target }) => [type, target === port])).toEqual([
      ["disconnect", true],
      ["connect", false],
    ]);
    await events[1].target.open({ baudRate: 9600 });
    await events[1].target.close();
  });
});

describe("the serialport binding", () => {
  async function opened({ path }) {
    const port = await binding.open({ path, baudRate: 115_200 });
    return Object.assign(port, { [Symbol.asyncDispose]: () => port.close() });
  }

  test("set sets every flag, and get reads the inputs", async () => {
    await using chip = await observe(UART_16550);
    await using port = await opened(UART_16550);
    await port.set({ brk: true, rts: true });
    expect(await chip.state()).toMatchObject({ dtr: false, rts: true, break: true });
    await port.set({ dtr: true });
    expect(await chip.state()).toMatchObject({ dtr: true, rts: false, break: false });
    using _ = looped();
    for (const level of [true, false]) {
      await port.set({ rts: level, dtr: !level });
      expect(await port.get()).toEqual({ cts: level, dsr: !level, dcd: true, lowLatency: false });
    }
  });

  test.each([UART_16550, FTDI])("$name: lowLatency is set, read and cleared", async (driver) => {
    await using port = await opened(driver);
    using observer = second(driver);
    const ASYNC_LOW_LATENCY = 0x2000;
    const flag = () =>
      python(
        observer.fd,
        `unpack("5i", ioctl(0, TIOCGSERIAL, bytes(72))[:20])[4] & ${ASYNC_LOW_LATENCY} > 0`,
      );
    await port.set({ dtr: true, lowLatency: true });
    expect([(await port.get()).lowLatency, flag()]).toEqual([true, "True"]);
    await port.set({ dtr: true });
    expect([(await port.get()).lowLatency, flag()]).toEqual([false, "False"]);
  });

  test("set works on a device that has no break", async () => {
    await until(() => existsSync(CDC_ACM.path));
    await using port = await opened(CDC_ACM);
    using observer = second(CDC_ACM);
    expect((await failure(port.set({ brk: true }))).message).toEndWith("cannot set");
    await port.set({ dtr: false });
    expect(python(observer.fd, 'unpack("i", ioctl(0, TIOCMGET, bytes(4)))[0] & TIOCM_DTR')).toBe("0");
  });

  test("list has the adapter", async () => {
    expect(await binding.list()).toContainEqual(
      expect.objectContaining({
        path: FTDI.path,
        serialNumber: "FT1234",
        vendorId: "0403",
        productId: "6001",
      }),
    );
  });
});
