// Every port that the promises are held to: the emulated UARTs of this machine, and the modelled adapters.
// `connect()` gives one far end for both kinds. Only a model has `adapter`, with its record and its faults.
import { SerialPort } from "bun-termios";
import { HAS_MODELS, ONE_PER_DRIVER, plugIn } from "../support/adapters.js";
import { DRIVERS, farEnd, MINI_UART, PL011, UART_16550 } from "../support/drivers.js";

export const [XON, XOFF] = [0x11, 0x13];

const ofUart = (driver) => ({
  name: driver.name,
  driver,
  async connect() {
    return { path: driver.path, ...(await farEnd(driver)) };
  },
});

const ofModel = (chip) => ({
  name: chip.name,
  chip,
  async connect(options) {
    const adapter = await plugIn(chip, { inputs: { cts: true }, ...options });
    return { ...adapter, adapter };
  },
});

export const UARTS = [UART_16550, PL011, MINI_UART].filter((driver) => DRIVERS.includes(driver)).map(ofUart);
/** Chips that their driver treats differently from the one in MODELS. */
export const variants = (...chips) => (HAS_MODELS ? chips.map(ofModel) : []);
/** One chip for each driver. */
export const MODELS = variants(...ONE_PER_DRIVER);

/** Opens a far end's port, and leaves out the stray bytes that QEMU's mini UART sends when it is set up. */
export async function open(far, options = {}) {
  const port = await SerialPort.open(far.path, { baudRate: 115_200, ...options });
  if (far.path === MINI_UART.path) await far.take();
  return port;
}

export const isUnverified = (port, setting) => port.unverified.some((entry) => entry.setting === setting);
