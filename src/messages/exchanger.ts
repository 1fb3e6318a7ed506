import { TermiosError } from "../base/error.js";
import { BEFORE_FIRST_BYTE, type PortInternals, type Tracer } from "../port/for-messages.js";
import type { SerialPort } from "../port/index.js";
import { type Attempt, noReply, notSent, replyTooLong, wrongEcho } from "./errors.js";
import type { Input } from "./input.js";
import type { Settings } from "./options.js";
import { type Expectation, LONGEST_WAIT } from "./owed-replies.js";
import { Reply } from "./reply.js";
import { type Secrecy, secrecyOf } from "./secrecy.js";
import type { TurnQueue } from "./turn-queue.js";

/** One call: its message, and what makes its reply. */
export interface Exchange<Frame> extends Expectation<Frame> {
  readonly bytes: Uint8Array;
  readonly settings: Settings;
}

/** Sends a message in its turn and gathers the reply, with the waits, the echo and the retries around that. */
export class Exchanger<Frame> {
  readonly #port: SerialPort;
  readonly #input: Input<Frame>;
  readonly #writer: { readonly busy: boolean };
  readonly #tracer: Tracer;
  readonly #secrecy: Secrecy;
  /** When our own last use of the line ended, as far as no reply shows it. */
  #usedUntil = Number.NEGATIVE_INFINITY;
  /** The silence that a failed call has left for the next to wait for. */
  #settle = 0;

  constructor(port: SerialPort, input: Input<Frame>, { writer, tracer }: PortInternals) {
    this.#port = port;
    this.#input = input;
    this.#writer = writer;
    this.#tracer = tracer;
    this.#secrecy = secrecyOf(tracer);
  }

  async run<Result>(
    queue: TurnQueue,
    call: Exchange<Frame>,
    resultOf: (frames: Frame[]) => Result,
  ): Promise<Result> {
    const { signal, retries, settle } = call.settings;
    const input = this.#input;
    const turn = queue.enter(signal);
    if (turn) await turn;
    input.beginCall();
    let reply: Reply<Frame> | undefined;
    let attempts = 0;
    try {
      for (;;) {
        const since = performance.now();
        // No `await` may come between the last look at the input and the sending.
        for (
          let wait = this.#prepare(call, attempts, since);
          wait;
          wait = this.#prepare(call, attempts, since)
        )
          await wait;
        reply = new Reply(input, call, call.settings);
        const failure = await this.#attempt(call, reply, ++attempts);
        if (failure === undefined) return resultOf(reply.frames.map(({ frame }) => frame));
        if (attempts > retries) throw failure;
      }
    } catch (error) {
      if (attempts > 1) input.owed.awaitFailed(Math.max(call.limit, settle), call);
      else if (reply && reply.deadline > performance.now()) input.owed.awaitAborted(call, reply.deadline);
      throw this.#secrecy.redact(error);
    } finally {
      input.endCall();
      queue.leave();
    }
  }

  /** Catches up with the input. Gives nothing if the message may go now, and otherwise what to wait for. */
  #prepare(call: Exchange<Frame>, attempts: number, since: number): Promise<unknown> | undefined {
    const { pause, echo, signal } = call.settings;
    const input = this.#input;
    const { reader, owed } = input;
    signal?.throwIfAborted();
    const caughtUp = input.catchUp() && !(echo && reader.yielding);
    // Without a device there is nothing to wait for, and the write says why.
    if (!this.#port.connected) return undefined;
    const now = performance.now();
    // A message without a reply cannot take another's, but on a bus it would collide with it.
    const waitsForOwed = attempts === 0 && (call.ends !== undefined || echo || pause > 0);
    // A retry waits for the rest of a reply that has begun, or the frames of two replies could mix.
    const restUntil = attempts > 0 && owed.begun ? since + call.limit : Number.NEGATIVE_INFINITY;
    const owedUntil = waitsForOwed ? owed.waitUntil(since + call.limit) : restUntil;
    if (owedUntil > now) return this.#listen(owedUntil - now, signal);
    const gap = Math.max(pause, this.#settle);
    // Behind `configure` or other output, the silence could be over by the time that the message goes.
    const ready = caughtUp && !(gap > 0 && this.#writer.busy);
    const silentSince = Math.max(reader.lastReceivedAt, this.#usedUntil);
    const latest = Math.max(since, owedUntil, owed.lastCame) + call.limit;
    const noisy = gap > 0 && silentSince + gap > now;
    if (noisy ? silentSince > latest : !ready && now > latest) {
      // A line that never settles must not fail every call from now on, so the next waits for the replies alone.
      if (this.#settle > 0) owed.awaitFailed(Math.max(call.limit, this.#settle));
      this.#settle = 0;
      throw this.#traced(notSent(this.#describe(call, attempts + 1), call.limit, noisy ? gap : 0));
    }
    if (noisy) return this.#listen(silentSince + gap - now, signal);
    if (!ready) return reader.yielding ? new Promise(setImmediate) : this.#listen(1, signal);
    // A reply that was cut short is over now, and would only corrupt the start of the next.
    const cutShort = this.#settle > 0 && reader.endFrame();
    this.#settle = 0;
    if (cutShort) {
      input.catchUp();
      owed.losePart();
    }
    if (attempts === 0) owed.beginCall(waitsForOwed);
    else if (input.damage) owed.losePart();
    return undefined;
  }

  async #listen(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
    const frame = await this.#input.next(milliseconds, signal);
    if (frame) this.#input.setAside(frame);
  }

  /** Gives a failure after which the message may be sent again, or nothing on success. Other failures are thrown. */
  async #attempt(
    call: Exchange<Frame>,
    reply: Reply<Frame>,
    number: number,
  ): Promise<TermiosError | undefined> {
    const { bytes, limit, settings } = call;
    const { signal, echo, settle, secret } = settings;
    const input = this.#input;
    const { owed } = input;
    let sent = false;
    let succeeded = false;
    try {
      input.markSending();
      const options = { timeout: limit, signal, [BEFORE_FIRST_BYTE]: this.#markAgain };
      await this.#secrecy.send(secret, () => this.#port.write(bytes, options));
      sent = true;
      const badEcho = echo ? await this.#takeEcho(call, reply, number) : undefined;
      if (badEcho) return badEcho;
      if (call.ends === undefined) {
        // With no reply to show when the line is free again, the next pause counts from the last byte's leaving.
        if (!echo) await this.#port.drain({ timeout: Math.ceil(left(reply.deadline)), signal });
        this.#usedUntil = performance.now();
      } else {
        await reply.gather(signal);
        if (reply.tooLong) throw this.#traced(replyTooLong(this.#port.path));
        // A close has dropped the input, so a read's error is the true one.
        if (!reply.complete && !this.#port.connected) await this.#listen(0, signal);
        if (!reply.complete) return this.#noReply(call, reply, number);
        // A reply of several frames may lack the one that was damaged.
        if (call.belongs && input.damage) return input.damage;
      }
      succeeded = true;
      return undefined;
    } finally {
      if (sent && call.ends && (reply.earlier || !reply.complete))
        owed.add(call, input.sentAt + (echo ? bytes.length : 0));
      if (reply.earlier) {
        const time = number > 1 ? Math.max(limit, settle) : Math.min(limit, LONGEST_WAIT);
        owed.awaitAll(time);
      }
      if (!succeeded) {
        if (!reply.complete) owed.begun ??= reply.frames[0]?.bytes;
        reply.giveUp();
        this.#usedUntil = performance.now();
        this.#settle = Math.max(this.#settle, settle);
      } else if (owed.empty) this.#secrecy.succeeded(secret, call.ends !== undefined, limit);
    }
  }

  /** The message has had to wait behind other output, so what came meanwhile is not its reply either. */
  readonly #markAgain = (): void => {
    try {
      this.#input.catchUp();
      this.#input.markSending();
    } catch (error) {
      this.#input.interrupt(error);
    }
  };

  async #takeEcho(
    call: Exchange<Frame>,
    reply: Reply<Frame>,
    number: number,
  ): Promise<TermiosError | undefined> {
    const { bytes, settings } = call;
    try {
      const echo = await this.#input.nextEcho(bytes, left(reply.deadline), settings.signal);
      if (echo === undefined) return this.#noReply(call, reply, number, "The echo is incomplete.");
      if (Buffer.compare(echo, bytes) === 0) return undefined;
      return this.#traced(wrongEcho(this.#describe(call, number), echo));
    } catch (error) {
      if (!(error instanceof TermiosError && error.code === "ERR_LINE_ERROR")) throw error;
      // After a retry nobody sees the error, and its bytes may be another's frame.
      if (error.partial?.length) this.#input.reader.reportFragment(error.partial, error);
      return error;
    }
  }

  #noReply(call: Exchange<Frame>, reply: Reply<Frame>, number: number, reason?: string): TermiosError {
    const { arrived, damage } = this.#input;
    const { timeout, idleTimeout } = call.settings;
    const unmatched = call.belongs && !reply.idle ? "until" : "accept";
    const noMatch = `No frame matched \`${unmatched}\`${reply.idle ? " for as long as `idleTimeout`" : ""}.`;
    const why = reason ?? (arrived.madeFrame ? noMatch : "They contain no valid frame.");
    const attempt = this.#describe(call, number);
    return this.#traced(
      noReply(attempt, reply.idle ? idleTimeout : timeout, arrived, why, this.#secrecy.redact(damage)),
    );
  }

  #describe({ bytes, settings }: Exchange<Frame>, number: number): Attempt {
    const { path } = this.#port;
    return { path, sent: bytes, number, hideSent: settings.secret, hideReceived: this.#secrecy.hidesInput };
  }

  /** Also the failure of an attempt that is made again, which the caller never sees. */
  #traced(error: TermiosError): TermiosError {
    this.#tracer.failure(error);
    return error;
  }
}

function left(deadline: number): number {
  return Math.max(deadline - performance.now(), 0);
}
