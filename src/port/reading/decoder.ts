import { ByteQueue } from "../../base/byte-queue.js";
import { portError, type TermiosError } from "../../base/error.js";
import type { Tracer } from "../tracing/tracer.js";
import { FrameContext } from "./frame-context.js";
import type { ReadRule } from "./read-rules.js";
import { ReceiveBuffer } from "./receive-buffer.js";
import { Resync } from "./resync.js";

/** How many bytes may be looked at before the event loop gets a turn. A call of `decode` counts as `CALL_COST`. */
const WORK_PER_TURN = 2 ** 20;
export const CALL_COST = 64;

/** What a decoder needs of its port. */
export interface DecoderHost {
  readonly path: string;
  readonly tracer?: Tracer;
  /** Told of bytes that belong to no frame, and of the error that a read went past, if there was one. */
  dropped(fragment: Uint8Array, error?: TermiosError): void;
}

/** Told of a frame that is too long or damaged, which then becomes a fragment. Without one, the error is thrown. */
export type OnDamage = (error: TermiosError) => void;

/** A result in a box, since a framing's frames may be any value. */
export type Found<Result> = { readonly frame: Result } | undefined;

/** The read engine: it takes results from the input by a rule, and deals with noise, errors and boundaries. */
export class Decoder {
  readonly input: ReceiveBuffer = new ReceiveBuffer();
  readonly resync: Resync = new Resync(this.input);
  /** Once nothing more will come, for how many milliseconds the line had been silent. */
  finalSilence: number | undefined;
  /** When the silence that a rule is waiting for will be complete. */
  due: number = Number.POSITIVE_INFINITY;
  /** Half a frame that a framing was left with at the end, until an error has told of it. */
  unfinished: Uint8Array | undefined;
  readonly #host: DecoderHost;
  /** Skipped bytes, kept until their run ends, so that the run is one fragment. */
  readonly #noise = new ByteQueue();
  /** The rule that has asked for more, and where. */
  #waiting: { rule: ReadRule<unknown>; context: FrameContext } | undefined;
  #work = 0;

  constructor(host: DecoderHost) {
    this.#host = host;
  }

  /** Whether it gives nothing until `resume`. */
  get yielding(): boolean {
    return this.#work > WORK_PER_TURN && this.input.length > 0;
  }

  resume(): void {
    this.#work = 0;
  }

  spend(work: number): boolean {
    this.#work += work;
    return !this.yielding;
  }

  wakeAt(time: number): void {
    this.due = Math.min(time, this.due);
  }

  /** Removes and returns the next result, if there is one. It drops those that start before `from`. */
  take<Result>(rule: ReadRule<Result>, onDamage?: OnDamage, from = -1): Found<Result> {
    const { input } = this;
    try {
      while (!this.yielding) {
        const heldUp = this.resync.holdsUp(rule);
        const stale = input.position < from;
        const found = heldUp ? undefined : this.#step(rule, stale ? ignore : onDamage);
        if (typeof found === "object" && !stale) return found;
        if (found !== undefined || this.yielding) continue;
        const boundary = input.boundaries[0];
        if (boundary === undefined) {
          if (rule.isFraming && this.finalSilence !== undefined && input.length > 0) {
            this.unfinished = input.copy(input.length);
            this.#noise.append(input.take(input.length));
          }
          this.resume();
          break;
        }
        const error = this.crossBoundary(rule);
        if (error) this.#fail(error, boundary.position <= from ? ignore : onDamage);
      }
      return undefined;
    } finally {
      this.#reportNoise();
      if (input.length === 0) this.resume();
    }
  }

  /** Drops the next byte if the framing expects it between frames, and says whether it did. */
  dropFiller(rule: ReadRule<unknown>): boolean {
    const { input } = this;
    if (input.available === 0 || !this.#isFiller(rule, input.byteAt(0) as number)) return false;
    this.resync.notePrevious(1);
    // The framing may have discarded the input.
    input.skip(Math.min(input.available, 1));
    return true;
  }

  /** Keeps half a frame from joining what comes next, and says whether there is one. */
  endFrame(): boolean {
    if (this.input.length > 0) this.input.addBoundary();
    return this.input.length > 0;
  }

  #isFiller(rule: ReadRule<unknown>, byte: number): boolean {
    const input = new ReceiveBuffer();
    input.append(Uint8Array.of(byte));
    const context = new FrameContext(
      { input, finalSilence: 0, spend: () => true, wakeAt() {} },
      false,
      this.resync.previous,
    );
    context.length = 1;
    const found = rule.decode(input, context);
    return found !== undefined && "skip" in found && found.reason === "filler";
  }

  /** Another kind of read or a `discard` took the input up to `lastByte`, which may be in the middle of a frame. */
  rejoin(rule: ReadRule<unknown>, lastByte: number | undefined): void {
    const { endsAt } = rule;
    if (lastByte === undefined) return;
    const atStart = Array.isArray(endsAt)
      ? endsAt.some((delimiter) => delimiter.at(-1) === lastByte)
      : this.resync.previous === lastByte || this.#isFiller(rule, lastByte);
    if (!atStart) this.resync.begin(endsAt);
  }

  /** Goes past the next boundary. It returns a line error, and reports what a reconnection has cut off. */
  crossBoundary(rule?: ReadRule<unknown>): TermiosError | undefined {
    this.#reportNoise();
    const partial = this.input.take(this.input.available);
    const error = this.input.boundaries.shift()?.error?.(partial);
    this.#waiting = undefined;
    // What follows a break starts afresh, but what follows a damaged byte is the tail of its frame.
    if (error && error.kind !== "break") this.resync.begin(rule?.endsAt);
    else this.resync.end();
    if (!error && partial.length > 0) this.#host.dropped(partial);
    return error;
  }

  /** Asks the rule once. True means that bytes have gone without making a result. */
  #step<Result>(rule: ReadRule<Result>, onDamage: OnDamage | undefined): Found<Result> | true {
    const { input, resync } = this;
    const { available, position } = input;
    if (available === 0 && rule.room > 0) return undefined;
    const context = this.#contextFor(rule);
    const fits = available <= rule.maxLength;
    const shown = fits ? available : rule.maxLength;
    context.length = shown;
    context.final = fits && (input.boundaries.length > 0 || this.finalSilence !== undefined);
    const found = rule.decode(input, context);
    // A framing may have discarded the input, or closed the port.
    if (input.position !== position) return true;
    if (found === undefined && (fits || this.yielding)) {
      context.seen = this.yielding ? context.seen : shown;
      if (this.#waiting?.context !== context) this.#waiting = { rule, context };
      return undefined;
    }
    this.#waiting = undefined;
    if (found && "skip" in found && found.reason === undefined) {
      // The less it skips, the more often it looks at the same bytes.
      this.spend(CALL_COST + found.skip + shown / found.skip);
      this.#noise.append(input.peek(found.skip));
      input.skip(found.skip);
      return true;
    }
    this.#reportNoise();
    if (found && "fault" in found) {
      // The bytes go with the error, or a caller that tried again would fail on them for ever.
      const why = `the framing's decode ${found.fault}. The ${shown} bytes that it was given are dropped.`;
      throw this.#error("ERR_INVALID_FRAMING", rule, why, { partial: input.take(shown), cause: found.cause });
    }
    const count = found === undefined ? shown : "skip" in found ? found.skip : found.length;
    this.spend(CALL_COST + count);
    if (rule.isFraming) resync.notePrevious(count);
    if (found && "frame" in found) {
      const error = input.errorIn(count);
      if (error) return this.#fail(error(input.take(count)), onDamage);
      input.skip(count);
      return found;
    }
    if (found?.reason !== "filler") return this.#fail(this.#tooLong(rule, count), onDamage);
    input.skip(count);
    return true;
  }

  #contextFor(rule: ReadRule<unknown>): FrameContext {
    const { torn, previous } = this.resync;
    const context = this.#waiting?.rule === rule ? this.#waiting.context : undefined;
    if (context?.position === this.input.position && context.torn === torn) return context;
    return new FrameContext(this, torn, previous);
  }

  /** One frame is one error, however many times over it passes the limit. */
  #tooLong(rule: ReadRule<unknown>, count: number): TermiosError | undefined {
    const { input, resync } = this;
    if (rule.endsAt !== undefined) {
      resync.begin(rule.endsAt, rule.maxLength);
      const why = `it is longer than maxLength (${rule.maxLength} bytes). Check the baud rate and the delimiter. The same call skips to the next frame; read() gets the bytes.`;
      return this.#error("ERR_FRAME_TOO_LONG", rule, why, {});
    }
    const reported = resync.torn;
    const partial = input.take(count);
    resync.begin();
    if (reported) return void this.#host.dropped(partial);
    const why = `it is longer than maxLength (${count} bytes). Check the baud rate and the framing. Reading goes on with the next frame.`;
    return this.#error("ERR_FRAME_TOO_LONG", rule, why, { partial });
  }

  #fail(error: TermiosError | undefined, onDamage: OnDamage | undefined): true {
    if (error === undefined) return true;
    if (onDamage === undefined) throw error;
    this.#host.dropped(error.partial ?? new Uint8Array(0), error);
    this.#host.tracer?.failure(error);
    onDamage(error);
    return true;
  }

  #error(
    code: TermiosError["code"],
    { action }: ReadRule<unknown>,
    why: string,
    details: object,
  ): TermiosError {
    const { path } = this.#host;
    return portError(code, path, `Cannot ${action} ${path}: ${why}`, details);
  }

  #reportNoise(): void {
    if (this.#noise.length > 0) this.#host.dropped(this.#noise.take(this.#noise.length));
  }
}

export function ignore(): void {}
