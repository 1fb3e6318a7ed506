import { checkType, invalidOptions } from "../../base/arguments.js";
import { portError, TermiosError } from "../../base/error.js";
import { copyOf } from "../../base/remedy.js";
import { checkWait, timedOut, type WaitOptions } from "../../base/waiting.js";
import { type Call, CallQueue } from "../call-queue.js";
import { Decoder, type DecoderHost, type Found, ignore, type OnDamage } from "./decoder.js";
import type { Framing } from "./framing.js";
import { type InputSource, NEVER, ReadAhead } from "./read-ahead.js";
import { type FreshOptions, type ReadFrameOptions, timesSilence } from "./read-arguments.js";
import { frameRule, framingRule, type ReadRule } from "./read-rules.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/** How much input of lost connections is kept beyond the buffer's size. */
const MOST_LEFT_OVER = 4 * 2 ** 20;

/** What a reader needs of its port. */
interface ReadHost extends DecoderHost, InputSource {
  /** While the device is away, a sentence that says so. */
  readonly absence?: string | undefined;
}

/** A read that is waiting. Without a `rule`, its time-out is no failure and gives nothing. */
interface Job<Result> {
  readonly room: number;
  readonly rule?: ReadRule<Result>;
  /** Whether it needs input as it comes, in spite of `readInterval`. */
  readonly urgent?: boolean;
  take(): Found<Result>;
}

/** Whether an error is the normal end of a loop of reads. */
export function endsLoop(error: unknown): boolean {
  return error instanceof TermiosError && error.code === "ERR_PORT_CLOSED";
}

/** Reads ahead into a bounded buffer, and serves read calls from it in order. */
export class ReadQueue {
  readonly host: ReadHost;
  readonly decoder: Decoder;
  readonly input: ReceiveBuffer;
  readonly #capacity: number;
  readonly #calls = new CallQueue<Job<unknown>>(
    (call, aborted) => this.#expire(call, aborted),
    () => this.host.tracer,
  );
  readonly #ahead: ReadAhead;
  /** Receiving or decoding is under way. A framing holds a view of the input, so its own calls have to wait. */
  #busy = false;
  #nextTurn: ReturnType<typeof setImmediate> | undefined;
  #end: TermiosError | undefined;
  #disconnections = 0;

  constructor(host: ReadHost, capacity: number) {
    this.host = host;
    this.#capacity = capacity;
    this.decoder = new Decoder(host);
    this.input = this.decoder.input;
    this.#ahead = new ReadAhead(host, this.input, () => this.fill());
  }

  /** Whether it has stopped collecting for lack of room. */
  get full(): boolean {
    return this.#ahead.isFull(this.#limit());
  }

  read<Result>(rule: ReadRule<Result>, options: FreshOptions): Promise<Result> {
    const { fresh = false } = options;
    checkType("read", "fresh", fresh, "boolean");
    if (fresh) return this.#readFresh(rule, options);
    const urgent = typeof rule.endsAt === "number";
    return this.wait({ room: rule.room, rule, urgent, take: () => this.decoder.take(rule) }, options);
  }

  readFrame(how: Framing<unknown> | ReadFrameOptions, options: FreshOptions): Promise<unknown> {
    // A function counts as a framing, so that `readFrame(lines)` is told what it lacks.
    if (typeof how !== "function" && !("decode" in Object(how)))
      return this.read(frameRule((how ?? {}) as ReadFrameOptions), how as ReadFrameOptions);
    return this.read(this.ruleFor(how as Framing<unknown>, options, ["fresh"]), options);
  }

  frames<Frame>(framing: Framing<Frame>, options: WaitOptions): AsyncGenerator<Frame, void, undefined> {
    return this.loop(() => this.ruleFor(framing, options), options, ignore);
  }

  ruleFor<Frame>(framing: Framing<Frame>, options: WaitOptions, otherKeys?: string[]): ReadRule<Frame> {
    checkWait("read", options, otherKeys);
    if (this.host.readInterval === undefined || !timesSilence.has(framing)) return framingRule(framing);
    const message =
      "silence() cannot be combined with readInterval, which hides the silences between bytes. Leave readInterval out, or use readFrame({ gap }).";
    throw invalidOptions("read", { key: "framing", message });
  }

  /** Gives result after result, until the port is closed. */
  async *loop<Result>(
    makeRule: () => ReadRule<Result>,
    options: WaitOptions,
    onDamage?: OnDamage,
  ): AsyncGenerator<Result, void, undefined> {
    const rule = makeRule();
    const job = { room: rule.room, rule, take: () => this.decoder.take(rule, onDamage) };
    try {
      for (;;) {
        const found = this.#start(job, options);
        yield found instanceof Promise ? await found : found.frame;
      }
    } catch (error) {
      if (!endsLoop(error)) throw error;
    }
  }

  /** Runs a job in its turn, and again at each change, until it gives a result. */
  wait<Result>(job: Job<Result>, options: WaitOptions): Promise<Result> {
    const found = this.#start(job, options);
    return found instanceof Promise ? found : Promise.resolve(found.frame);
  }

  /** Runs a job now, unless an earlier call is waiting; may throw. */
  poll<Result>(job: Pick<Job<Result>, "take">): Found<Result> {
    if (this.#calls.first !== undefined || this.#busy) return undefined;
    this.#busy = true;
    try {
      return job.take();
    } catch (error) {
      this.host.tracer?.failure(error);
      throw error;
    } finally {
      this.#busy = false;
      this.#continueLater();
    }
  }

  /** Takes in what the kernel has, as far as there is room, and serves calls with it. */
  fill(): void {
    this.#receive(() => this.#ahead.fill(this.#limit()));
  }

  /** Takes in all that has reached this machine, room or no room. Returns false if it cannot just now. */
  collect(): boolean {
    return this.#receive(() => this.#ahead.collect()) === true;
  }

  /** The device has gone and may come back. No frame joins what has come so far with what comes next. */
  cut(): void {
    const { input, host } = this;
    this.#disconnections++;
    input.arrivals.late = this.#ahead.late;
    this.#ahead.schedule(NEVER, false);
    input.addBoundary();
    this.#serve();
    // A lost connection hands over all that it had, so these would add up for a program that does not read.
    const most = this.#limit() + MOST_LEFT_OVER;
    while (input.boundaries.length > 1 && input.size > most) {
      const message = `Dropped unread input of ${host.path} from before a reconnection, as more than 4 MiB were waiting.`;
      host.dropped(input.take(input.available), portError("ENOBUFS", host.path, message));
      this.decoder.crossBoundary();
    }
  }

  /** What is buffered can still be read; after that, reads reject with `error`. */
  finish(error: TermiosError): void {
    const { arrivals } = this.input;
    arrivals.late = this.#ahead.late;
    this.decoder.finalSilence ??= arrivals.silenceUntil(performance.now());
    this.#end = error;
    this.#serve();
  }

  discard(): void {
    // The last byte tells a `fresh` read whether the next one starts a frame.
    if (!this.#busy) this.#ahead.collect();
    this.input.clear();
    if (this.#ahead.behind) this.input.lastByte = -1;
    this.decoder.resync.end();
    this.#serve();
  }

  #readFresh<Result>(rule: ReadRule<Result>, options: WaitOptions): Promise<Result> {
    options.signal?.throwIfAborted();
    const { decoder, input } = this;
    let from: number | undefined;
    let byteBefore: number | undefined;
    let joined = false;
    const disconnections = this.#disconnections;
    // At the call and not in its turn, as earlier reads may wait for a long time.
    const mark = (): void => {
      if (from !== undefined || !this.#ahead.collect()) return;
      from = input.received;
      byteBefore = input.lastByteIfEmpty;
    };
    const take = (): Found<Result> => {
      mark();
      if (from === undefined) return undefined;
      const atMark = input.position === from && disconnections === this.#disconnections;
      if (!joined)
        decoder.rejoin(rule, atMark ? (byteBefore ?? input.lastByteIfEmpty) : input.lastByteIfEmpty);
      joined = true;
      return decoder.take(rule, undefined, from);
    };
    if (this.#busy) queueMicrotask(() => this.#receive(mark));
    else mark();
    const result = this.wait({ room: rule.room, rule, take }, options);
    this.#serve();
    return result;
  }

  #limit(): number {
    return Math.max(this.#capacity, this.#calls.first?.job.room ?? 0);
  }

  #start<Result>(job: Job<Result>, options: WaitOptions): Promise<Result> | NonNullable<Found<Result>> {
    const first = this.#calls.first === undefined && !this.#busy;
    options.signal?.throwIfAborted();
    const found = this.input.length > 0 ? this.poll(job) : undefined;
    if (found) return found;
    // Its framing may have aborted the signal, or made calls of its own, which come after it.
    options.signal?.throwIfAborted();
    const result = this.#calls.add<Result>(job, options, first);
    if (first || this.#calls.first?.next === undefined) this.#serve();
    return result;
  }

  #receive<Result>(receive: () => Result): Result | undefined {
    if (this.#busy) return void queueMicrotask(() => this.fill());
    this.#busy = true;
    try {
      return receive();
    } finally {
      this.#busy = false;
      this.#serve();
    }
  }

  #serve(): void {
    if (this.#busy) {
      queueMicrotask(() => this.#serve());
      return;
    }
    const { decoder } = this;
    this.#busy = true;
    for (let call = this.#calls.first; call; call = this.#calls.first) {
      try {
        decoder.due = NEVER;
        const found = call.job.take();
        if (found) this.#calls.resolve(call, found.frame);
        else if (this.#end && !decoder.yielding) this.#calls.reject(call, this.#withPartial(this.#end));
        else break;
      } catch (error) {
        this.#calls.reject(call, error);
      }
    }
    this.#busy = false;
    const { first } = this.#calls;
    this.#ahead.schedule(first ? decoder.due : NEVER, !first?.job.urgent && !this.#end && !this.full);
    this.#continueLater();
  }

  #withPartial(end: TermiosError): TermiosError {
    const { input, decoder } = this;
    const partial = decoder.unfinished ?? input.copy(input.length);
    decoder.unfinished = undefined;
    return partial.length > 0 && end.code === "ERR_DISCONNECTED" ? copyOf(end, { partial }) : end;
  }

  /** Not at once: with a fast device, a loop of reads would never let the event loop turn. */
  #continueLater(): void {
    if (this.#nextTurn !== undefined || !(this.decoder.yielding || (this.#ahead.behind && !this.full)))
      return;
    this.#nextTurn = setImmediate(() => {
      this.#nextTurn = undefined;
      this.decoder.resume();
      this.fill();
    });
  }

  #expire(call: Call<Job<unknown>>, aborted: boolean): void {
    if (this.#busy) {
      queueMicrotask(() => this.#expire(call, aborted));
      return;
    }
    // What reached the kernel in time counts, even if the event loop was too busy to notice it.
    if (!aborted) this.fill();
    if (call.settled) return;
    const { rule } = call.job;
    const { signal, timeout } = call.options;
    if (aborted) this.#calls.reject(call, signal?.reason);
    else if (rule)
      this.#calls.reject(call, timedOut(rule.action, this.host.path, timeout, this.#progress(rule)));
    else this.#calls.resolve(call, undefined);
    this.#serve();
  }

  #progress(rule: ReadRule<unknown>): string {
    const { input, host } = this;
    if (input.length === 0) return host.absence ?? "Nothing arrived.";
    const kept = `The ${input.length} bytes so far are kept for the next read.`;
    return [kept, rule.advise?.(input.peek(input.available)), host.absence].filter(Boolean).join(" ");
  }
}
