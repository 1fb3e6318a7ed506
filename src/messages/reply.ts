import type { DecodedFrame } from "./frame-reader.js";
import type { Input } from "./input.js";
import type { Settings } from "./options.js";
import type { Expectation } from "./owed-replies.js";

/** Bounds on a reply that no `timeout` ends. */
const MOST_FRAMES = 100_000;
const MOST_BYTES = 16 * 2 ** 20;

/** The reply to one sending, as it comes in. */
export class Reply<Frame> {
  readonly frames: DecodedFrame<Frame>[] = [];
  complete = false;
  /** An earlier call, or this one if it was an earlier attempt, whose reply this may be instead. */
  earlier: Expectation<Frame> | undefined;
  readonly #input: Input<Frame>;
  readonly #call: Expectation<Frame>;
  readonly #idleTimeout: number;
  readonly #latest: number;
  #idleAt: number;
  #bytes = 0;

  constructor(input: Input<Frame>, call: Expectation<Frame>, { timeout, idleTimeout }: Settings) {
    const now = performance.now();
    this.#input = input;
    this.#call = call;
    this.#idleTimeout = idleTimeout;
    this.#latest = now + timeout;
    this.#idleAt = now + idleTimeout;
  }

  /** By `performance.now()`. */
  get deadline(): number {
    return Math.min(this.#latest, this.#idleAt);
  }

  /** Whether the deadline is that of `idleTimeout`. */
  get idle(): boolean {
    return this.#idleAt < this.#latest;
  }

  get tooLong(): boolean {
    return (
      !this.complete &&
      this.#latest === Number.POSITIVE_INFINITY &&
      (this.frames.length > MOST_FRAMES || this.#bytes > MOST_BYTES)
    );
  }

  /** Reads until it is complete, too long or too late. */
  async gather(signal: AbortSignal | undefined): Promise<void> {
    const input = this.#input;
    while (!this.complete && !this.tooLong) {
      const { deadline } = this;
      const time = deadline - performance.now();
      if (time > 0) {
        const frame = await input.next(time, signal);
        if (frame) this.#offer(frame);
      } else {
        await this.#offerTheRest(signal);
        if (this.deadline === deadline) return;
      }
    }
  }

  /** What came in time counts, even if the event loop was too busy to notice it or to decode it. */
  async #offerTheRest(signal: AbortSignal | undefined): Promise<void> {
    const { reader } = this.#input;
    reader.collect();
    for (const end = reader.received; !this.complete && reader.position < end; ) {
      const frame = this.#input.nextNow();
      if (frame) this.#offer(frame);
      else if (!reader.yielding) return;
      else {
        await new Promise(setImmediate);
        signal?.throwIfAborted();
      }
    }
  }

  /** Takes a frame, or leaves it unclaimed. */
  #offer(decoded: DecodedFrame<Frame>): void {
    const input = this.#input;
    if (decoded.start < input.sentAt) {
      input.setAside(decoded);
      return;
    }
    const { belongs, ends } = this.#call;
    let accepted = false;
    try {
      this.complete = Boolean(ends?.(decoded.frame));
      accepted = this.complete || Boolean(belongs?.(decoded.frame));
    } finally {
      if (accepted) this.#add(decoded);
      else input.unclaimed.add(decoded);
    }
    if (this.complete) this.#end(decoded.frame);
    else input.owed.note(decoded, ends);
  }

  /** Leaves its frames unclaimed. */
  giveUp(): void {
    for (const frame of this.frames.splice(0)) this.#input.unclaimed.add(frame);
  }

  #add(decoded: DecodedFrame<Frame>): void {
    this.frames.push(decoded);
    this.#bytes += decoded.bytes.length;
    this.#idleAt = performance.now() + this.#idleTimeout;
  }

  #end(last: Frame): void {
    const { owed } = this.#input;
    const { begun } = owed;
    this.earlier = owed.claim(last, this.#call);
    // An earlier attempt had the start of a reply. Unless this starts the same way, it may be only the rest.
    if (!this.earlier || !begun || Buffer.compare(begun, (this.frames[0] as DecodedFrame<Frame>).bytes) === 0)
      return;
    this.giveUp();
    this.complete = false;
    this.earlier = undefined;
  }
}
