// What each driver does, from the source of Linux 6.1 and 6.12. docs/drivers.md is generated from this.
import { LARGEST_PAGE } from "../../base/page.js";
import * as dividers from "./dividers.js";
import type { Driver } from "./driver.js";

/** One DMA transfer can take all that is queued, and counts as unsent until it ends. */
const WHOLE_QUEUE = Number.POSITIVE_INFINITY;

/** Nothing is refused, and little is taken on trust. */
export const UNKNOWN: Driver = {
  title: "Any other driver",
  names: [],
  ttys: [],
  wire: "perhaps",
  rate: "unknown",
  frame: "unknown",
  lacks: [],
  hardwareFlow: "unknown",
  softwareFlow: "unknown",
  unread: "kept",
  damage: "perhaps",
  overruns: "either side",
  step: WHOLE_QUEUE,
  fifo: 512,
  drains: false,
  oneLock: true,
};

/** What the kernel's serial core gives every UART. */
const UART: Driver = {
  ...UNKNOWN,
  wire: "real",
  rate: "reported",
  frame: "reported",
  hardwareFlow: "works",
  softwareFlow: "works",
  damage: "marked",
  step: 512,
  fifo: 256,
  drains: true,
  oneLock: false,
};

export const OTHER_UART: Driver = {
  ...UART,
  title: "Any other UART",
  // These name their ports as drivers in the table do.
  names: ["sh-sci", "uart-sccnxp", "max3100"],
  rate: "unknown",
  frame: "8N1",
  hardwareFlow: "unknown",
  step: WHOLE_QUEUE,
  oneLock: true,
  withDma: { unread: "kept by flow control" },
};

/** With DMA, the 8250 code does not count what the tty has no room for. */
const DMA_8250: Partial<Driver> = { step: WHOLE_QUEUE, unread: "kept by flow control" };

/** A DMA transfer leaves the queue as it starts, and the kernel's drain waits only for as long as a FIFO takes. */
const DMA_BEYOND_QUEUE: Partial<Driver> = { step: WHOLE_QUEUE, fifo: LARGEST_PAGE, drains: false };

const NEVER_PAUSES =
  "The chip pauses its output when asked, but the far end is not asked to pause for a slow reader.";
const NINTH_BIT = "The driver only turns on a ninth data bit. It neither chooses that bit nor checks it.";

const ADAPTER: Driver = { ...UART, overruns: "before", fifo: 512 };

/** These drivers have no code for settings at all. */
const NO_WIRE: Driver = {
  ...UNKNOWN,
  wire: "none",
  hardwareFlow: "device",
  softwareFlow: "ignored",
  damage: "unseen",
  overruns: "unseen",
  step: 512,
  fifo: 0,
  drains: true,
  oneLock: false,
};

export const DRIVERS: readonly Driver[] = [
  {
    ...ADAPTER,
    title: "CH340, CH341",
    names: ["ch341-uart"],
    rate: dividers.ch341,
    frame: "8N1",
    hardwareFlow: "ignored",
    softwareFlow: "ignored",
    unread: "lost",
    damage: "unseen",
    overruns: "unseen",
    drains: false,
    since: { linux: "6.14", changes: { hardwareFlow: "output" } },
  },
  {
    ...ADAPTER,
    title: "CP210x",
    names: ["cp210x"],
    softwareFlow: "unknown",
    unread: "kept by flow control",
    damage: "perhaps",
    fifo: 640,
    since: { linux: "5.12", changes: { softwareFlow: "works" } },
  },
  {
    ...ADAPTER,
    title: "FTDI",
    names: ["ftdi_sio"],
    rate: dividers.ftdi,
    lacks: ["5 data bits"],
    fifo: 4096,
    oneLock: true,
  },
  {
    ...ADAPTER,
    title: "PL2303",
    names: ["pl2303"],
    hardwareFlow: "output",
    softwareFlow: "output",
    unread: "lost",
    overruns: "unseen",
    drains: false,
  },
  {
    ...ADAPTER,
    title: "CDC-ACM",
    names: ["cdc_acm"],
    ttys: ["ttyACM"],
    wire: "perhaps",
    rate: "unknown",
    frame: "unknown",
    hardwareFlow: "device",
    softwareFlow: "ignored",
    damage: "counted",
    // Twenty USB packets, at high speed.
    step: 10_240,
    drains: false,
  },
  {
    ...ADAPTER,
    title: "MaxLinear XR",
    names: ["xr_serial"],
    rate: "unknown",
    // Not `hardwareFlow: "output"`, under which CTS is polled: here that would be a USB request each time.
    doubts: { flowControl: { hardware: NEVER_PAUSES } },
    softwareFlow: "output",
    unread: "lost",
    damage: "unseen",
    overruns: "unseen",
    drains: false,
  },
  {
    ...NO_WIRE,
    title: "USB modems",
    names: ["option1", "qcserial", "ipw"],
    lacks: ["break"],
    unread: "lost",
    cancelsAfter: 10_000,
  },
  {
    ...NO_WIRE,
    title: "Plain USB devices",
    names: `sierra qcaux ipaq xsens_mt wishbone_serial carelink flashloader funsoft google hp4x kaufmann
      libtransistor moto_modem motorola_tetra nokia novatel_gps owon siemens_mpi suunto vivopay zio`.split(
      /\s+/,
    ),
    lacks: ["break"],
    unread: "lost",
  },
  { ...NO_WIRE, title: "Generic USB serial", names: ["generic"], lacks: ["break"] },
  { ...NO_WIRE, title: "Gadgets and virtual ports", ttys: ["ttyGS", "gsmtty", "hvc"] },
  { ...NO_WIRE, title: "Coprocessors", ttys: ["ttyRPMSG"], unread: "lost" },
  { ...UNKNOWN, title: "Any other USB adapter", ttys: ["ttyUSB"], unread: "kept by flow control" },
  {
    ...UART,
    title: "PL011",
    names: ["uart-pl011", "pl011-axi"],
    ttys: ["ttyAMA"],
    spinsForRs485: true,
    withDma: { ...DMA_BEYOND_QUEUE, unread: "kept by flow control" },
  },
  {
    ...UART,
    title: "Mini UART",
    names: ["bcm2835-aux-uart"],
    rate: dividers.whole,
    doubts: {
      flowControl: {
        hardware:
          "The driver learns of a change of CTS only by an interrupt, which the mini UART is not known to have. Use a PL011.",
      },
    },
    damage: "unseen",
  },
  {
    ...UART,
    title: "8250, 16550",
    names: ["serial", "serial8250"],
    ttys: ["ttyS"],
    rate: dividers.uart8250,
    // On a PC no device tree says whether there is DMA.
    step: WHOLE_QUEUE,
    withDma: DMA_8250,
  },
  { ...UART, ...DMA_8250, title: "DesignWare", names: ["dw-apb-uart"], rate: dividers.perhapsFractional },
  {
    ...UART,
    title: "TI OMAP, Sitara",
    names: ["omap8250"],
    rate: dividers.omap,
    // The AM6x and J7 then throw away a damaged byte, or the FIFO after an overrun, and count neither.
    withDma: { step: WHOLE_QUEUE, damage: "perhaps" },
  },
  {
    ...UART,
    title: "i.MX",
    names: ["imx-uart"],
    ttys: ["ttymxc"],
    lacks: ["mark and space parity"],
    // All but the console receive by DMA where they can, and then the driver marks no byte.
    damage: "counted",
    step: WHOLE_QUEUE,
  },
  {
    ...UART,
    title: "NXP LPUART",
    names: ["fsl-lpuart"],
    ttys: ["ttyLP"],
    rate: dividers.lpuart,
    doubts: { parity: { mark: NINTH_BIT, space: NINTH_BIT } },
    withDma: { step: WHOLE_QUEUE, damage: "counted", overruns: "unseen" },
  },
  {
    ...UART,
    title: "STM32",
    names: ["stm32-usart"],
    ttys: ["ttySTM"],
    rate: dividers.stm32,
    lacks: ["mark and space parity"],
    doubts: {
      flowControl: { hardware: "The driver ignores it unless the device tree has uart-has-rtscts." },
    },
    withDma: DMA_BEYOND_QUEUE,
  },
  {
    ...UART,
    title: "Tegra",
    names: ["serial-tegra"],
    ttys: ["ttyTHS"],
    // If its clock cannot make the rate, the driver tells only the kernel's log.
    rate: "unknown",
    unread: "kept by flow control",
    damage: "inserted",
    step: WHOLE_QUEUE,
  },
  {
    ...UART,
    title: "Amlogic",
    names: ["meson_uart"],
    ttys: ["ttyAML"],
    rate: dividers.meson,
    lacks: ["mark and space parity", "break"],
    // The driver cannot lower RTS.
    doubts: { flowControl: { hardware: NEVER_PAUSES } },
    unread: "lost",
    overruns: "unseen",
  },
  {
    ...UART,
    title: "SC16IS7xx",
    names: ["sc16is7xx", "sc16is7xx_spi", "sc16is7xx_i2c"],
    ttys: ["ttySC"],
    rate: dividers.sc16is7xx,
    oneLock: true,
  },
  {
    ...UART,
    title: "MAX310x",
    names: ["max310x"],
    ttys: ["ttyMAX"],
    rate: dividers.max310x,
    // With flow control on, a full tty calls a throttle function that the driver does not have.
    unread: "lost",
    doubts: { flowControl: { hardware: NEVER_PAUSES, software: NEVER_PAUSES } },
    oneLock: true,
  },
  { ...UNKNOWN, title: "Rockchip FIQ debugger", names: ["fiq_debugger"], ttys: ["ttyFIQ"], wire: "real" },
];
