import type { Static } from "typebox";
import { abi } from "../sys/target.js";
import type { lineSchema } from "./schema.js";

type Line = Required<Static<typeof lineSchema>>;

/** RS-485 as the kernel accepted it. */
export type Rs485Settings = Required<Extract<Line["rs485"], object>>;

/**
 * The settings as read back from the driver. The rate can differ a little from the one asked for. `rs485` and
 * `lowLatency` are present only if they were asked about.
 */
export interface PortSettings {
  /** The rate in bits a second. */
  readonly baudRate: number;
  /** The number of bits in a character. */
  readonly dataBits: Line["dataBits"];
  /** The parity bit. */
  readonly parity: Line["parity"];
  /** The number of stop bits after each character. */
  readonly stopBits: Line["stopBits"];
  /** The flow control: `hardware` is RTS/CTS, and `software` is XON/XOFF. */
  readonly flowControl: Line["flowControl"];
  /** Whether closing the port lowers DTR and RTS. */
  readonly hupcl: boolean;
  /** The RS-485 mode, or false if it is off. */
  readonly rs485?: Rs485Settings | false;
  /** The driver's low-latency flag. */
  readonly lowLatency?: boolean;
}

/** The C names that each option decides. */
export const DECIDED_BY = {
  baudRate: ["ispeed", "ospeed"],
  dataBits: ["CSIZE", ...Object.keys(abi.CSIZE)],
  parity: ["PARENB", "PARODD", "CMSPAR"],
  stopBits: ["CSTOPB"],
  flowControl: ["CRTSCTS", "IXON", "IXOFF"],
  hupcl: ["HUPCL"],
};

/** Milliseconds that a number of characters take on the wire. */
export function wireTime({ baudRate, dataBits, parity, stopBits }: PortSettings, characters: number): number {
  const bits = 1 + dataBits + (parity === "none" ? 0 : 1) + stopBits;
  return (characters * bits * 1000) / Math.max(baudRate, 1);
}

/** The settings as they were asked for. A rate of 0 is one that nobody has named. */
export function requestedSettings(
  options: Omit<PortSettings, "baudRate" | "rs485"> & { baudRate?: number },
): PortSettings {
  const { baudRate = 0, dataBits, parity, stopBits, flowControl, hupcl } = options;
  return { baudRate, dataBits, parity, stopBits, flowControl, hupcl };
}
