import { setTimeout as sleep } from "node:timers/promises";
import type { SerialPort } from "../../../index.js";
import type { Shutdown } from "../../shutdown.js";
import type { Display } from "../receiving/display.js";
import { stallWatcher } from "./stall-notice.js";

const [LF, CR] = [0x0a, 0x0d];

/** Milliseconds of silence on the wire after each byte, and after each line. */
export interface Pace {
  readonly charDelay: number;
  readonly lineDelay: number;
}

/** The way to the port for all that is typed, pasted, piped or read from a file: in order, echoed and paced. */
export class Sender {
  readonly #port: SerialPort;
  readonly #display: Display;
  readonly #shutdown: Shutdown;
  readonly #pace: Pace;
  readonly #watched: (call: Promise<void>) => Promise<void>;
  #cancel = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();
  #held = 0;
  #last = { byte: 0, leftAt: Number.NEGATIVE_INFINITY };

  constructor(port: SerialPort, display: Display, shutdown: Shutdown, pace: Pace) {
    this.#port = port;
    this.#display = display;
    this.#shutdown = shutdown;
    this.#pace = pace;
    this.#watched = stallWatcher(port, display, shutdown);
  }

  /** Bytes that the pace has so far kept from the port. */
  get held(): number {
    return this.#held;
  }

  /** Resolves once the kernel has it all. Without `giveUp`, a stalled write waits for the close, which counts it. */
  send(bytes: Uint8Array, giveUp?: AbortSignal): Promise<unknown> {
    if (this.#pace.charDelay === 0 && this.#pace.lineDelay === 0) return this.#write(bytes, giveUp);
    const signal = AbortSignal.any([this.#cancel.signal, this.#shutdown.signal]);
    this.#held += bytes.length;
    const sent = this.#queue.then(() => this.#sendPaced(bytes, signal, giveUp));
    this.#queue = sent.catch(() => undefined);
    return sent;
  }

  drain(signal?: AbortSignal): Promise<void> {
    return this.#watched(this.#port.drain({ signal }));
  }

  /** Drops all that has not left yet. The calls that it ends reject with an error that `wasCancelled`. */
  async cancel(): Promise<void> {
    this.#cancel.abort();
    this.#cancel = new AbortController();
    if (this.#port.connected) await this.#port.discard("output");
  }

  #write(bytes: Uint8Array, signal: AbortSignal | undefined): Promise<unknown> {
    const echoed = this.#port.connected && this.#display.sent(bytes);
    return Promise.all([echoed, this.#watched(this.#port.write(bytes, { signal }))]);
  }

  async #sendPaced(bytes: Uint8Array, signal: AbortSignal, giveUp?: AbortSignal): Promise<void> {
    let rest = bytes;
    try {
      while (rest.length > 0) {
        await this.#pauseBefore(rest[0], signal);
        const piece = rest.subarray(0, this.#pace.charDelay > 0 ? 1 : lengthOfLine(rest));
        rest = rest.subarray(piece.length);
        this.#held -= piece.length;
        await this.#write(piece, giveUp);
        // Otherwise the pause would pass while the piece is still in the kernel's buffer.
        await this.drain(signal);
        this.#last = { byte: piece.at(-1) ?? 0, leftAt: performance.now() };
      }
    } finally {
      // At the end they stay counted, as bytes that were never sent.
      if (!this.#shutdown.signal.aborted) this.#held -= rest.length;
    }
  }

  /** The pause comes before a byte and not after it, since only then is it known whether LF follows a CR. */
  async #pauseBefore(next: number | undefined, signal: AbortSignal): Promise<void> {
    const { byte, leftAt } = this.#last;
    const { charDelay, lineDelay } = this.#pace;
    const beginsLine = byte === LF || (byte === CR && next !== LF);
    const remaining = leftAt + Math.max(charDelay, beginsLine ? lineDelay : 0) - performance.now();
    if (remaining > 0) await sleep(Math.ceil(remaining), undefined, { signal });
    signal.throwIfAborted();
  }
}

export function wasCancelled(error: unknown): boolean {
  const { name, code } = error as NodeJS.ErrnoException;
  return name === "AbortError" || code === "ECANCELED";
}

/** With its CR, LF or CRLF. */
function lengthOfLine(bytes: Uint8Array): number {
  const end = bytes.findIndex((byte, at) => byte === LF || (byte === CR && bytes[at + 1] !== LF));
  return end < 0 ? bytes.length : end + 1;
}
