import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import { NO_OPTIONS, onExpiry, type WaitOptions } from "../base/waiting.js";
import type { Transport } from "../transport/index.js";
import type { WriteQueue } from "./write-queue.js";

/** What `close` resolves with. */
export interface CloseResult {
  /** Bytes of pending writes that never went out. Each such write has rejected. */
  readonly unsent: number;
}

/** How the last output fared. */
export interface Farewell extends CloseResult {
  /** Why some of it did not go out. */
  readonly error?: TermiosError;
  /** Whether that includes bytes whose write had already resolved, of which nobody else will hear. */
  readonly lostAccepted?: boolean;
}

interface Surrender {
  readonly code: TermiosError["code"];
  readonly why: string;
  readonly stalled?: boolean;
}

interface Progress {
  readonly sent: number;
  readonly stallLimit: number;
}

const NO_BACKLOG = { bytes: 0, transmitting: false, stallLimit: 2000 };
const PROGRESS_POLL_MS = 100;
const DISCONNECTED: Surrender = { code: "ERR_DISCONNECTED", why: "the device was disconnected" };

/** How long a close goes on waiting: any `close` call's time-out or signal ends it, or else a standstill. */
export class Patience {
  readonly #controller = new AbortController();
  readonly #disarms: (() => void)[] = [];
  #timed = false;

  /** Its reason is a `Surrender`. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  limitBy(options: WaitOptions): void {
    const expire = (aborted: boolean): void =>
      this.#controller.abort(
        aborted
          ? { code: "ECANCELED", why: "the close was aborted" }
          : { code: "ETIMEDOUT", why: `it had not gone after ${options.timeout} ms` },
      );
    this.#timed ||= options.timeout !== undefined;
    if (options.signal?.aborted) expire(true);
    else if (!this.signal.aborted) this.#disarms.push(onExpiry(options, expire));
  }

  /** Gives up once `sent` has stayed the same for `stallLimit` ms, unless a caller has set its own time-out. */
  watch(look: () => Progress): void {
    let last = { sent: look().sent, at: performance.now() };
    const timer = setInterval(() => {
      const { sent, stallLimit } = look();
      if (sent !== last.sent || stallLimit === Number.POSITIVE_INFINITY)
        last = { sent, at: performance.now() };
      const still = Math.round(performance.now() - last.at);
      if (this.#timed || still < stallLimit) return;
      this.#controller.abort({ code: "ETIMEDOUT", why: `none of it moved for ${still} ms`, stalled: true });
    }, PROGRESS_POLL_MS);
    this.#disarms.push(() => clearInterval(timer));
  }

  end(): void {
    this.#controller.abort(DISCONNECTED);
    for (const disarm of this.#disarms) disarm();
  }
}

/** Waits for everything queued to leave. If it will not, drops it and counts it. */
export async function finishOutput(
  transport: Transport,
  writer: WriteQueue,
  patience: Patience,
  closed: TermiosError,
): Promise<Farewell> {
  const { path } = transport;
  const total = writer.written + writer.queued;
  patience.watch(() => {
    // A pty has room again well before it says so.
    writer.advance();
    const { bytes, stallLimit } = transport.buffers?.backlog() ?? NO_BACKLOG;
    return { sent: writer.written - bytes, stallLimit };
  });

  let draining = false;
  const drained = writer.enqueue("drain", NO_OPTIONS, (signal) => {
    draining = true;
    return transport.drain(signal);
  });
  const giveUp = (): void => writer.cancel(closed, "all");
  if (patience.signal.aborted) giveUp();
  else patience.signal.addEventListener("abort", giveUp);
  try {
    await drained;
    return { unsent: 0 };
  } catch {
    const { code, why, stalled = false }: Surrender = patience.signal.reason ?? DISCONNECTED;
    const { bytes: held, transmitting } = transport.buffers?.backlog() ?? NO_BACKLOG;
    const unsent = total - writer.written + held;
    const inFifo = writer.written > 0 && ((stalled && draining) || transmitting);
    const lostAccepted = held > 0 || inFifo;
    // Never so on a pty, where a flush would destroy bytes that the far end is still going to read.
    if (lostAccepted) await transport.buffers?.discardOutput(patience.signal, true).catch(() => {});
    if (unsent === 0 && !inFifo) return { unsent };
    const amount = unsent > 0 ? `${unsent} bytes` : "the bytes in its transmitter";
    const advice = code === "ETIMEDOUT" ? " Check flow control, or give close a longer timeout." : "";
    const message = `Closed ${path} without sending ${amount}: ${why}.${advice}`;
    return {
      unsent,
      lostAccepted,
      error: new TermiosError(code, printable(message), { path, unsent }),
    };
  }
}
