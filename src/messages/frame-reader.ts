import type { TermiosError } from "../base/error.js";
import { NO_OPTIONS, type WaitOptions } from "../base/waiting.js";
import {
  exactRule,
  type Found,
  type Framing,
  type OnDamage,
  type PortReader,
  type ReadRule,
} from "../port/for-messages.js";

/** A frame, the position of its first byte in the stream, and the bytes that it was made from. */
export interface DecodedFrame<Frame> {
  readonly frame: Frame;
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** A conversation's access to its port's input. `nextFrame`, `takeBytes` and `dropFiller` belong inside a `take`. */
export class FrameReader<Frame> {
  readonly #queue: PortReader;
  readonly #rule: ReadRule<DecodedFrame<Frame>>;
  readonly #onDamage: OnDamage;

  constructor(queue: PortReader, framing: Framing<Frame>, onDamage: OnDamage) {
    const rule = queue.ruleFor(framing, NO_OPTIONS);
    this.#queue = queue;
    this.#onDamage = onDamage;
    this.#rule = {
      ...rule,
      decode(input, context) {
        const found = rule.decode(input, context);
        if (found === undefined || !("frame" in found)) return found;
        const { frame, length } = found;
        return { frame: { frame, start: context.position, bytes: input.copy(length) }, length };
      },
    };
  }

  get path(): string {
    return this.#queue.host.path;
  }

  /** The position of the first unread byte in the stream. */
  get position(): number {
    return this.#queue.input.position;
  }

  /** The position of the next byte to come. */
  get received(): number {
    return this.#queue.input.received;
  }

  /** When the line last had input, by `performance.now()`. */
  get lastReceivedAt(): number {
    return this.#queue.input.arrivals.last;
  }

  /** Whether there may be frames that are held back until the event loop has turned. */
  get yielding(): boolean {
    return this.#queue.decoder.yielding;
  }

  /** The unread bytes, valid until more come. */
  peek(): Uint8Array {
    return this.#queue.input.peek();
  }

  /** Takes in all that has reached this machine, wherever it waits. Returns false if it cannot just now. */
  collect(): boolean {
    return this.#queue.collect();
  }

  /** Runs a waiting `take` again. */
  refresh(): void {
    this.#queue.fill();
  }

  /** Runs `take` now, unless a read of the port is waiting. */
  poll<Result>(take: () => Result | undefined): Result | undefined {
    return this.#queue.poll({ take: () => boxed(take()) })?.frame;
  }

  /**
   * Runs `take` in its turn and at each change, until it gives a result. At the time-out it gives nothing.
   * With a time-out, `readInterval` does not slow it.
   */
  wait<Result>(
    take: () => Result | undefined,
    options: WaitOptions,
    room: number = this.#rule.room,
  ): Promise<Result | undefined> {
    return this.#queue.wait(
      { room, urgent: options.timeout !== undefined, take: () => boxed(take()) },
      options,
    );
  }

  nextFrame(): DecodedFrame<Frame> | undefined {
    return this.#queue.decoder.take(this.#rule, this.#onDamage)?.frame;
  }

  /** Exactly so many bytes, once they are there. A line error before that is thrown. */
  takeBytes(count: number): Uint8Array | undefined {
    return this.#queue.decoder.take(exactRule(count, NO_OPTIONS))?.frame;
  }

  /** Drops the next byte if it is one that the framing expects between frames, and says whether it was. */
  dropFiller(): boolean {
    return this.#queue.decoder.dropFiller(this.#rule);
  }

  /** Keeps half a frame from joining what comes next, and says whether there is one. */
  endFrame(): boolean {
    return this.#queue.decoder.endFrame();
  }

  reportFragment(bytes: Uint8Array, error?: TermiosError): void {
    this.#queue.host.dropped(bytes, error);
  }
}

function boxed<Result>(frame: Result | undefined): Found<Result> {
  return frame === undefined ? undefined : { frame };
}
