import { ByteQueue } from "../../../base/byte-queue.js";
import type { LineErrorKind } from "../../../base/error.js";
import type { InputSink } from "../../transport.js";

/** More than the kernel would have kept, which is 1.3 MB at best. */
const CAPACITY = 2 * 2 ** 20;
/** Once it has overflowed it waits for this much room, or every small chunk would land between two gaps. */
const ROOM_TO_RESUME = 65_536;
/** What a line error counts as, so that a line that is all errors fills this too. */
const ERROR_COST = 128;

/**
 * Holds input for which the port has no room, where the kernel would lose it without a word.
 * What does not fit here either is lost too, but at a known place.
 */
export class OverflowBuffer implements InputSink {
  /** Whether an overrun fails the read that reaches it. */
  failing = false;
  readonly #sink: InputSink;
  readonly #bytes = new ByteQueue();
  readonly #errors: { position: number; error: Parameters<InputSink["lineError"]> }[] = [];
  #room = 0;
  #dropping = false;

  constructor(sink: InputSink) {
    this.#sink = sink;
  }

  get holds(): boolean {
    return this.#bytes.length > 0 || this.#errors.length > 0;
  }

  /** Passes on up to `room` bytes, now or as they come, and stops at an error. Returns the room that is left. */
  release(room: number): number {
    const bytes = this.#bytes;
    for (this.#room = room; this.#room > 0 && this.holds; ) {
      const next = this.#errors[0];
      const count = Math.min((next?.position ?? bytes.received) - bytes.position, this.#room);
      if (next && count === 0) {
        this.#errors.shift();
        this.#sink.lineError(...next.error);
        if (next.error[1]) this.#room = 0;
      } else {
        const chunk = bytes.peek(count);
        bytes.skip(count);
        this.#room -= count;
        this.#sink.data(chunk);
      }
    }
    if (!this.holds) this.#dropping = false;
    return this.#room;
  }

  data(bytes: Uint8Array): void {
    const count = this.holds ? 0 : Math.min(bytes.length, Math.max(this.#room, 0));
    this.#room -= count;
    if (count > 0) this.#sink.data(count === bytes.length ? bytes : bytes.subarray(0, count));
    if (count < bytes.length && this.#admit(bytes.length - count)) this.#bytes.append(bytes.subarray(count));
  }

  lineError(kind: LineErrorKind, fails: boolean, span?: number): void {
    if (this.#admit(ERROR_COST))
      this.#errors.push({ position: this.#bytes.received, error: [kind, fails, span] });
    this.release(this.#room);
  }

  clear(): void {
    this.#bytes.clear();
    this.#errors.length = 0;
    this.#dropping = false;
  }

  #admit(cost: number): boolean {
    const size = this.#bytes.length + ERROR_COST * this.#errors.length;
    const fits = size + cost + (this.#dropping ? ROOM_TO_RESUME : 0) <= CAPACITY;
    if (!fits && !this.#dropping)
      this.#errors.push({ position: this.#bytes.received, error: ["overrun", this.failing] });
    this.#dropping = !fits;
    return fits;
  }
}
