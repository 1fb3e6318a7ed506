import { ByteQueue } from "../../../base/byte-queue.js";
import type { Connection } from "../connection.js";
import { escapeData, IAC } from "./telnet.js";

/** Escaping more than the kernel is likely to take would be wasted. */
const SLICE = 16_384;

type Wire = Pick<Connection, "write" | "unacknowledged">;

/** Puts data and commands on the wire so that neither splits the other, and keeps count of which is which. */
export class Outbox {
  readonly #wire: Wire;
  /** Commands, and the second half of a doubled byte. They go before any more data. */
  readonly #owed = new ByteQueue();
  #written = 0;
  /** The places in the stream of the bytes that are not the program's, in order. */
  #overhead: number[] = [];
  #pruneAt = SLICE;

  constructor(wire: Wire) {
    this.#wire = wire;
  }

  command(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at++) this.#overhead.push(this.#written + this.#owed.length + at);
    this.#owed.append(bytes);
    this.flush();
  }

  /** Returns whether all that was owed has gone. */
  flush(): boolean {
    if (this.#owed.length > 0) this.#owed.skip(this.#write(this.#owed.peek()));
    if (this.#overhead.length > this.#pruneAt) this.#prune();
    return this.#owed.length === 0;
  }

  /** Returns how many bytes were taken. */
  data(bytes: Uint8Array): number {
    let taken = 0;
    while (taken < bytes.length && this.flush()) {
      const escaped = escapeData(bytes.subarray(taken, taken + SLICE));
      const start = this.#written;
      const count = this.#write(escaped);
      const sent = escaped.subarray(0, count);
      taken += count;
      for (let at = sent.indexOf(IAC); at >= 0; at = sent.indexOf(IAC, at + 2)) {
        // The first of the pair counts as the extra one: the server has the byte only once it has both.
        this.#overhead.push(start + at);
        if (at + 1 < count) taken--;
        else this.#owed.append(Uint8Array.of(IAC));
      }
      if (count < escaped.length) break;
    }
    return taken;
  }

  /** How many of the program's bytes are among the last `count` that were written, or still owed. */
  payloadAmong(count: number): number {
    const overhead = this.#overhead.length - this.#firstFrom(this.#written - count);
    return count + this.#owed.length - overhead;
  }

  #write(bytes: Uint8Array): number {
    const count = this.#wire.write(bytes);
    this.#written += count;
    return count;
  }

  #firstFrom(place: number): number {
    return this.#overhead.findLastIndex((each) => each < place) + 1;
  }

  #prune(): void {
    this.#overhead = this.#overhead.slice(this.#firstFrom(this.#written - this.#wire.unacknowledged()));
    this.#pruneAt = 2 * this.#overhead.length + SLICE;
  }
}
