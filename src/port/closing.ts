import { portError, type TermiosError } from "../base/error.js";
import { NO_OPTIONS, onExpiry, type WaitOptions } from "../base/waiting.js";
import type { Transport } from "../transport/index.js";
import type { WriteQueue } from "./write-queue.js";

/** What `close` resolves with. */
export interface CloseResult {
  /** Bytes of pending writes that never went out. Each such write has rejected. */
  readonly unsent: number;
}

interface DrainResult extends CloseResult {
  /** Why some of the output did not go out. */
  readonly error?: TermiosError;
  /** Whether that includes bytes whose write had already resolved, which nothing else will report. */
  readonly lostAccepted?: boolean;
}

type AbortReason = readonly [code: TermiosError["code"], why: string, stalled?: boolean];

const NO_BACKLOG = { bytes: 0, transmitting: false, stallLimit: 2000 };
const PROGRESS_POLL_MS = 100;
const DISCONNECTED: AbortReason = ["ERR_DISCONNECTED", "the device was disconnected"];

/** How long a close waits: until any `close` call's time-out or signal, or without a time-out until output stalls. */
export class CloseDeadline {
  readonly #controller = new AbortController();
  /** Its reason is an `AbortReason`. */
  readonly signal: AbortSignal = this.#controller.signal;
  #timed = false;

  limitBy(options: WaitOptions): void {
    const late: AbortReason = ["ETIMEDOUT", `the output had not drained after ${options.timeout} ms`];
    const expire = (aborted: boolean): void =>
      this.#controller.abort(aborted ? ["ECANCELED", "the close was aborted"] : late);
    this.#timed ||= options.timeout !== undefined;
    if (options.signal?.aborted) expire(true);
    else if (!this.signal.aborted) this.signal.addEventListener("abort", onExpiry(options, expire));
  }

  /** Expires once `sent` has stayed the same for `stallLimit` ms. */
  watch(look: () => { sent: number; stallLimit: number }): void {
    if (this.signal.aborted) return;
    let last = { sent: look().sent, at: performance.now() };
    const timer = setInterval(() => {
      const { sent, stallLimit } = look();
      if (sent !== last.sent || stallLimit === Number.POSITIVE_INFINITY)
        last = { sent, at: performance.now() };
      const still = Math.round(performance.now() - last.at);
      if (!this.#timed && still >= stallLimit)
        this.#controller.abort(["ETIMEDOUT", `the output stalled for ${still} ms`, true]);
    }, PROGRESS_POLL_MS);
    this.signal.addEventListener("abort", () => clearInterval(timer));
  }

  end(): void {
    this.#controller.abort(DISCONNECTED);
  }
}

/** Waits for everything queued to leave. If it will not, drops it and counts it. */
export async function drainOutput(
  transport: Transport,
  writer: WriteQueue,
  deadline: CloseDeadline,
  closed: TermiosError,
): Promise<DrainResult> {
  const { path, buffers } = transport;
  const total = writer.written + writer.queued;
  deadline.watch(() => {
    // A pty has room again well before it says so.
    writer.advance();
    const { bytes, stallLimit } = buffers?.backlog() ?? NO_BACKLOG;
    return { sent: writer.written - bytes, stallLimit };
  });

  let draining = false;
  const drained = writer.enqueue("drain", NO_OPTIONS, (signal) => {
    draining = true;
    return transport.drain(signal);
  });
  const giveUp = (): void => writer.cancel(closed, "all");
  if (deadline.signal.aborted) giveUp();
  else deadline.signal.addEventListener("abort", giveUp);
  try {
    await drained;
    return { unsent: 0 };
  } catch {
    const [code, why, stalled = false]: AbortReason = deadline.signal.reason ?? DISCONNECTED;
    const { bytes: held, transmitting } = buffers?.backlog() ?? NO_BACKLOG;
    const unsent = total - writer.written + held;
    const inFifo = writer.written > 0 && ((stalled && draining) || transmitting);
    const lostAccepted = held > 0 || inFifo;
    // Never so on a pty, where a flush would destroy bytes that the far end is still going to read.
    if (lostAccepted) await buffers?.discardOutput(deadline.signal, true).catch(() => {});
    if (unsent === 0 && !inFifo) return { unsent };
    const amount = unsent > 0 ? `${unsent} bytes` : "the bytes in its transmitter";
    const advice = code === "ETIMEDOUT" ? " Check flow control, or give close a longer timeout." : "";
    const message = `Closed ${path} without sending ${amount}: ${why}.${advice}`;
    return { unsent, lostAccepted, error: portError(code, path, message, { unsent }) };
  }
}
