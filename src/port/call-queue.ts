import { onExpiry, type WaitOptions } from "../base/waiting.js";
import { hold, release } from "../sys/keep-alive.js";
import type { Tracer } from "./tracing/tracer.js";

/** A call that has not settled yet. */
export interface Call<Job> {
  readonly job: Job;
  readonly options: WaitOptions;
  readonly resolve: (result: never) => void;
  readonly reject: (reason: unknown) => void;
  disarm?: () => void;
  previous: Call<Job> | undefined;
  next: Call<Job> | undefined;
  settled: boolean;
}

/** Calls in order, each keeping the process alive. A linked list, so that any of them can leave at no cost. */
export class CallQueue<Job> {
  first: Call<Job> | undefined;
  #last: Call<Job> | undefined;
  readonly #expire: (call: Call<Job>, aborted: boolean) => void;
  readonly #tracer: (() => Tracer | undefined) | undefined;

  /** `expire` is told of a time-out or an abort, and settles the call when it can. */
  constructor(expire: (call: Call<Job>, aborted: boolean) => void, tracer?: () => Tracer | undefined) {
    this.#tracer = tracer;
    this.#expire = expire;
  }

  add<Result>(job: Job, options: WaitOptions, atFront = false): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const previous = atFront ? undefined : this.#last;
      const next = atFront ? this.first : undefined;
      const call: Call<Job> = { job, options, resolve, reject, previous, next, settled: false };
      if (previous) previous.next = call;
      else this.first = call;
      if (next) next.previous = call;
      else this.#last = call;
      if (options.timeout !== undefined || options.signal !== undefined)
        call.disarm = onExpiry(options, (aborted) => this.#expire(call, aborted));
      hold();
    });
  }

  resolve(call: Call<Job>, result: unknown): void {
    if (this.#remove(call)) call.resolve(result as never);
  }

  reject(call: Call<Job>, reason: unknown): void {
    if (!this.#remove(call)) return;
    this.#tracer?.()?.failure(reason);
    call.reject(reason);
  }

  /** A copy, so that calls can be settled along the way. */
  list(): Call<Job>[] {
    const calls: Call<Job>[] = [];
    for (let call = this.first; call; call = call.next) calls.push(call);
    return calls;
  }

  #remove(call: Call<Job>): boolean {
    if (call.settled) return false;
    call.settled = true;
    if (call.previous) call.previous.next = call.next;
    else this.first = call.next;
    if (call.next) call.next.previous = call.previous;
    else this.#last = call.previous;
    call.disarm?.();
    release();
    return true;
  }
}
