// Sends bytes round the loop, and compares what comes back as it arrives.
import { type PortSettings, TermiosError } from "../../index.js";
import type { Trial } from "./check.js";

export const [XON, XOFF] = [0x11, 0x13];
/** How much output is kept under way. The line does not idle unless this process is held up for longer. */
const AHEAD_MS = 500;
/** The least also gives a slow line enough characters to be timed by. */
const AHEAD_BYTES = { least: 256, most: 256 * 1024 };
/** What has not come after this much silence is lost. A USB chip may first fill a packet of 64 bytes. */
const REPLY_TIMEOUT = { milliseconds: 2000, characters: 64 };
/** A raw TCP port has no rate to go by. */
const ASSUMED_RATE = 115_200;

/** So many bytes had come back by this time. */
export interface Arrival {
  readonly time: number;
  readonly bytes: number;
}

export interface Exchange {
  readonly sent: number;
  readonly arrivals: readonly Arrival[];
  /** From the first byte that differed or never came: what was sent, and what came instead. */
  readonly mismatch?: { readonly offset: number; readonly sent: Uint8Array; readonly received: Uint8Array };
}

interface Repeating {
  /** Milliseconds for which to send the pattern again and again. */
  readonly duration: number;
  readonly progress: (bytes: number, fraction: number) => void;
}

export function bitsPerCharacter({ dataBits, parity, stopBits }: PortSettings): number {
  return 1 + dataBits + (parity === "none" ? 0 : 1) + stopBits;
}

/** In milliseconds. */
export function characterTime(settings: PortSettings): number {
  return (1000 * bitsPerCharacter(settings)) / (settings.baudRate || ASSUMED_RATE);
}

/** Every value that the frame can carry, and that flow control leaves to the data. */
export function usableValues({ dataBits, flowControl }: PortSettings): Uint8Array {
  const all = Uint8Array.from({ length: 2 ** dataBits }, (_, value) => value);
  return flowControl === "software" ? all.filter((value) => value !== XON && value !== XOFF) : all;
}

/** The next input, or undefined after so much silence. */
export function readWithin({ port, signal }: Trial, timeout: number): Promise<Uint8Array | undefined> {
  return port.read({ timeout: Math.ceil(timeout), signal }).catch((error: unknown) => {
    if (error instanceof TermiosError && error.code === "ETIMEDOUT") return undefined;
    throw error;
  });
}

export function replyTimeoutFor(settings: PortSettings): number {
  return REPLY_TIMEOUT.milliseconds + REPLY_TIMEOUT.characters * characterTime(settings);
}

export async function exchange(trial: Trial, pattern: Uint8Array, repeating?: Repeating): Promise<Exchange> {
  const { port } = trial;
  const timeout = replyTimeoutFor(port.settings);
  const wanted = Math.ceil(AHEAD_MS / characterTime(port.settings));
  const ahead = repeating ? Math.min(Math.max(wanted, AHEAD_BYTES.least), AHEAD_BYTES.most) : pattern.length;
  const slice = (from: number, to: number): Uint8Array =>
    Uint8Array.from({ length: to - from }, (_, at) => pattern[(from + at) % pattern.length] ?? 0);
  const arrivals: Arrival[] = [];
  const start = performance.now();
  let [sent, received] = [0, 0];

  // Decided once a round, or the time could end between two looks and leave a read with nothing to wait for.
  for (let sending = true; sending || received < sent; ) {
    if (sending) {
      // Not awaited, as the input must be timed meanwhile. What ends a write ends the read below too.
      port.write(slice(sent, received + ahead)).catch(() => undefined);
      sent = received + ahead;
    }
    const bytes = await readWithin(trial, timeout);
    const time = performance.now() - start;
    const isWrong = (byte: number, at: number): boolean =>
      received + at >= sent || byte !== pattern[(received + at) % pattern.length];
    const wrongAt = bytes === undefined ? 0 : bytes.findIndex(isWrong);
    if (wrongAt >= 0) {
      const offset = received + wrongAt;
      const rest = bytes ? await collect(trial, bytes.subarray(wrongAt), sent - offset) : new Uint8Array();
      await port.discard("both");
      return { sent, arrivals, mismatch: { offset, sent: slice(offset, sent), received: rest } };
    }
    received += bytes?.length ?? 0;
    // A few thousand are plenty, however long the test.
    if (time - (arrivals.at(-1)?.time ?? -1) >= (repeating?.duration ?? 0) / 5000 || received === sent)
      arrivals.push({ time, bytes: received });
    repeating?.progress(received, Math.min(time / repeating.duration, received / sent));
    sending = time < (repeating?.duration ?? 0);
  }
  return { sent, arrivals };
}

/** What else comes after a wrong byte tells a loss from damage. The wait is bounded, as a device may never stop. */
async function collect(trial: Trial, first: Uint8Array, due: number): Promise<Uint8Array> {
  const timeout = replyTimeoutFor(trial.port.settings);
  const deadline = performance.now() + timeout + due * characterTime(trial.port.settings);
  const chunks = [first];
  for (let length = first.length; length < 2 * due && performance.now() < deadline; ) {
    const bytes = await readWithin(trial, length < due ? timeout : timeout / 10);
    if (bytes === undefined) break;
    chunks.push(bytes);
    length += bytes.length;
  }
  return Buffer.concat(chunks);
}
