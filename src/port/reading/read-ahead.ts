import type { Transport } from "../../transport/index.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/** A line at the wrong rate is all errors. They count towards a full buffer too. */
const MOST_BOUNDARIES = 1024;
/** More than any transport and the kernel can hold together. */
const MOST_COLLECTED = 24 * 2 ** 20;
/** A tty holds 4,096 bytes before it throttles the sender, and marking errors can triple a byte. */
export const LARGEST_BATCH = 1024;

/** The time of what is not due at all. */
export const NEVER: number = Number.POSITIVE_INFINITY;

/** Where input comes from. */
export interface InputSource {
  /** How many milliseconds input may be left to gather, if the port has a `readInterval`. */
  readonly readInterval?: number | undefined;
  readonly transport?: Pick<Transport, "inputPaused" | "mostUnread" | "watchInput"> | undefined;
  /** Moves waiting bytes into the input until it holds `limit`. Returns whether the kernel may have more. */
  receive(limit: number): boolean;
}

/** Moves input into the buffer, and sets a timer for the reads that no readiness event will prompt. */
export class ReadAhead {
  /** The kernel may hold unread bytes. Epoll is edge-triggered, so no event will report them. */
  behind = false;
  readonly #source: InputSource;
  readonly #input: ReceiveBuffer;
  readonly #wake: () => void;
  /** When the next batch is due. Until then the transport is not watched for input. */
  #batchDue = NEVER;
  #batching = false;
  /** From when on bytes that turn up may have been kept waiting by a busy event loop. */
  #overdueFrom = NEVER;
  #silenceDue = NEVER;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerDue = NEVER;

  constructor(source: InputSource, input: ReceiveBuffer, wake: () => void) {
    this.#source = source;
    this.#input = input;
    this.#wake = wake;
  }

  /** Whether the kernel may have had input for a while. */
  get late(): boolean {
    return this.behind || this.#batching || performance.now() >= this.#overdueFrom;
  }

  isFull(limit: number): boolean {
    return this.#input.length >= limit || this.#input.boundaries.length >= MOST_BOUNDARIES;
  }

  /** Takes in what the kernel has, until the buffer holds `limit`. */
  fill(limit: number): void {
    if (this.isFull(limit)) this.behind = true;
    else this.#receive(limit);
  }

  /** Takes in all that has reached this machine, room or no room. Returns false if it cannot just now. */
  collect(): boolean {
    const input = this.#input;
    // What goes beyond that has come since, and a flood would never end.
    const { mostUnread = MOST_COLLECTED } = this.#source.transport ?? {};
    const most = Math.min(input.size + mostUnread, MOST_COLLECTED);
    // Only a read that gets nothing proves that the kernel has no more.
    for (let before = -1; before < input.size && input.size < most; this.#receive(most)) before = input.size;
    return !this.#source.transport?.inputPaused;
  }

  /** Sets the timer for the next batch or the end of a silence. Only the kernel, asked then, proves a silence. */
  schedule(silenceDue: number, mayBatch: boolean): void {
    // A batch that is longer than a silence would hide it.
    const batches = mayBatch && (this.#batchDue === NEVER || this.#batchDue <= silenceDue);
    if (!batches || this.behind) this.#batchDue = NEVER;
    if (this.#batching !== (this.#batchDue !== NEVER)) {
      this.behind ||= this.#batching && !batches;
      const { transport } = this.#source;
      transport?.watchInput?.(this.#batching);
      this.#batching = transport?.watchInput !== undefined && !this.#batching;
    }
    if (silenceDue !== this.#silenceDue)
      this.#overdueFrom = silenceDue > performance.now() ? silenceDue : NEVER;
    this.#silenceDue = silenceDue;
    const due = this.#batching ? this.#batchDue : silenceDue;
    if (due === this.#timerDue) return;
    clearTimeout(this.#timer);
    this.#timerDue = due;
    if (due === NEVER) return;
    this.#timer = setTimeout(this.#onTimer, Math.max(Math.ceil(due - performance.now()), 1)).unref();
  }

  readonly #onTimer = (): void => {
    this.#timerDue = NEVER;
    this.#wake();
  };

  #receive(limit: number): void {
    const input = this.#input;
    const source = this.#source;
    const { received, arrivals } = input;
    const { last } = arrivals;
    arrivals.late = this.late;
    this.behind = source.receive(limit);
    const count = input.received - received;
    if (!this.behind && count === 0 && !source.transport?.inputPaused)
      arrivals.quietUntil = performance.now();
    const interval = count > 0 ? source.readInterval : undefined;
    // Over USB or a network the baud rate may mean nothing, so the rate that is seen limits a batch too.
    const delay = interval
      ? Math.floor(Math.min(interval, ((arrivals.last - last) * LARGEST_BATCH) / count))
      : 0;
    this.#batchDue = delay > 0 ? arrivals.last + delay : NEVER;
  }
}
