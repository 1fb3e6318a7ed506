const SMALLEST_STORE = 256;
/** A store that has grown past this for one long frame is let go once it is empty. */
const LARGEST_KEPT_STORE = 256 * 1024;
/** Up to this many bytes, a loop is cheaper than a call into the runtime. */
const FEW = 32;
const EMPTY = Buffer.alloc(0);

/** Bytes, first in and first out. They are in one block, so memory does not depend on how small the pieces were. */
export class ByteQueue {
  #store: Buffer = EMPTY;
  #start = 0;
  #end = 0;
  #position = 0;
  #pinned = false;

  get length(): number {
    return this.#end - this.#start;
  }

  /** How many bytes have ever left. */
  get position(): number {
    return this.#position;
  }

  /** How many bytes have ever come. */
  get received(): number {
    return this.#position + this.length;
  }

  append(bytes: Uint8Array): void {
    if (this.#end + bytes.length > this.#store.length) this.#makeRoom(bytes.length);
    const store = this.#store;
    const end = this.#end;
    if (bytes.length > FEW) store.set(bytes, end);
    else for (let index = 0; index < bytes.length; index++) store[end + index] = bytes[index] as number;
    this.#end += bytes.length;
  }

  byteAt(index: number): number | undefined {
    return index < this.length ? this.#store[this.#start + index] : undefined;
  }

  /** The first bytes, valid until the next `append`. Not a Buffer, whose `slice` does not copy. */
  peek(count: number = this.length): Uint8Array {
    return new Uint8Array(this.#store.buffer, this.#store.byteOffset + this.#start, count);
  }

  /** Keeps what `peek` has given valid for good. */
  pin(): void {
    this.#pinned = true;
  }

  text(count: number, encoding: "utf8" | "latin1"): string {
    return this.#store.toString(encoding, this.#start, this.#start + count);
  }

  /** The first bytes, in a buffer of their own. */
  copy(count: number): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(count);
    const store = this.#store;
    const start = this.#start;
    if (count > FEW) store.copy(bytes, 0, start, start + count);
    else for (let index = 0; index < count; index++) bytes[index] = store[start + index] as number;
    return bytes;
  }

  take(count: number): Uint8Array<ArrayBuffer> {
    const bytes = this.copy(count);
    this.skip(count);
    return bytes;
  }

  skip(count: number): void {
    this.#position += count;
    this.#start += count;
    if (this.#start < this.#end) return;
    if (this.#store.length > LARGEST_KEPT_STORE) this.#store = EMPTY;
    else if (this.#pinned) return;
    this.#start = 0;
    this.#end = 0;
  }

  clear(): void {
    this.skip(this.length);
  }

  /** Where the first delimiter to be complete ends, among the bytes from `from` up to `to`, or -1. */
  endOf(delimiters: readonly Uint8Array[], from: number, to: number): number {
    if (delimiters.length === 1) return this.#endOfOne(delimiters[0] as Uint8Array, from, to);
    // In growing steps, or one that never comes would be sought through the whole buffer for every frame.
    for (let step = SMALLEST_STORE; ; step *= 2) {
      const limit = Math.min(from + step, to);
      const ends = delimiters.map((one) => this.#endOfOne(one, from, limit)).filter((end) => end >= 0);
      if (ends.length > 0) return Math.min(...ends);
      if (limit === to) return -1;
    }
  }

  #endOfOne(delimiter: Uint8Array, from: number, to: number): number {
    if (delimiter.length === 1) return this.#endOfByte(delimiter[0] as number, from, to);
    const index = this.#store.subarray(this.#start + from, this.#start + to).indexOf(delimiter);
    return index < 0 ? index : from + index + delimiter.length;
  }

  /** The byte is put at the limit for a moment, since a view to bound the search costs as much as a line. */
  #endOfByte(byte: number, from: number, to: number): number {
    const store = this.#store;
    const limit = this.#start + to;
    if (to - from <= FEW) {
      for (let at = this.#start + from; at < limit; at++) if (store[at] === byte) return at - this.#start + 1;
      return -1;
    }
    const saved = store[limit];
    if (saved !== undefined) store[limit] = byte;
    const index = store.indexOf(byte, this.#start + from);
    if (saved !== undefined) store[limit] = saved;
    return index < 0 || index >= limit ? -1 : index - this.#start + 1;
  }

  /** Leaves half the store free, so that each byte is moved a constant number of times on average. */
  #makeRoom(extra: number): void {
    const { length } = this;
    const wanted = Math.max(2 * (length + extra), SMALLEST_STORE);
    const store = this.#pinned || wanted > this.#store.length ? Buffer.allocUnsafeSlow(wanted) : this.#store;
    this.#store.copy(store, 0, this.#start, this.#end);
    this.#store = store;
    this.#pinned = false;
    this.#start = 0;
    this.#end = length;
  }
}
