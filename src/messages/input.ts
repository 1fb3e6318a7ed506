import type { TermiosError } from "../base/error.js";
import type { Framing, PortReader } from "../port/for-messages.js";
import { type DecodedFrame, FrameReader } from "./frame-reader.js";
import { OwedReplies } from "./owed-replies.js";
import { Unclaimed } from "./unclaimed.js";

/** How much of what follows a request is kept for an error message. */
const MOST_QUOTED = 256;

/** What has arrived since a request was sent. */
export interface Arrived {
  readonly count: number;
  readonly first: Uint8Array;
  /** Whether a frame began among them. */
  readonly madeFrame: boolean;
  /** Whether some of them went to another read of the port. */
  readonly taken: boolean;
  /** Whether half a frame was already there. */
  readonly afterHalfFrame: boolean;
}

/**
 * A conversation's reading of its port. It reads only for a running call or a waiting loop, so that an idle
 * conversation keeps no process alive, and leaves the port to flow control and to other reads.
 */
export class Input<Frame> {
  readonly reader: FrameReader<Frame>;
  readonly unclaimed: Unclaimed<Frame>;
  readonly owed: OwedReplies<Frame> = new OwedReplies();
  /** The position in the stream at which the last request was sent. */
  sentAt = 0;
  /** The first frame that was too long or damaged since then. */
  damage: TermiosError | undefined;
  #inCall = false;
  #interruption: { error: unknown } | undefined;
  #afterHalfFrame = false;
  #lastFrameStart = -1;
  readonly #quoted = new Uint8Array(MOST_QUOTED);
  #quotedCount = MOST_QUOTED;

  constructor(queue: PortReader, framing: Framing<Frame>) {
    this.reader = new FrameReader(queue, framing, (error) => {
      if (this.reader.position >= this.sentAt) this.damage ??= error;
    });
    this.unclaimed = new Unclaimed(this.reader);
  }

  get arrived(): Arrived {
    this.#quoteNewBytes();
    const first = this.#quoted.slice(0, this.#quotedCount);
    const count = this.reader.received - this.sentAt;
    return {
      count,
      first,
      taken: first.length < Math.min(count, MOST_QUOTED),
      madeFrame: this.#lastFrameStart >= this.sentAt,
      afterHalfFrame: this.#afterHalfFrame,
    };
  }

  /** From now until `endCall`, the call does the reading. A loop's read gives way at the next `catchUp`. */
  beginCall(): void {
    this.#inCall = true;
    this.#interruption = undefined;
  }

  endCall(): void {
    this.#inCall = false;
    this.unclaimed.wake();
  }

  /** Ends the running call's wait, once it has had the frames that are there. */
  interrupt(error: unknown): void {
    if (!this.#inCall) return;
    this.#interruption ??= { error };
    this.reader.refresh();
  }

  /** For a frame that is no part of a running call's reply. */
  setAside(frame: DecodedFrame<Frame>): void {
    this.unclaimed.add(frame);
    this.owed.note(frame);
  }

  /** Takes in all that has reached this machine, and sets its frames aside. Returns false if it cannot just now. */
  catchUp(): boolean {
    const collected = this.reader.collect();
    for (let frame = this.nextNow(); frame; frame = this.nextNow()) this.setAside(frame);
    this.#throwIfInterrupted();
    return collected;
  }

  /** Notes that a request is being sent. Call `catchUp` first. */
  markSending(): void {
    const { reader } = this;
    // A line error that no byte has followed is not this request's.
    if (reader.position === reader.received) reader.poll(() => reader.nextFrame());
    this.sentAt = reader.received;
    this.damage = undefined;
    this.#afterHalfFrame = reader.position < reader.received;
    this.#quotedCount = 0;
  }

  /** The next frame among the bytes that the port already has. */
  nextNow(): DecodedFrame<Frame> | undefined {
    return this.reader.poll(this.#takeForCall);
  }

  /** The next frame, or nothing at the time-out. */
  next(timeout: number, signal: AbortSignal | undefined): Promise<DecodedFrame<Frame> | undefined> {
    return this.reader.wait(this.#takeForCall, { timeout, signal });
  }

  /**
   * As many bytes as were sent, from the sending on. At the time-out it gives those that have come if they already
   * differ, and otherwise nothing. Bytes that differ may be another's frame, so they stay for the framing.
   * A line error is thrown, as no echo can follow it.
   */
  async nextEcho(sent: Uint8Array, timeout: number, signal?: AbortSignal): Promise<Uint8Array | undefined> {
    const { reader } = this;
    let wrong: Uint8Array | undefined;
    const take = (): Uint8Array | undefined => {
      this.#quoteNewBytes();
      // The LF of the last reply's CRLF, say, may have been on its way when the request went out.
      while (reader.peek()[0] !== sent[0] && reader.position >= this.sentAt && reader.dropFiller());
      const before = Math.max(this.sentAt - reader.position, 0);
      const start = reader.peek().subarray(before, before + sent.length);
      wrong =
        Buffer.compare(start, sent.subarray(0, start.length)) === 0 ? undefined : Uint8Array.from(start);
      if (wrong?.length === sent.length) return wrong;
      const bytes = reader.takeBytes(before + sent.length);
      if (bytes === undefined) return this.#throwIfInterrupted();
      if (before > 0) reader.reportFragment(bytes.slice(0, before));
      return bytes.subarray(before);
    };
    const room = reader.received - reader.position + sent.length;
    return (await reader.wait(take, { timeout, signal }, room)) ?? wrong;
  }

  /** Resolves once there may be another unclaimed frame. */
  async waitForUnclaimed(signal: AbortSignal | undefined): Promise<void> {
    if (this.#inCall) await this.unclaimed.changed();
    else await this.reader.wait(this.#takeForLoop, { signal });
  }

  readonly #takeForCall = (): DecodedFrame<Frame> | undefined => {
    this.#quoteNewBytes();
    const frame = this.reader.nextFrame();
    if (frame) this.#lastFrameStart = frame.start;
    return frame ?? this.#throwIfInterrupted();
  };

  readonly #takeForLoop = (): true | undefined => {
    if (this.#inCall) return true;
    const frame = this.reader.nextFrame();
    if (frame) this.setAside(frame);
    return frame && true;
  };

  #throwIfInterrupted(): undefined {
    if (this.#interruption) throw this.#interruption.error;
  }

  /** Copies the bytes that are new since the last look, before the framing takes them. */
  #quoteNewBytes(): void {
    const offset = this.sentAt + this.#quotedCount - this.reader.position;
    if (offset < 0 || this.#quotedCount === MOST_QUOTED) return;
    const bytes = this.reader.peek().subarray(offset, offset + MOST_QUOTED - this.#quotedCount);
    this.#quoted.set(bytes, this.#quotedCount);
    this.#quotedCount += bytes.length;
  }
}
