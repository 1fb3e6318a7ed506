import { decode, encode } from "../../../abi/struct.js";
import type { RefusedSetting } from "../../../base/error.js";
import { type LineOptions, RS485_DEFAULTS, type Rs485Settings } from "../../../options/index.js";
import { abi } from "../../../sys/target.js";
import type { Tty } from "../descriptor.js";

const { serial_rs485: RS485, serial_struct: SERIAL } = abi.structs;
const { serial } = abi;

/** The settings outside termios that outlast a close. A driver may lack either. */
export interface Modes {
  rs485?: Rs485Settings | false;
  lowLatency?: boolean;
}

export type ModeName = keyof Modes;
type Mode = Rs485Settings | boolean;
export const MODE_NAMES: readonly ModeName[] = ["rs485", "lowLatency"];

export function getMode(tty: Tty, name: ModeName): Promise<Mode> {
  return name === "rs485" ? getRs485(tty) : getLowLatency(tty);
}

export function setMode(tty: Tty, name: ModeName, value: Mode): Promise<void> {
  return name === "rs485"
    ? setRs485(tty, value as Rs485Settings | false)
    : setLowLatency(tty, value === true);
}

export function wantedMode(name: ModeName, { rs485, lowLatency }: LineOptions): Mode | undefined {
  if (name === "lowLatency") return lowLatency;
  return rs485 && { ...RS485_DEFAULTS, ...(rs485 === true ? {} : rs485) };
}

/** `wanted` is undefined if the mode was not asked for, and `actual` if the driver lacks it. */
export function compareMode(name: ModeName, wanted?: Mode, actual?: Mode): RefusedSetting[] {
  if (typeof wanted === "object" && typeof actual === "object") {
    return (Object.keys(wanted) as (keyof Rs485Settings)[])
      .filter((key) => wanted[key] !== actual[key])
      .map((key) => ({ setting: `${name}.${key}`, requested: wanted[key], actual: actual[key] }));
  }
  if (wanted === undefined || Boolean(wanted) === Boolean(actual)) return [];
  return [
    { setting: name, requested: Boolean(wanted), actual: actual === undefined ? "unsupported" : !wanted },
  ];
}

/** It may have been on since boot, by the device tree. */
export async function rs485IsOn(tty: Tty): Promise<boolean> {
  const bytes = Buffer.alloc(RS485.size);
  await tty.ask(abi.ioctl.TIOCGRS485, bytes);
  return (decode(RS485, bytes).flags & serial.SER_RS485_ENABLED) !== 0;
}

async function getRs485(tty: Tty): Promise<Rs485Settings | false> {
  const bytes = Buffer.alloc(RS485.size);
  await tty.request(abi.ioctl.TIOCGRS485, bytes, "use RS-485 on");
  const { flags, delay_rts_before_send, delay_rts_after_send } = decode(RS485, bytes);
  if ((flags & serial.SER_RS485_ENABLED) === 0) return false;
  return {
    rtsActive: flags & serial.SER_RS485_RTS_ON_SEND ? "high" : "low",
    delayBeforeSend: delay_rts_before_send,
    delayAfterSend: delay_rts_after_send,
    receiveWhileSending: (flags & serial.SER_RS485_RX_DURING_TX) !== 0,
    terminateBus: (flags & serial.SER_RS485_TERMINATE_BUS) !== 0,
  };
}

async function setRs485(tty: Tty, settings: Rs485Settings | false): Promise<void> {
  const members = settings && {
    flags:
      serial.SER_RS485_ENABLED |
      (settings.rtsActive === "high" ? serial.SER_RS485_RTS_ON_SEND : serial.SER_RS485_RTS_AFTER_SEND) |
      (settings.receiveWhileSending ? serial.SER_RS485_RX_DURING_TX : 0) |
      (settings.terminateBus ? serial.SER_RS485_TERMINATE_BUS : 0),
    delay_rts_before_send: settings.delayBeforeSend,
    delay_rts_after_send: settings.delayAfterSend,
  };
  await tty.request(abi.ioctl.TIOCSRS485, encode(RS485, members || {}), "use RS-485 on");
}

async function getLowLatency(tty: Tty): Promise<boolean> {
  return (decode(SERIAL, await getSerialInfo(tty)).flags & serial.ASYNC_LOW_LATENCY) !== 0;
}

/** Every other member goes back as it came, since changing one needs privilege. */
async function setLowLatency(tty: Tty, on: boolean): Promise<void> {
  const bytes = await getSerialInfo(tty);
  const others = decode(SERIAL, bytes).flags & ~serial.ASYNC_LOW_LATENCY;
  encode(SERIAL, { flags: (others | (on ? serial.ASYNC_LOW_LATENCY : 0)) >>> 0 }, bytes);
  await tty.request(abi.ioctl.TIOCSSERIAL, bytes, "set low latency on");
}

export async function getSerialInfo(tty: Tty): Promise<Buffer> {
  const bytes = Buffer.alloc(SERIAL.size);
  await tty.request(abi.ioctl.TIOCGSERIAL, bytes, "set low latency on");
  return bytes;
}
