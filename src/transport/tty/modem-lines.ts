import { decode, encode, INT } from "../../abi/struct.js";
import { cannot } from "../../base/error.js";
import { pause } from "../../base/waiting.js";
import { abi } from "../../sys/target.js";
import {
  actionOfSetting,
  type Counters,
  type InputSignal,
  linesNamedIn,
  type OutputSignals,
  type SignalChange,
  type Signals,
} from "../signals.js";
import type { Tty } from "./descriptor.js";
import { rs485IsOn } from "./settings/driver-modes.js";

const { TIOCM_CTS, TIOCM_DSR, TIOCM_CD, TIOCM_RI, TIOCM_DTR, TIOCM_RTS } = abi.serial;
const LINE_BITS = {
  cts: TIOCM_CTS,
  dsr: TIOCM_DSR,
  dcd: TIOCM_CD,
  ri: TIOCM_RI,
  dtr: TIOCM_DTR,
  rts: TIOCM_RTS,
};
const SIGNAL_POLL_MS = 10;
const COUNTS = abi.structs.serial_icounter_struct;
const ERROR_OFFSETS = (["frame", "parity", "brk", "overrun", "buf_overrun"] as const).map(
  (name) => COUNTS.fields[name].offset,
);
const counts = Buffer.alloc(COUNTS.size);

export async function getSignals(tty: Tty): Promise<Signals> {
  const bytes = Buffer.alloc(INT.size);
  await tty.request(abi.ioctl.TIOCMGET, bytes, "read the modem lines of");
  const { value } = decode(INT, bytes);
  const levels = Object.entries(LINE_BITS).map(([line, bit]) => [line, (value & bit) !== 0]);
  return Object.fromEntries(levels) as Signals;
}

/** Only for a driver that answers from memory, or at exit. A port that has gone holds nothing back. */
export function ctsIsHigh(tty: Tty): boolean {
  return ((tty.queryInt(abi.ioctl.TIOCMGET) ?? TIOCM_CTS) & TIOCM_CTS) !== 0;
}

/** In one request, since reset circuits such as the ESP32's act on the state in between two. */
export async function setLines(tty: Tty, lines: OutputSignals): Promise<void> {
  const names = linesNamedIn(lines);
  if (names.length === 0) return;
  const action = actionOfSetting(lines);
  // The kernel would report success, and change neither line.
  if (await rs485IsOn(tty))
    throw cannot("ERR_UNSUPPORTED", action, tty.path, "the kernel drives DTR and RTS while RS-485 is on");
  const bitsAt = (level: boolean): number =>
    names.reduce((bits, name) => bits | (lines[name] === level ? LINE_BITS[name] : 0), 0);
  const [raised, lowered] = [bitsAt(true), bitsAt(false)];
  const { TIOCMGET, TIOCMSET, TIOCMBIS, TIOCMBIC } = abi.ioctl;
  const word = encode(INT, { value: raised | lowered });
  // Writing the whole word could undo the driver's own change to a line that was not named.
  if (raised === 0 || lowered === 0) return tty.request(raised ? TIOCMBIS : TIOCMBIC, word, action);
  await tty.request(TIOCMGET, word, action);
  await tty.request(TIOCMSET, encode(INT, { value: (decode(INT, word).value & ~lowered) | raised }), action);
}

/** The counters, or minus errno. Drivers answer from memory. */
export function queryCounters(tty: Tty): Counters | number {
  const result = tty.query(abi.ioctl.TIOCGICOUNT, counts);
  if (result < 0) return result;
  const count = decode(COUNTS, counts);
  return {
    received: count.rx,
    sent: count.tx,
    framingErrors: count.frame,
    parityErrors: count.parity,
    breaks: count.brk,
    overruns: count.overrun,
    bufferOverruns: count.buf_overrun,
    cts: count.cts,
    dsr: count.dsr,
    dcd: count.dcd,
    ri: count.rng,
  };
}

/** A sum that changes with every error. It is asked for after each chunk, so it allocates nothing. */
export function countErrors(tty: Tty): number {
  if (tty.query(abi.ioctl.TIOCGICOUNT, counts) < 0) return -1;
  let sum = 0;
  for (const offset of ERROR_OFFSETS) sum += counts.readUInt32LE(offset);
  return sum;
}

export async function getCounters(tty: Tty): Promise<Counters> {
  const counters = queryCounters(tty);
  if (typeof counters === "number") await tty.check(counters, "read the counters of");
  return counters as Counters;
}

/**
 * Polls, because TIOCMIWAIT is missing from many USB drivers, outlasts a hangup, and would need a thread
 * for each waiter. Where the driver counts changes, a pulse between two looks is still noticed.
 */
export async function watchLines(
  tty: Tty,
  lines: readonly InputSignal[],
  signal: AbortSignal,
): Promise<() => Promise<SignalChange>> {
  const look = async (): Promise<{ counts: Partial<Counters>; levels: Signals }> => {
    const counts = queryCounters(tty);
    return { counts: typeof counts === "number" ? {} : counts, levels: await getSignals(tty) };
  };
  const before = await look();
  return async () => {
    for (;;) {
      const { counts, levels } = await look();
      const changed = lines.filter(
        (line) => levels[line] !== before.levels[line] || counts[line] !== before.counts[line],
      );
      if (changed.length > 0) return { ...levels, changed };
      await pause(SIGNAL_POLL_MS, signal);
    }
  };
}
