import { TermiosError } from "../base/error.js";
import type { DecodedFrame } from "../port/for-messages.js";
import type { SerialPort } from "../port/index.js";
import { type Attempt, neverSilent, noReply, wrongEcho } from "./failures.js";
import type { Listener } from "./listener.js";
import type { Settings } from "./options.js";
import type { TurnQueue } from "./turn-queue.js";

/** One message, and what makes its reply. */
export interface Exchange<Frame> {
  readonly bytes: Uint8Array;
  readonly settings: Settings;
  /** Which frames before the last belong to the reply. Without it, the reply is one frame. */
  readonly belongs?: ((frame: Frame) => boolean) | undefined;
  /** Which frame ends the reply. Without it, none is expected. */
  readonly ends?: ((frame: Frame) => boolean) | undefined;
}

/** Sends a message in its turn and gathers the reply, with the silences, the echo and the retries around that. */
export class Exchanger<Frame> {
  readonly #port: SerialPort;
  readonly #listener: Listener<Frame>;
  /** When our own last use of the line ended, as far as no reply shows it. */
  #usedUntil = Number.NEGATIVE_INFINITY;
  /** The silence that a failed call has left for the next to wait for. */
  #unsettled = 0;

  constructor(port: SerialPort, listener: Listener<Frame>) {
    this.#port = port;
    this.#listener = listener;
  }

  async run<Result>(
    queue: TurnQueue,
    exchange: Exchange<Frame>,
    resultOf: (reply: DecodedFrame<Frame>[]) => Result,
  ): Promise<Result> {
    const { bytes: sent, settings } = exchange;
    const { timeout, signal, pause, retries } = settings;
    const turn = queue.enter(signal);
    if (turn) await turn;
    this.#listener.beginCall();
    try {
      for (let number = 1; ; number++) {
        const attempt = { path: this.#port.path, sent, timeout, number };
        signal?.throwIfAborted();
        // Without a device there is nothing to wait for, and the write says why.
        if (this.#port.connected && (pause > 0 || this.#unsettled > 0))
          await this.#waitForSilence(attempt, settings);
        else this.#listener.catchUp();
        const outcome = await this.#attempt(attempt, exchange);
        if (Array.isArray(outcome)) return resultOf(outcome);
        if (number > retries) throw outcome;
      }
    } finally {
      this.#listener.endCall();
      queue.leave();
    }
  }

  /** Gives the reply, or a failure after which the message may be sent again. Other failures are thrown. */
  async #attempt(attempt: Attempt, exchange: Exchange<Frame>): Promise<DecodedFrame<Frame>[] | TermiosError> {
    const { timeout, signal, echo, settle } = exchange.settings;
    const listener = this.#listener;
    const deadline = performance.now() + timeout;
    const reply: DecodedFrame<Frame>[] = [];
    let succeeded = false;
    // It would run into the echo.
    if (echo) listener.dropHalfFrame();
    listener.markSending();
    try {
      await this.#port.write(attempt.sent, { timeout, signal });
      const badEcho = echo ? await this.#takeEcho(attempt, deadline, signal) : undefined;
      if (badEcho) return badEcho;
      let complete = exchange.ends === undefined;
      if (complete) await this.#finishSending(exchange.settings, deadline);
      while (!complete) {
        const time = left(deadline);
        if (time === 0) break;
        const cut = await listener.next(time, signal);
        complete = cut !== undefined && this.#offer(cut, exchange, reply);
      }
      if (!complete && !this.#offerTheRest(exchange, reply)) return this.#noReply(attempt, exchange);
      // A reply of several frames may lack the one that was damaged.
      if (exchange.belongs && listener.damage) return listener.damage;
      succeeded = true;
      return reply;
    } finally {
      if (!succeeded) {
        for (const cut of reply) listener.unclaimed.add(cut);
        this.#usedUntil = performance.now();
        this.#unsettled = settle;
      }
    }
  }

  /** With no reply to show when the line is free again, the next pause counts from the last byte's leaving. */
  async #finishSending({ echo, signal }: Settings, deadline: number): Promise<void> {
    if (!echo) await this.#port.drain({ timeout: Math.ceil(left(deadline)), signal });
    this.#usedUntil = performance.now();
  }

  /** Gives a frame to the reply or leaves it unclaimed, and says whether the reply is complete. */
  #offer(
    cut: DecodedFrame<Frame>,
    { belongs, ends }: Exchange<Frame>,
    reply: DecodedFrame<Frame>[],
  ): boolean {
    let last = false;
    let claimed = false;
    try {
      if (!this.#listener.isFresh(cut)) return false;
      last = Boolean(ends?.(cut.frame));
      claimed = last || Boolean(belongs?.(cut.frame));
      return last;
    } finally {
      if (claimed) reply.push(cut);
      else this.#listener.unclaimed.add(cut);
    }
  }

  /** What came in time counts, even if the event loop was too busy to hear of it. */
  #offerTheRest(exchange: Exchange<Frame>, reply: DecodedFrame<Frame>[]): boolean {
    const listener = this.#listener;
    listener.collect();
    for (let cut = listener.nextNow(); cut; cut = listener.nextNow()) {
      if (this.#offer(cut, exchange, reply)) return true;
    }
    return false;
  }

  #noReply(attempt: Attempt, { belongs }: Exchange<Frame>): TermiosError {
    const { heard, damage } = this.#listener;
    const outcome = heard.madeFrame
      ? `No frame matched \`${belongs ? "until" : "accept"}\`.`
      : "They make no good frame.";
    return noReply(attempt, heard, outcome, damage);
  }

  async #takeEcho(
    attempt: Attempt,
    deadline: number,
    signal: AbortSignal | undefined,
  ): Promise<TermiosError | undefined> {
    const listener = this.#listener;
    const { sent } = attempt;
    try {
      const echo = await listener.nextEcho(sent, left(deadline), signal);
      if (echo) return Buffer.compare(echo, sent) === 0 ? undefined : wrongEcho(attempt, echo);
    } catch (error) {
      if (error instanceof TermiosError && error.code === "ERR_LINE_ERROR") return error;
      throw error;
    }
    const { heard } = listener;
    const start = listener.takeWrongEcho(sent);
    return start ? wrongEcho(attempt, start) : noReply(attempt, heard, "That is not yet the whole echo.");
  }

  async #waitForSilence(attempt: Attempt, { pause, timeout, signal }: Settings): Promise<void> {
    const listener = this.#listener;
    const gap = Math.max(pause, this.#unsettled);
    const latestStart = performance.now() + timeout;
    for (;;) {
      listener.catchUp();
      const start = Math.max(listener.lastHeard, this.#usedUntil);
      const time = left(start + gap);
      if (time === 0 || start > latestStart) {
        // A reply that was cut short is over now, and would only spoil the start of the next.
        if (time === 0 && this.#unsettled > 0) listener.dropHalfFrame();
        // A line that never settles must not fail every call from now on.
        this.#unsettled = 0;
        if (time > 0) throw neverSilent(attempt, gap);
        return signal?.throwIfAborted();
      }
      const cut = await listener.next(time, signal);
      if (cut) listener.unclaimed.add(cut);
    }
  }
}

function left(deadline: number): number {
  return Math.max(deadline - performance.now(), 0);
}
