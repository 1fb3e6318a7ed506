import { cannot, type TermiosError } from "../base/error.js";
import { copyOf } from "../base/remedy.js";
import { timedOut, type WaitOptions } from "../base/waiting.js";
import { LARGEST_BUFFER } from "../options/index.js";
import { type Call, CallQueue } from "./call-queue.js";
import type { Tracer } from "./tracing/tracer.js";

/** How much may go out before the event loop gets a turn, with each call counted as `CALL_COST` bytes more. */
const TURN_BUDGET = 256 * 1024;
const CALL_COST = 1024;

/** The key of a write option: called whenever a write that has had to wait is about to offer its first byte. */
export const BEFORE_FIRST_BYTE: unique symbol = Symbol("beforeFirstByte");

const counted = new WeakSet<object>();

interface Write {
  /** The part that had not gone out when the call was made. */
  readonly bytes: Uint8Array;
  /** How much of the caller's data came before `bytes`. */
  readonly before: number;
  offset: number;
}

interface Task {
  readonly action: string;
  readonly run: (signal: AbortSignal) => Promise<unknown>;
  running?: AbortController;
}

/** What the queue needs of its port. */
interface WriteHost {
  readonly path: string;
  readonly tracer?: Tracer;
  /** Offers bytes to the transport and returns how many it took. After a short count, `advance` is called when there is room. */
  send(bytes: Uint8Array): number;
  /** No write is under way any more. */
  idle?(): void;
}

/** Writes, and the tasks that must come after earlier writes and before later ones, in one queue. */
export class WriteQueue {
  #written = 0;
  #queued = 0;
  readonly #host: WriteHost;
  readonly #calls = new CallQueue<Write | Task>(
    (call, aborted) => this.#expire(call, aborted),
    () => this.#host.tracer,
  );
  #spent = 0;
  #nextTurn: ReturnType<typeof setImmediate> | undefined;

  constructor(host: WriteHost) {
    this.#host = host;
  }

  /** Bytes that the transport has taken. */
  get written(): number {
    return this.#written;
  }

  /** Bytes that wait here. */
  get queued(): number {
    return this.#queued;
  }

  /** Whether a write would have to wait for an earlier call. */
  get busy(): boolean {
    return this.#calls.first !== undefined;
  }

  write(data: Uint8Array, options: WaitOptions): Promise<void> {
    if (options.signal?.aborted) throw withCount(options.signal.reason, 0);
    const first = !this.busy;
    if (!first && this.#queued > 0 && this.#queued + data.length > LARGEST_BUFFER) throw this.#overflow();
    const before = first ? this.#send(data) : 0;
    if (first && before === data.length) return Promise.resolve();
    // Copied, because the caller may reuse its buffer before this goes out.
    const bytes = new Uint8Array(data.subarray(before));
    this.#queued += bytes.length;
    return this.#calls.add({ bytes, before, offset: 0 }, options);
  }

  /** Runs a task in its turn. Its signal stands for the time-out and the abort, and it must honour that. */
  enqueue<Result>(
    action: string,
    options: WaitOptions,
    run: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    options.signal?.throwIfAborted();
    const result = this.#calls.add<Result>({ action, run }, options);
    if (this.#calls.first?.next === undefined) this.advance();
    return result;
  }

  advance(): void {
    for (let call = this.#calls.first; call; call = this.#calls.first) {
      const { job } = call;
      if ("run" in job) {
        if (job.running === undefined) this.#start(call, job);
        break;
      }
      if (job.before + job.offset === 0)
        (call.options as { [BEFORE_FIRST_BYTE]?(): void })[BEFORE_FIRST_BYTE]?.();
      if (call.settled) return;
      const count = this.#send(job.bytes.subarray(job.offset));
      if (call.settled) return;
      job.offset += count;
      this.#queued -= count;
      if (job.offset < job.bytes.length) return;
      this.#calls.resolve(call, undefined);
    }
    this.#host.idle?.();
  }

  /** Rejects every call, or only the writes. */
  cancel(error: TermiosError, which: "all" | "writes"): void {
    for (const call of this.#calls.list()) {
      if (which === "all" || !("run" in call.job)) this.#giveUp(call, copyOf(error));
    }
    this.advance();
  }

  /** With a fast far end every write succeeds at once, and a loop of them would starve the event loop. */
  #send(bytes: Uint8Array): number {
    if (bytes.length === 0 || this.#spent >= TURN_BUDGET) return 0;
    const count = this.#host.send(bytes);
    this.#written += count;
    this.#spent += count + CALL_COST;
    // Asked for halfway, so that writes which do let the loop turn never reach the limit.
    if (this.#spent >= TURN_BUDGET / 2) this.#nextTurn ??= setImmediate(() => this.#beginTurn());
    return count;
  }

  #beginTurn(): void {
    clearImmediate(this.#nextTurn);
    this.#nextTurn = undefined;
    this.#spent = 0;
    this.advance();
  }

  #start(call: Call<Write | Task>, task: Task): void {
    task.running = new AbortController();
    const { signal } = task.running;
    // Begun in a later microtask, so that a task that fails the port does not re-enter `advance`.
    Promise.resolve()
      .then(() => task.run(signal))
      .then(
        (result) => this.#calls.resolve(call, result),
        (error) => this.#calls.reject(call, signal.aborted ? signal.reason : error),
      )
      .then(() => this.advance());
  }

  #expire(call: Call<Write | Task>, aborted: boolean): void {
    if (!aborted) this.#beginTurn();
    if (call.settled) return;
    const { job, options } = call;
    const action = "run" in job ? job.action : "write to";
    const progress =
      "run" in job
        ? ""
        : `${job.before + job.offset} of ${job.before + job.bytes.length} bytes were written. `;
    const detail = `${progress}The far end is slow, or flow control has stopped the output.`;
    this.#giveUp(
      call,
      aborted ? options.signal?.reason : timedOut(action, this.#host.path, options.timeout, detail),
    );
    // Later, so that writes which share the signal have all been aborted before the next one starts.
    queueMicrotask(() => this.advance());
  }

  #giveUp(call: Call<Write | Task>, reason: unknown): void {
    const { job } = call;
    if ("run" in job) {
      if (job.running) job.running.abort(reason);
      else this.#calls.reject(call, reason);
      return;
    }
    this.#queued -= job.bytes.length - job.offset;
    this.#calls.reject(call, withCount(reason, job.before + job.offset));
  }

  #overflow(): TermiosError {
    const why = `more than ${LARGEST_BUFFER} bytes would be waiting. Await each write before making more`;
    return cannot("ENOBUFS", "write to", this.#host.path, why, { bytesWritten: 0 });
  }
}

/** Writes that share a signal share its reason, and then no count on it could be right for all of them. */
function withCount(reason: unknown, bytesWritten: number): unknown {
  if (typeof reason !== "object" || reason === null) return reason;
  if (counted.has(reason)) Reflect.deleteProperty(reason, "bytesWritten");
  else Reflect.set(reason, "bytesWritten", bytesWritten);
  counted.add(reason);
  return reason;
}
