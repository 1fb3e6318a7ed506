// The ports of the machine that this runs on, each with its far end.
import { closeSync, constants, existsSync, openSync, readSync, writeFileSync, writeSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { orZero } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { FT232_CHIP, MINI_UART_CHIP, PL011_CHIP, UART_16550_CHIP } from "./chips.js";
import { host } from "./host.js";
import { python, stty } from "./probes.js";

/** A device that the host plays. */
const onHost = (wire: string) => async (path: string) => {
  await host("take", wire);
  let hasSent = false;
  function send(data) {
    hasSent = true;
    return host("send", wire, Buffer.from(data).toBase64());
  }
  return {
    send,
    take: async () => Buffer.from(await host("take", wire), "base64"),
    sendBreak: () => host("sendBreak", wire),
    echo() {
      hasSent = true;
      return host("echo", wire, true);
    },
    async close() {
      await host("echo", wire, false);
      // Unplugging empties a wire too.
      if (hasSent && existsSync(path)) await readWireEmpty(path, send);
    },
  };
};

/** QEMU keeps what a closed port's chip has no room for, and would hand it to the next test that opens the port. */
async function readWireEmpty(path: string, send) {
  await using port = await SerialPort.open(path, { baudRate: 115_200, lineErrors: "ignore" });
  let marks = 0;
  // On the Pi, a mark that ends on a full USB packet comes only with the next.
  await until(async () => {
    const mark = `<end ${++marks}>`;
    await send(mark);
    return port.readUntil(mark, { timeout: 2000 }).catch(() => false);
  }, `the wire of ${path} is empty`);
}

/** The USB gadget behind the CDC-ACM port. It takes bytes only while it is asked to. */
async function onGadget() {
  const fd = openSync("/dev/ttyGS0", constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  stty(fd, "raw", "-echo");
  return {
    async send(data) {
      let rest = Buffer.from(data);
      await until(() => {
        rest = rest.subarray(orZero(() => writeSync(fd, rest)));
        return rest.length === 0;
      });
    },
    async take() {
      const chunk = Buffer.alloc(4096);
      const count = orZero(() => readSync(fd, chunk));
      return chunk.subarray(0, count);
    },
    sendBreak: () => python(fd, "tcsendbreak(0, 0)"),
    close: () => closeSync(fd),
  };
}

export const UART_16550 = {
  name: "16550A",
  path: "/dev/ttyS0",
  chip: UART_16550_CHIP,
  far: onHost("uart16550"),
};
export const PL011 = { name: "PL011", path: "/dev/ttyAMA0", chip: PL011_CHIP, far: onHost("pl011") };
// QEMU's mini UART has no divisor latch. On each change of settings the divisor's low byte goes out as
// data, and its high byte lands in the interrupt mask, which leaves the receiver working at 115200.
// With bit 9 of 50,000,000 / rate set (1200, 19200, 38400, 57600), an interrupt storm hangs the guest.
export const MINI_UART = {
  name: "mini UART",
  path: "/dev/ttyS1",
  chip: MINI_UART_CHIP,
  far: onHost("mini-uart"),
};
export const FTDI = {
  name: "FTDI",
  path: "/dev/ttyUSB0",
  chip: FT232_CHIP,
  far: onHost("ftdi"),
  plug: (present: boolean) => host(present ? "plug" : "unplug", "ftdi"),
};
export const CDC_ACM = {
  name: "CDC-ACM",
  path: "/dev/ttyACM0",
  far: onGadget,
  plug: async (present: boolean) =>
    writeFileSync("/sys/bus/usb/devices/3-0:1.0/usb3-port1/disable", present ? "0" : "1"),
};

const isPi = existsSync("/sys/firmware/devicetree/base/soc/serial@7e201000");
/** The Pi has an FTDI adapter too, but once is enough for the tests of its driver. */
export const DRIVERS = isPi ? [PL011, MINI_UART] : [UART_16550, FTDI, CDC_ACM];

/** Those of the given drivers that this machine has, as rows for `describe.each`. */
export function here(...drivers) {
  return drivers.filter((driver) => DRIVERS.includes(driver)).map((driver) => [driver.name, driver]);
}

/** A driver's far end: `await using far = await farEnd(FTDI)`. */
export async function farEnd(driver) {
  await until(() => existsSync(driver.path), `${driver.path} is there`);
  const end = await driver.far(driver.path);
  return {
    ...end,
    /** Everything that has arrived, once that is at least `count` bytes. */
    async receive(count: number) {
      let bytes = Buffer.alloc(0);
      await until(async () => {
        bytes = Buffer.concat([bytes, await end.take()]);
        return bytes.length >= count;
      }, `${count} bytes from ${driver.path}`);
      return bytes;
    },
    [Symbol.asyncDispose]: async () => end.close(),
  };
}

/** A port and its far end: `await using rig = await connected(FTDI)`. */
export async function connected(driver, options = {}) {
  const far = await farEnd(driver);
  const port = await SerialPort.open(driver.path, { baudRate: 115_200, ...options }).catch(async (error) => {
    await far.close();
    throw error;
  });
  if (driver === MINI_UART) await far.take();
  return {
    far,
    port,
    async [Symbol.asyncDispose]() {
      await port.close().finally(far.close);
    },
  };
}

/** What an open fails with. A port that does open is closed again, so that one failed test fails no others. */
export function failedOpen(driver, options) {
  return failure(async () => {
    await using port = await SerialPort.open(driver.path, { baudRate: 115_200, ...options });
    return port.settings;
  });
}

/** Bytes in which a lost, repeated or moved stretch shows. */
export function pattern(length: number) {
  return Buffer.from(Array.from({ length }, (_, index) => (index + (index >> 8) * 31) & 0xff));
}
