// From the Raspberry Pi documentation, and the device trees and overlays of its kernel.
import type { UartInfo, UartPins } from "../types.js";

/** A change to config.txt. */
export interface ConfigChange {
  readonly add: string;
  readonly remove?: string;
  readonly note?: string;
}

export interface UartModel {
  readonly number: number;
  readonly kind: UartInfo["kind"];
  /** The name of its device tree node. The address in it is fixed; tty names and aliases are not. */
  readonly node: string;
  /** The GPIOs it can be routed to, the usual ones first. None for a UART with a connector of its own. */
  readonly routes: readonly Required<UartPins>[];
  /** The config.txt lines that each turn it on, the one to recommend first. */
  readonly turnOn: readonly string[];
  /** Where two UARTs take turns at the header pins: what gives them to this one. */
  readonly takeHeader?: ConfigChange;
}

export interface Soc {
  readonly compatible: string;
  readonly uarts: readonly UartModel[];
  /** The UART overlays that work with it. */
  readonly overlays: readonly string[];
  /** The config.txt setting for the PL011s' clock, if it has one. */
  readonly clockSetting?: string;
}

export interface Model {
  readonly compatible: string;
  /** The config.txt filters that select it. */
  readonly filters: readonly string[];
}

const four = (tx: number): Required<UartPins> => ({ tx, rx: tx + 1, cts: tx + 2, rts: tx + 3 });
const BLUETOOTH_ROUTE = { tx: 32, rx: 33, cts: 30, rts: 31 };

const FIRST_TWO: readonly UartModel[] = [
  {
    number: 0,
    kind: "pl011",
    node: "serial@7e201000",
    routes: [four(14), BLUETOOTH_ROUTE, { tx: 36, rx: 37, cts: 39, rts: 38 }],
    turnOn: ["enable_uart=1"],
    takeHeader: {
      add: "dtoverlay=disable-bt",
      note: "Disable the hciuart service too, if there is one. To keep Bluetooth, add `dtoverlay=miniuart-bt` and `core_freq=250` instead.",
    },
  },
  {
    number: 1,
    kind: "mini",
    node: "serial@7e215040",
    routes: [four(14), BLUETOOTH_ROUTE, { tx: 40, rx: 41, cts: 43, rts: 42 }],
    turnOn: ["enable_uart=1"],
    takeHeader: { add: "enable_uart=1", remove: "`dtoverlay=disable-bt` or `dtoverlay=miniuart-bt`" },
  },
];
const FIRST_OVERLAYS = ["uart0", "uart1", "disable-bt", "miniuart-bt", "pi3-disable-bt", "pi3-miniuart-bt"];

function pl011(number: number, address: string, tx: number | undefined, ...turnOn: string[]): UartModel {
  return {
    number,
    kind: "pl011",
    node: `serial@${address}`,
    routes: tx === undefined ? [] : [four(tx)],
    turnOn,
  };
}

function rp1(number: number, address: string, tx: number, ...others: string[]): UartModel {
  const uart = `uart${number}`;
  return pl011(number, address, tx, `dtoverlay=${uart}-pi5`, `dtoverlay=${uart}`, ...others);
}

export const SOCS: readonly Soc[] = [
  { compatible: "brcm,bcm2837", uarts: FIRST_TWO, overlays: FIRST_OVERLAYS, clockSetting: "init_uart_clock" },
  {
    compatible: "brcm,bcm2711",
    uarts: [
      ...FIRST_TWO,
      pl011(2, "7e201400", 0, "dtoverlay=uart2"),
      pl011(3, "7e201600", 4, "dtoverlay=uart3"),
      pl011(4, "7e201800", 8, "dtoverlay=uart4"),
      pl011(5, "7e201a00", 12, "dtoverlay=uart5"),
    ],
    overlays: [...FIRST_OVERLAYS, "uart2", "uart3", "uart4", "uart5"],
    clockSetting: "init_uart_clock",
  },
  {
    compatible: "brcm,bcm2712",
    uarts: [
      rp1(0, "30000", 14, "dtparam=uart0=on", "dtparam=uart0_console=on"),
      rp1(1, "34000", 0),
      rp1(2, "38000", 4),
      rp1(3, "3c000", 8),
      rp1(4, "40000", 12),
      pl011(10, "7d001000", undefined, "enable_uart=1"),
    ],
    // The firmware maps each plain name to its -pi5 version.
    overlays: ["uart0", "uart1", "uart2", "uart3", "uart4", "disable-bt"].flatMap((name) => [
      name,
      `${name}-pi5`,
    ]),
  },
];

export const MODELS: readonly Model[] = [
  { compatible: "raspberrypi,model-zero-2-w", filters: ["pi02", "pi0w", "pi0"] },
  { compatible: "raspberrypi,model-zero-2", filters: ["pi02", "pi0w", "pi0"] },
  { compatible: "raspberrypi,0-compute-module", filters: ["cm0", "pi02", "pi0w", "pi0"] },
  { compatible: "raspberrypi,3-compute-module", filters: ["cm3", "pi3"] },
  { compatible: "raspberrypi,3-compute-module-lite", filters: ["cm3", "pi3"] },
  { compatible: "raspberrypi,3-model-b", filters: ["pi3"] },
  { compatible: "raspberrypi,3-model-b-plus", filters: ["pi3+", "pi3"] },
  { compatible: "raspberrypi,3-model-a-plus", filters: ["pi3+", "pi3"] },
  { compatible: "raspberrypi,4-model-b", filters: ["pi4"] },
  { compatible: "raspberrypi,400", filters: ["pi400", "pi4"] },
  { compatible: "raspberrypi,4-compute-module", filters: ["cm4", "pi4"] },
  { compatible: "raspberrypi,4-compute-module-s", filters: ["cm4s", "pi4"] },
  { compatible: "raspberrypi,5-model-b", filters: ["pi5"] },
  { compatible: "raspberrypi,500", filters: ["pi500", "pi5"] },
  { compatible: "raspberrypi,5-compute-module", filters: ["cm5", "pi5"] },
];

/** It boots with the CM3's device tree, so only the board type in its revision code tells it apart. */
export const CM3_PLUS = { boardType: 0x10, filters: ["cm3+", "pi3+", "pi3"] } as const;

/** The parameters of a UART overlay that works with this chip. */
export function parametersOf(overlay: string, soc: Soc): readonly string[] {
  if (overlay.includes("-bt")) return overlay.includes("miniuart") ? ["krnbt"] : [];
  const movesPins = soc.uarts.some(({ number, takeHeader }) => takeHeader && overlay === `uart${number}`);
  if (movesPins) return overlay === "uart0" ? ["txd0_pin", "rxd0_pin", "pin_func"] : ["txd1_pin", "rxd1_pin"];
  return [
    "ctsrts",
    "rs485",
    "rs485_full_duplex",
    "rs485_invert_rts",
    "rs485_rts_on_delay",
    "rs485_rts_off_delay",
  ];
}

/** The GPIO on header pin 8. */
export const HEADER_TX = 14;

/** The position on the 40-pin header of GPIO 0, 1, 2 and so on, as far as UARTs reach. */
export const HEADER_PINS: readonly number[] = [
  27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11,
];

/** The UARTs that can be told by their driver alone, on any board. */
export const KIND_OF_DRIVER: ReadonlyMap<string, UartInfo["kind"]> = new Map([
  ["bcm2835-aux-uart", "mini"],
  ["uart-pl011", "pl011"],
  ["pl011-axi", "pl011"],
]);
