import { type FrameEnd, overlapOf, type ReadRule } from "./read-rules.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/**
 * Where the input stands among its frames. After a bad frame, the next read of the same kind skips to its end. Any
 * other read gets its bytes, and once one has taken some, the bad frame is forgotten.
 */
export class Resync {
  readonly #input: ReceiveBuffer;
  /** Where what is left of the bad frame starts. */
  #start = -1;
  #endsAt: FrameEnd | undefined;
  /** A read that allows more than this tries again instead. Infinite once the frame's start is gone. */
  #maxLength = 0;
  /** A silence before this position does not end it. */
  #earliestEnd = 0;
  /** The last byte that a framing took, and the position after it. */
  #previous: number | undefined;
  #afterPrevious = -1;

  constructor(input: ReceiveBuffer) {
    this.#input = input;
  }

  /** Whether the next bytes are the tail of a frame whose start has been dropped. */
  get torn(): boolean {
    return this.#start === this.#input.position && this.#maxLength === Number.POSITIVE_INFINITY;
  }

  get previous(): number | undefined {
    return this.#afterPrevious === this.#input.position ? this.#previous : undefined;
  }

  /** Call it before a framing takes `count` bytes. */
  notePrevious(count: number): void {
    this.#previous = this.#input.byteAt(count - 1);
    this.#afterPrevious = this.#input.position + count;
  }

  /** Says that the start of a frame is gone or, with `maxLength`, that the frame which is next has passed that. */
  begin(endsAt?: FrameEnd, maxLength?: number): void {
    this.#start = this.#input.position;
    this.#endsAt = endsAt;
    this.#maxLength = maxLength ?? Number.POSITIVE_INFINITY;
    this.#earliestEnd = this.#start + (maxLength === undefined ? 0 : maxLength + 1);
  }

  end(): void {
    this.#start = -1;
  }

  /** Drops what has come of the bad frame, if this read is to skip it, and says whether more is still to come. */
  holdsUp({ endsAt, maxLength }: ReadRule<unknown>): boolean {
    const input = this.#input;
    const { position } = input;
    if (this.#start !== position || endsAt === undefined) return false;
    if (maxLength > this.#maxLength || !Bun.deepEquals(endsAt, this.#endsAt)) return false;
    const { available, arrivals } = input;
    const bySilence = typeof endsAt === "number";
    const end = bySilence
      ? (arrivals.findSilence(endsAt, Math.max(this.#earliestEnd, position), position + available) ?? -1) -
        position
      : input.endOf(endsAt, 0, available);
    input.skip(end >= 0 ? end : Math.max(available - (bySilence ? 0 : overlapOf(endsAt)), 0));
    this.#start = end >= 0 ? -1 : input.position;
    this.#maxLength = Number.POSITIVE_INFINITY;
    return end < 0;
  }
}
