// The specification's dictionaries, and their conversion by the rules of Web IDL: loose about types
// ("9600" is a rate), ignoring unknown keys, and a TypeError for the rest.

import { either, show } from "../../base/text.js";
import type { Device } from "../../devices/selector.js";
import { LARGEST_BUFFER } from "../../options/index.js";
import { UINT_MAX } from "../../termios/structure.js";
import type { OutputSignals } from "../../transport/index.js";

/** The options of `open`. */
export interface SerialOptions {
  /** The rate in bits a second. */
  baudRate: number;
  /** This is 7, or by default 8. */
  dataBits?: number | undefined;
  /** This is 2, or by default 1. */
  stopBits?: number | undefined;
  /** The default is `none`. A damaged byte fails `readable` with a ParityError. */
  parity?: "none" | "even" | "odd" | undefined;
  /** The largest chunk that a default reader gets, and the high-water mark of `writable`. The default is 255. */
  bufferSize?: number | undefined;
  /** The default is `none`, and `hardware` means RTS/CTS. */
  flowControl?: "none" | "hardware" | undefined;
}

/** The lines to change. Those left out are not touched. */
export interface SerialOutputSignals {
  /** Asserts or releases DTR. */
  dataTerminalReady?: boolean | undefined;
  /** Asserts or releases RTS. */
  requestToSend?: boolean | undefined;
  /** Starts or ends a break. */
  break?: boolean | undefined;
}

/** The lines that the far end drives. */
export interface SerialInputSignals {
  /** Whether DCD is asserted. */
  dataCarrierDetect: boolean;
  /** Whether CTS is asserted. */
  clearToSend: boolean;
  /** Whether RI is asserted. */
  ringIndicator: boolean;
  /** Whether DSR is asserted. */
  dataSetReady: boolean;
}

/** Empty for a port that is not on USB. */
export interface SerialPortInfo {
  /** The USB vendor id. */
  usbVendorId?: number;
  /** The USB product id. */
  usbProductId?: number;
}

/** A vendor, with or without a product. A Bluetooth filter is valid, and matches nothing. */
export interface SerialPortFilter {
  /** The USB vendor id that the port must have. */
  usbVendorId?: number | undefined;
  /** The USB product id that the port must have. It needs `usbVendorId`. */
  usbProductId?: number | undefined;
  /** It matches no port, and cannot be combined with a USB id. */
  bluetoothServiceClassId?: number | string | undefined;
}

/** The options of `requestPort`. */
export interface SerialPortRequestOptions {
  /** The port must match one of these, if there are any. */
  filters?: SerialPortFilter[] | undefined;
  /** Has no effect here. */
  allowedBluetoothServiceClassIds?: (number | string)[] | undefined;
  /** The port that a user would have chosen. It is not in the specification. */
  device?: Device | readonly Device[] | undefined;
}

type OpenOptions = { [Name in keyof SerialOptions]-?: NonNullable<SerialOptions[Name]> } & {
  dataBits: 7 | 8;
  stopBits: 1 | 2;
};

export function toOpenOptions(given: SerialOptions): OpenOptions {
  const {
    baudRate,
    dataBits = 8,
    stopBits = 1,
    parity = "none",
    bufferSize = 255,
    flowControl = "none",
  } = dictionary("options", given);
  return {
    baudRate: integer("baudRate", baudRate, 1, UINT_MAX),
    dataBits: integer("dataBits", dataBits, 7, 8) as 7 | 8,
    stopBits: integer("stopBits", stopBits, 1, 2) as 1 | 2,
    parity: choice("parity", parity, ["none", "even", "odd"]),
    bufferSize: integer("bufferSize", bufferSize, 1, LARGEST_BUFFER),
    flowControl: choice("flowControl", flowControl, ["none", "hardware"]),
  };
}

export function toOutputSignals(given: SerialOutputSignals | undefined): OutputSignals {
  const { dataTerminalReady, requestToSend, break: held } = dictionary("signals", given);
  const levels = [dataTerminalReady, requestToSend, held];
  if (levels.every((level) => level === undefined))
    throw new TypeError("signals must have at least one of dataTerminalReady, requestToSend and break.");
  const [dtr, rts, brk] = levels.map((level) => (level === undefined ? level : Boolean(level)));
  return { dtr, rts, break: brk };
}

/** Turns the filters into a test of a port. */
export function toRequest(given: SerialPortRequestOptions | undefined): {
  device: Device | readonly Device[] | undefined;
  matches: (info: SerialPortInfo) => boolean;
} {
  const { filters = [], device } = dictionary("options", given);
  if (typeof filters !== "object" || !(Symbol.iterator in Object(filters)))
    throw invalid("filters", filters, "a list");
  const tests = Array.from(filters, toTest);
  return { device, matches: (info) => tests.length === 0 || tests.some((test) => test(info)) };
}

function toTest(filter: SerialPortFilter): (info: SerialPortInfo) => boolean {
  const { usbVendorId, usbProductId, bluetoothServiceClassId } = dictionary("A filter", filter);
  if (bluetoothServiceClassId !== undefined) {
    if (usbVendorId === undefined && usbProductId === undefined) return () => false;
    throw new TypeError("A filter cannot have both bluetoothServiceClassId and a USB id.");
  }
  if (usbVendorId === undefined)
    throw new TypeError("A filter must have usbVendorId or bluetoothServiceClassId.");
  return (info) =>
    info.usbVendorId === (usbVendorId & 0xffff) &&
    (usbProductId === undefined || info.usbProductId === (usbProductId & 0xffff));
}

function dictionary<Members extends object>(name: string, value: Members | undefined): Partial<Members> {
  if (value === undefined || value === null) return {};
  if (Object(value) !== value) throw invalid(name, value, "an object");
  return value;
}

function integer(name: string, value: unknown, least: number, most: number): number {
  const number = typeof value === "bigint" ? Number.NaN : Math.trunc(Number(value));
  if (number >= least && number <= most) return number;
  throw invalid(
    name,
    value,
    most === least + 1 ? `${least} or ${most}` : `a number from ${least} to ${most}`,
  );
}

function choice<const Choice extends string>(name: string, value: unknown, choices: Choice[]): Choice {
  const found = choices.find((one) => one === String(value));
  if (found === undefined) throw invalid(name, value, either(choices.map(show)));
  return found;
}

function invalid(name: string, value: unknown, allowed: string): TypeError {
  return new TypeError(`${name} must be ${allowed}, not ${show(value)}.`);
}
