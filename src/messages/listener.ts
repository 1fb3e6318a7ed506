import type { TermiosError } from "../base/error.js";
import { type DecodedFrame, FrameReader, type Framing, type ReadQueue } from "../port/for-messages.js";
import { Unclaimed } from "./unclaimed.js";

/** How much of what follows a request is kept for an error message. */
const MOST_HEARD = 256;

/** What has come since a request was sent. */
export interface Heard {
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
export class Listener<Frame> {
  readonly unclaimed: Unclaimed<Frame>;
  readonly #reader: FrameReader<Frame>;
  #inCall = false;
  #interruption: TermiosError | undefined;
  #damage: TermiosError | undefined;
  /** The position in the stream at which the last request was sent. */
  #mark = 0;
  #afterHalfFrame = false;
  /** Where the last frame for a call began. */
  #lastStart = -1;
  readonly #heard = new Uint8Array(MOST_HEARD);
  #heardCount = MOST_HEARD;

  constructor(queue: ReadQueue, framing: Framing<Frame>) {
    this.#reader = new FrameReader(queue, framing, (error) => {
      this.#damage ??= error;
    });
    this.unclaimed = new Unclaimed(this.#reader);
  }

  /** When the line was last heard, by `performance.now()`. */
  get lastHeard(): number {
    return this.#reader.lastReceivedAt;
  }

  /** The first frame that was too long or damaged since the last request was sent. */
  get damage(): TermiosError | undefined {
    return this.#damage;
  }

  get heard(): Heard {
    this.#overhear();
    const first = this.#heard.slice(0, this.#heardCount);
    const count = this.#reader.received - this.#mark;
    return {
      count,
      first,
      taken: first.length < Math.min(count, MOST_HEARD),
      madeFrame: this.#lastStart >= this.#mark,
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
  interrupt(error: TermiosError): void {
    if (!this.#inCall) return;
    this.#interruption = error;
    this.#reader.refresh();
  }

  /** Fetches what the kernel has, without waiting to be told of it. */
  collect(): void {
    this.#reader.refresh();
  }

  /** Makes every whole frame that has come so far unclaimed, also those that are still in the kernel. */
  catchUp(): void {
    this.#reader.collect();
    for (let cut = this.nextNow(); cut; cut = this.nextNow()) this.unclaimed.add(cut);
    this.#giveUpIfInterrupted();
  }

  /** Makes a fragment of what `catchUp` has left. */
  dropHalfFrame(): void {
    this.#reader.dropPartial();
  }

  /** Notes that a request is being sent. */
  markSending(): void {
    const reader = this.#reader;
    // A line error that no byte has followed is not this request's.
    if (reader.position === reader.received) reader.poll(() => reader.nextFrame());
    this.#mark = reader.received;
    this.#afterHalfFrame = reader.position < reader.received;
    this.#heardCount = 0;
    this.#damage = undefined;
  }

  /** Whether a frame began after the last request was sent, as its reply must. */
  isFresh({ start }: DecodedFrame<Frame>): boolean {
    return start >= this.#mark;
  }

  /** The next frame among the bytes that the port already has. */
  nextNow(): DecodedFrame<Frame> | undefined {
    return this.#reader.poll(this.#forCall);
  }

  /** The next frame, or nothing at the time-out. */
  next(timeout: number, signal: AbortSignal | undefined): Promise<DecodedFrame<Frame> | undefined> {
    return this.#reader.wait(this.#forCall, { timeout, signal });
  }

  /** As many bytes as were sent, or nothing at the time-out. A line error is thrown, as no echo can follow it. */
  nextEcho(
    sent: Uint8Array,
    timeout: number,
    signal: AbortSignal | undefined,
  ): Promise<Uint8Array | undefined> {
    const reader = this.#reader;
    const take = (): Uint8Array | undefined => {
      this.#overhear();
      // The LF of the last reply's CRLF, say, may have been on its way when the request went out.
      while (reader.peek()[0] !== sent[0] && reader.dropFiller());
      return reader.takeBytes(sent.length) ?? this.#giveUpIfInterrupted();
    };
    return reader.wait(take, { timeout, signal }, sent.length);
  }

  /** Takes what has come of an echo that stopped short, if it already differs from what was sent. */
  takeWrongEcho(sent: Uint8Array): Uint8Array | undefined {
    const reader = this.#reader;
    const start = reader.peek().subarray(0, sent.length);
    if (Buffer.compare(start, sent.subarray(0, start.length)) === 0) return undefined;
    return reader.poll(() => reader.takeBytes(start.length));
  }

  /** Resolves once there may be another unclaimed frame. */
  async waitForUnclaimed(signal: AbortSignal | undefined): Promise<void> {
    if (this.#inCall) await this.unclaimed.changed();
    else await this.#reader.wait(this.#forLoop, { signal });
  }

  readonly #forCall = (): DecodedFrame<Frame> | undefined => {
    this.#overhear();
    const cut = this.#reader.nextFrame();
    if (cut !== undefined) this.#lastStart = cut.start;
    return cut ?? this.#giveUpIfInterrupted();
  };

  readonly #forLoop = (): true | undefined => {
    this.#overhear();
    if (this.#inCall) return true;
    const cut = this.#reader.nextFrame();
    if (cut !== undefined) this.unclaimed.add(cut);
    return cut && true;
  };

  #giveUpIfInterrupted(): undefined {
    if (this.#interruption) throw this.#interruption;
  }

  /** Copies the bytes that are new since the last look, before the framing takes them. */
  #overhear(): void {
    const offset = this.#mark + this.#heardCount - this.#reader.position;
    if (offset < 0 || this.#heardCount === MOST_HEARD) return;
    const bytes = this.#reader.peek().subarray(offset, offset + MOST_HEARD - this.#heardCount);
    this.#heard.set(bytes, this.#heardCount);
    this.#heardCount += bytes.length;
  }
}
