import type { DecodedFrame } from "./frame-reader.js";

/** A device that has been dead for longer than this many requests will not answer the oldest. */
const MOST_OWED = 256;
/** How long a call that was sent only once can hold up the next. Its caller may have aborted it just to get on. */
export const LONGEST_WAIT = 5000;

/** A method's type, so that a `Conversation<Buffer>` is still a `Conversation<Uint8Array>`. */
type Test<Frame> = { test(frame: Frame): boolean }["test"];

/** What makes the reply to one call. */
export interface Expectation<Frame> {
  /** Which frames before the last belong to it. Without this, it is one frame. */
  readonly belongs?: Test<Frame> | undefined;
  /** Which frame ends it. Without this, no reply is expected. */
  readonly ends?: Test<Frame> | undefined;
  /** The milliseconds that it may take. */
  readonly limit: number;
}

/** One sending that has had no reply. */
interface Owed<Frame> {
  readonly call: Expectation<Frame>;
  /** Where in the stream it was sent. */
  readonly sentAt: number;
  /** Until when the next request waits for the reply, and for how long again after an earlier one has come. */
  waitUntil: number;
  waitAgain: number;
  /** The same after an abort, for a next request whose own time-out is no shorter. */
  abortedUntil?: number;
  /** It counts as lost after one wait. If it stayed owed, each later reply would be taken for it. */
  forgetAfterWait: boolean;
}

/**
 * Counts the replies that may still come. A device answers in order, so a frame is the reply to the oldest sending
 * whose test it passes.
 */
export class OwedReplies<Frame> {
  /** The first frame of a reply of several that began before the running attempt. Empty if that is not known. */
  begun: Uint8Array | undefined;
  /** When an owed reply last came. */
  lastCame = Number.NEGATIVE_INFINITY;
  #owed: Owed<Frame>[] = [];

  get empty(): boolean {
    return this.#owed.length === 0;
  }

  /** Until when, by `performance.now()`, a request waits. An aborted call holds it up until `latest` at most. */
  waitUntil(latest: number): number {
    return this.#owed.reduce(
      (time, { waitUntil, abortedUntil = time }) => Math.max(time, waitUntil, Math.min(abortedUntil, latest)),
      Number.NEGATIVE_INFINITY,
    );
  }

  add(call: Expectation<Frame>, sentAt: number): void {
    const owed = { call, sentAt, waitUntil: Number.NEGATIVE_INFINITY, waitAgain: 0, forgetAfterWait: false };
    if (this.#owed.push(owed) > MOST_OWED) this.#owed.shift();
  }

  /** A frame has come that does not end the running call, whose test `failed` on it, if there is one. */
  note({ frame, start, bytes }: DecodedFrame<Frame>, failed?: unknown): void {
    const index = this.#owed.findIndex(
      ({ call: { ends }, sentAt }) => start >= sentAt && ends !== failed && passes(ends, frame),
    );
    if (index >= 0) this.#remove(index);
    else if (!failed && !this.begun && passes(this.#owed.at(-1)?.call.belongs, frame)) this.begun = bytes;
  }

  /** A frame has ended the running call. Returns the earlier call or attempt whose reply it may be instead. */
  claim(frame: Frame, { ends }: Expectation<Frame>): Expectation<Frame> | undefined {
    if (this.empty) return undefined;
    this.#owed = this.#owed.filter(({ call }) => call.ends === ends || passes(call.ends, frame));
    const call = this.#owed[0]?.call;
    this.#remove(0);
    return call;
  }

  /** The next request waits once for every reply, and then they count as lost. */
  awaitAll(milliseconds: number): void {
    const waitUntil = performance.now() + milliseconds;
    for (const owed of this.#owed)
      Object.assign(owed, { waitUntil, waitAgain: milliseconds, forgetAfterWait: true });
  }

  /** The next request waits for the replies to a call that has failed, or to all such calls. */
  awaitFailed(milliseconds: number, call?: Expectation<Frame>): void {
    const waitUntil = performance.now() + milliseconds;
    for (const owed of this.#owed.filter((one) => !call || one.call === call)) {
      owed.waitUntil = Math.max(owed.waitUntil, waitUntil);
      owed.waitAgain = milliseconds;
    }
  }

  /** The call has failed before its `deadline`. */
  awaitAborted(call: Expectation<Frame>, deadline: number): void {
    const time = Math.min(deadline, performance.now() + LONGEST_WAIT);
    for (const owed of this.#owed) if (owed.call === call) owed.abortedUntil = time;
  }

  /** Bytes have been dropped that may have been a frame of the reply to an earlier attempt. */
  losePart(): void {
    if (this.#owed.at(-1)?.call.belongs) this.begun ??= new Uint8Array(0);
  }

  /** The next call is about to be sent, and has `waited` for what is owed or need not. */
  beginCall(waited: boolean): void {
    this.begun = undefined;
    if (this.empty || !waited) return;
    this.#owed = this.#owed.filter(({ forgetAfterWait }) => !forgetAfterWait);
    for (const owed of this.#owed) owed.waitAgain = 0;
  }

  #remove(index: number): void {
    this.#owed.splice(index, 1);
    this.begun = undefined;
    this.lastCame = performance.now();
    for (const owed of this.#owed) if (owed.waitAgain > 0) owed.waitUntil = this.lastCame + owed.waitAgain;
  }
}

/** The test's call has ended, so there is nobody to tell if it throws. */
function passes<Frame>(test: Test<Frame> | undefined, frame: Frame): boolean {
  try {
    return Boolean(test?.(frame));
  } catch {
    return false;
  }
}
