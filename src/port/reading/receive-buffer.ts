import { ByteQueue } from "../../base/byte-queue.js";
import type { TermiosError } from "../../base/error.js";
import { ArrivalTimes } from "./arrival-times.js";

/** Beyond this, the last range grows to cover the next. */
const MOST_ERROR_RANGES = 1024;
const BOUNDARY_COST = 128;

type MakeError = (partial: Uint8Array) => TermiosError;

/** A place in the stream that no frame may span: a reconnection, or a line error with what to throw. */
interface Boundary {
  readonly position: number;
  /** Milliseconds between the last byte and this. */
  readonly silence: number;
  readonly error: MakeError | undefined;
}

/** The bytes that have been received and not yet read, with their times and errors. */
export class ReceiveBuffer extends ByteQueue {
  readonly arrivals: ArrivalTimes = new ArrivalTimes();
  /** Those that no read has crossed, in order. */
  readonly boundaries: Boundary[] = [];
  /** The last byte to have come on this connection, or -1 if it was dropped unseen. */
  lastByte: number | undefined;
  /** A line error lies somewhere in each of these, so no result that has a byte of one is good. */
  readonly #errorRanges: { from: number; to: number; error: MakeError }[] = [];

  /** The bytes before the next boundary. */
  get available(): number {
    const boundary = this.boundaries[0];
    return boundary === undefined ? this.length : boundary.position - this.position;
  }

  /** About how much memory it takes. */
  get size(): number {
    return this.length + BOUNDARY_COST * this.boundaries.length;
  }

  get lastByteIfEmpty(): number | undefined {
    return this.length === 0 && this.boundaries.length === 0 ? this.lastByte : undefined;
  }

  override append(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.arrivals.noteChunk(this.received, this.position);
    this.lastByte = bytes[bytes.length - 1];
    super.append(bytes);
  }

  addBoundary(error?: MakeError): void {
    const position = this.received;
    if (error || this.boundaries.at(-1)?.position !== position)
      this.boundaries.push({ position, silence: this.arrivals.silenceUntil(performance.now()), error });
    if (error) this.arrivals.last = performance.now();
    this.lastByte = undefined;
  }

  /** Notes that a line error lies somewhere in the next `count` bytes to come. */
  addErrorRange(count: number, error: MakeError): void {
    const from = this.received;
    const last = this.#errorRanges[MOST_ERROR_RANGES - 1];
    if (last) last.to = Math.max(last.to, from + count);
    else this.#errorRanges.push({ from, to: from + count, error });
  }

  /** What to throw for a result made of the first `count` bytes, if anything. */
  errorIn(count: number): MakeError | undefined {
    const ranges = this.#errorRanges;
    while (ranges[0] !== undefined && ranges[0].to <= this.position) ranges.shift();
    return ranges[0] && count > 0 && ranges[0].from < this.position + count ? ranges[0].error : undefined;
  }

  override clear(): void {
    this.boundaries.length = 0;
    this.#errorRanges.length = 0;
    super.clear();
  }
}
