import { TermiosError } from "../../base/error.js";
import { printable } from "../../base/text.js";
import { timedOut, type WaitOptions } from "../../base/waiting.js";
import { type Call, CallQueue } from "../call-queue.js";
import { traceFailure } from "../tracing/tracer.js";
import { type FrameEnd, type ReadRule, TOO_LONG } from "./read-rules.js";
import { ReceiveBuffer } from "./receive-buffer.js";
import { SpoiledFrame } from "./spoiled-frame.js";

/** A line at the wrong rate is all errors. They count towards a full buffer too. */
const MOST_BOUNDARIES = 1024;

/** What a reader needs of its port. */
export interface ReadHost {
  readonly path: string;
  /** While the device is away, a sentence that says so. */
  readonly absence?: string | undefined;
  /** Whether `receive` cannot get at waiting bytes just now. */
  readonly deaf?: boolean;
  /** Moves waiting bytes into the input until it holds `limit`. Returns whether the kernel may have more. */
  receive(limit: number): boolean;
  /** Told of bytes that belong to no frame, and of the error that a read went past, if there was one. */
  dropped(fragment: Uint8Array, error?: TermiosError): void;
}

/** The first call's wait for the silence that ends its frame. */
interface SilenceWait {
  readonly gap: number;
  /** The end of the stream when the wait began. */
  readonly from: number;
  /** From when on bytes that turn up may have been kept waiting by a busy event loop. */
  readonly doubtFrom: number;
  timer: ReturnType<typeof setTimeout>;
}

/** Whether an error is the normal end of a loop of reads. */
export function endsLoop(error: unknown): boolean {
  return error instanceof TermiosError && error.code === "ERR_PORT_CLOSED";
}

/** Reads ahead into a bounded buffer, and serves read calls from it in order. */
export class ReadQueue {
  readonly input: ReceiveBuffer = new ReceiveBuffer();
  readonly #host: ReadHost;
  readonly #capacity: number;
  readonly #calls = new CallQueue<ReadRule<unknown>>((call, aborted) => this.#expire(call, aborted));
  /** The kernel may hold bytes of which it will not tell again. */
  #behind = false;
  #catchUp: ReturnType<typeof setImmediate> | undefined;
  #silence: SilenceWait | undefined;
  #spoiled: SpoiledFrame | undefined;
  #end: TermiosError | undefined;

  constructor(host: ReadHost, capacity: number) {
    this.#host = host;
    this.#capacity = capacity;
  }

  get path(): string {
    return this.#host.path;
  }

  /** Whether it has stopped collecting for lack of room. */
  get full(): boolean {
    return this.input.length >= this.#limit();
  }

  /** Whether the kernel may hold more than the last `fill` took. */
  get behind(): boolean {
    return this.#behind;
  }

  /** Whether nothing more will ever come. */
  get ended(): boolean {
    return this.#end !== undefined;
  }

  /** Whether the next bytes are the tail of a frame whose start has been dropped. */
  get torn(): boolean {
    return this.#spoiled?.torn === true;
  }

  read<Result>(rule: ReadRule<Result>, options: WaitOptions): Promise<Result> {
    const ready = this.readNow(rule, options);
    if (ready !== undefined) return Promise.resolve(ready);
    const result = this.#calls.add<Result>(rule, options);
    if (this.#calls.first?.next === undefined) this.#serve();
    return result;
  }

  /** The result if it is already buffered and no earlier call is waiting; may throw. */
  readNow<Result>(rule: ReadRule<Result>, options: WaitOptions): Result | undefined {
    options.signal?.throwIfAborted();
    if (this.#calls.first !== undefined || this.input.length === 0) return undefined;
    try {
      return this.#take(rule, false);
    } catch (error) {
      traceFailure(error);
      throw error;
    } finally {
      this.#resumeIfRoom();
    }
  }

  /** Collects what the kernel has, and serves calls with it. `extra` lets the buffer grow past its limit. */
  fill(extra = 0): void {
    const { input } = this;
    const { received, arrivals } = input;
    const limit = this.#limit() + extra;
    if (!this.#behind) this.#spoiled?.noteSilence();
    arrivals.collectLate(
      this.#behind || (this.#silence !== undefined && performance.now() >= this.#silence.doubtFrom),
    );
    this.#behind = input.length >= limit || this.#host.receive(limit);
    if (!this.#behind && input.received === received && !this.#host.deaf) arrivals.noteQuiet();
    this.#serve();
  }

  /** No frame joins what has come so far with what comes next. */
  cut(): void {
    this.input.addBoundary();
    this.#serve();
  }

  /** What is buffered can still be read; after that, reads reject with `error`. */
  finish(error: TermiosError): void {
    this.#end = error;
    this.#serve();
  }

  discard(): void {
    this.input.clear();
    this.#spoiled = undefined;
    this.#serve();
  }

  reportFragment(bytes: Uint8Array, error?: TermiosError): void {
    this.#host.dropped(bytes, error);
  }

  /** Says that the start of a frame has just been dropped, and what would end it, if that is known. */
  tear(endsAt?: FrameEnd): void {
    this.#spoiled = new SpoiledFrame(this.input, endsAt);
  }

  /** Goes past the next boundary. It returns a line error, and reports what a reconnection has cut off. */
  crossBoundary(endsAt?: FrameEnd): TermiosError | undefined {
    const makeError = this.input.boundaries[0]?.error;
    const partial = this.input.crossBoundary();
    const error = makeError?.(partial);
    this.#spoiled = undefined;
    // What follows a break starts afresh, but what follows a damaged byte is the tail of its frame.
    if (error && error.kind !== "break") this.tear(endsAt);
    if (!error && partial.length > 0) this.#host.dropped(partial);
    return error;
  }

  #limit(): number {
    if (this.input.boundaries.length >= MOST_BOUNDARIES) return 0;
    return Math.max(this.#capacity, this.#calls.first?.job.room ?? 0);
  }

  #serve(silent = false): void {
    for (let call = this.#calls.first; call; call = this.#calls.first) {
      try {
        const result = this.#take(call.job, silent);
        if (result !== undefined) this.#calls.resolve(call, result);
        else if (this.#end) this.#calls.reject(call, this.#end);
        else break;
      } catch (error) {
        this.#calls.reject(call, error);
      }
      silent = false;
      this.#stopListening();
    }
    this.#listenForSilence();
    this.#resumeIfRoom();
  }

  #take<Result>(rule: ReadRule<Result>, silent: boolean): Result | undefined {
    const { input } = this;
    for (;;) {
      const boundary = input.boundaries[0];
      const { endsAt } = rule;
      const quiet = boundary
        ? typeof endsAt === "number" && boundary.silence >= endsAt
        : silent || this.#end !== undefined;
      const result = this.#spoiled?.holdsUp(rule) ? undefined : this.#takeSound(rule, quiet);
      if (result === TOO_LONG) throw this.#tooLong(rule);
      if (result !== undefined || input.boundaries.length === 0) return result;
      const error = this.crossBoundary(endsAt);
      if (error) throw error;
    }
  }

  /** Throws in place of a result that may hold a damaged byte. */
  #takeSound<Result>(rule: ReadRule<Result>, silent: boolean): ReturnType<ReadRule<Result>["take"]> {
    const { input } = this;
    if (!input.hasSuspects || rule.runsFraming) return rule.take(input, silent);
    const { position } = input;
    const bytes = input.view(0, input.available);
    const result = rule.take(input, silent);
    const error = input.suspicionOn(position, input.position);
    if (error) throw error(bytes.slice(0, input.position - position));
    return result;
  }

  /** Not at once: with a fast device, a loop of reads would never let the event loop turn. */
  #resumeIfRoom(): void {
    if (!this.#behind || this.#catchUp !== undefined || this.full) return;
    this.#catchUp = setImmediate(() => {
      this.#catchUp = undefined;
      this.fill();
    });
  }

  #listenForSilence(): void {
    const rule = this.#calls.first?.job;
    const gap = rule?.endsAt;
    const { received: from, length, arrivals } = this.input;
    if (this.#silence?.from === from && this.#silence.gap === gap) return;
    this.#stopListening();
    if (typeof gap !== "number" || length === 0) return;
    const now = performance.now();
    const due = (rule?.runsFraming ? arrivals.last : now) + gap;
    const check = (): void => {
      // Timers count whole milliseconds, and so can be early by most of one.
      if (this.#host.deaf || performance.now() < (rule?.runsFraming ? arrivals.last + gap : due))
        wait.timer = setTimeout(check, 1);
      else {
        // A busy event loop is not a silent line: the kernel may have had more all along.
        this.fill();
        if (this.#silence === wait) this.#serve(true);
      }
    };
    const doubtFrom = due > now ? due : Number.POSITIVE_INFINITY;
    const wait = { gap, from, doubtFrom, timer: setTimeout(check, Math.max(Math.ceil(due - now), 0)) };
    this.#silence = wait;
  }

  #stopListening(): void {
    if (this.#silence === undefined) return;
    clearTimeout(this.#silence.timer);
    this.#silence = undefined;
  }

  #expire(call: Call<ReadRule<unknown>>, aborted: boolean): void {
    // What reached the kernel in time counts, even if the event loop was too busy to hear of it.
    if (!aborted) this.fill();
    if (call.settled) return;
    if (call === this.#calls.first) this.#stopListening();
    const { job, options } = call;
    if (aborted) this.#calls.reject(call, options.signal?.reason);
    else if (job.mayLapse) this.#calls.resolve(call, undefined);
    else this.#calls.reject(call, timedOut(job.action, this.path, options.timeout, this.#progress(job)));
    this.#serve();
  }

  #progress(rule: ReadRule<unknown>): string {
    const { absence } = this.#host;
    const { length } = this.input;
    if (length === 0) return absence ?? "Nothing arrived.";
    const kept = `The ${length} bytes so far are kept for the next read.`;
    return [kept, rule.advise?.(this.input), absence].filter(Boolean).join(" ");
  }

  #tooLong({ action, endsAt, maxLength }: ReadRule<unknown>): TermiosError {
    const { path } = this;
    this.#spoiled = new SpoiledFrame(this.input, endsAt, maxLength);
    const message =
      `Cannot ${action} ${path}: it is longer than maxLength (${maxLength} bytes). ` +
      "Check the baud rate and the delimiter. The same call skips to the next frame; read() gets the bytes.";
    return new TermiosError("ERR_FRAME_TOO_LONG", printable(message), { path });
  }
}
