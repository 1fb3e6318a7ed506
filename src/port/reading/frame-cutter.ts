// Loaded by the first read with a framing, so that other programs start without it.

import { invalidOptions } from "../../base/arguments.js";
import { TermiosError } from "../../base/error.js";
import { printable, show } from "../../base/text.js";
import { traceFailure } from "../tracing/tracer.js";
import { FrameStart } from "./frame-start.js";
import type { Decoded, Framing } from "./framing.js";
import { maxLengthOf } from "./read-arguments.js";
import type { ReadQueue } from "./read-queue.js";
import type { ReadRule } from "./read-rules.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/** A frame in a box, since a framing's frames may be any value. */
export interface Cut<Frame> {
  readonly frame: Frame;
  /** The position of its first byte in the stream. */
  readonly start: number;
  /** The bytes that it was made from, with `keepsBytes`. */
  readonly bytes: Uint8Array | undefined;
}

interface CutterOptions {
  /** Told of a frame that is too long or damaged, which then becomes a fragment. Without it, that is thrown. */
  readonly survive?: (error: TermiosError) => void;
  readonly keepsBytes?: boolean;
}

/** The last byte that a framing took from each input, and the position after it. */
const trails = new WeakMap<ReceiveBuffer, { position: number; byte: number | undefined }>();

export function checkFraming(action: string, framing: Framing<unknown>): number {
  if (typeof framing?.decode === "function") return maxLengthOf(framing, action);
  const advice =
    typeof framing === "function" ? "call it, as in lines()" : "use an object with a decode function";
  throw invalidOptions(action, { key: "framing", message: `${show(framing)} is not a framing; ${advice}.` });
}

/** Runs a framing on a port's input. It crosses boundaries itself, as what is before one may hold many frames. */
export class FrameCutter<Frame> implements ReadRule<Cut<Frame>> {
  readonly action = "read a frame from";
  readonly runsFraming = true;
  readonly room: number;
  readonly #reader: ReadQueue;
  readonly #framing: Framing<Frame>;
  readonly #limit: number;
  readonly #options: CutterOptions;
  readonly #trail: { position: number; byte: number | undefined };
  /** The frame for which `decode` has asked for more. */
  #open: FrameStart | undefined;

  constructor(reader: ReadQueue, framing: Framing<Frame>, options: CutterOptions = {}) {
    this.#reader = reader;
    this.#framing = framing;
    this.#limit = checkFraming("read", framing);
    // Only one byte more shows that a frame of the full size is not about to end in silence.
    this.room = this.#limit + 1;
    this.#options = options;
    this.#trail = trails.get(reader.input) ?? { position: 0, byte: undefined };
    trails.set(reader.input, this.#trail);
  }

  /** The silence that `decode` is waiting for. */
  get endsAt(): number | undefined {
    return this.#open?.awaitedGap;
  }

  take(input: ReceiveBuffer): Cut<Frame> | undefined {
    const reader = this.#reader;
    for (;;) {
      const final = input.boundaries.length > 0 || reader.ended;
      const cut = this.#cutAvailable(input, final);
      if (cut !== undefined || !final) return cut;
      this.#open = undefined;
      if (input.boundaries.length === 0) return this.#dropNoise(input.length);
      const error = reader.crossBoundary();
      if (error) this.#spoil(error);
    }
  }

  /** Drops the next byte if it is one that the framing expects between frames, and says whether it was. */
  dropFiller(): boolean {
    const { input } = this.#reader;
    if (input.available === 0) return false;
    const bytes = input.view(0, 1);
    const found = this.#decode(bytes, this.#startAt(0), 0);
    if (found === undefined || "frame" in found || found.reason !== "filler") return false;
    this.#leaveTrail(bytes, 1);
    input.skip(1);
    return true;
  }

  #cutAvailable(input: ReceiveBuffer, final: boolean): Cut<Frame> | undefined {
    // Skipped bytes stay where they are until their run ends, so that the run is one fragment.
    let noise = 0;
    while (noise < input.available) {
      const rest = input.available - noise;
      const bytes = input.view(noise, Math.min(rest, this.#limit));
      const start = this.#startAt(noise);
      start.show(bytes.length, final && rest <= this.#limit);
      let found = this.#decode(bytes, start, noise);
      if (found === undefined && rest <= this.#limit) {
        start.askedForMore();
        this.#open = start;
        break;
      }
      this.#open = undefined;
      found ??= { skip: bytes.length, reason: "too-long" };
      if (!("frame" in found) && found.reason === undefined) {
        noise += found.skip;
        continue;
      }
      this.#dropNoise(noise);
      noise = 0;
      this.#leaveTrail(bytes, "frame" in found ? found.length : found.skip);
      if ("frame" in found) {
        const cut = this.#takeFrame(input, found.frame, bytes, found.length);
        if (cut !== undefined) return cut;
      } else if (found.reason === "filler") input.skip(found.skip);
      else this.#dropTooLong(found.skip, start.torn);
    }
    return this.#dropNoise(noise);
  }

  #startAt(offset: number): FrameStart {
    const reader = this.#reader;
    const position = reader.input.position + offset;
    const torn = offset === 0 && reader.torn;
    if (this.#open?.position === position && this.#open.torn === torn) return this.#open;
    const trail = this.#trail;
    return new FrameStart(reader, position, torn, trail.position === position ? trail.byte : undefined);
  }

  #decode(bytes: Uint8Array, start: FrameStart, noise: number): Decoded<Frame> | undefined {
    let found: Decoded<Frame> | undefined;
    try {
      found = this.#framing.decode(bytes, start) ?? undefined;
    } catch (cause) {
      const what = cause instanceof Error ? cause.message : cause;
      throw this.#invalid(`threw ${show(what)}`, noise, bytes.length, cause);
    }
    const fault = found === undefined ? undefined : faultOf(found, bytes.length);
    if (fault !== undefined) throw this.#invalid(fault, noise, bytes.length);
    return found;
  }

  #takeFrame(input: ReceiveBuffer, frame: Frame, bytes: Uint8Array, length: number): Cut<Frame> | undefined {
    const start = input.position;
    const error = input.suspicionOn(start, start + length);
    if (error) return this.#spoil(error(input.take(length)));
    const kept = this.#options.keepsBytes ? bytes.slice(0, length) : undefined;
    const cut = { frame: owned(frame, bytes), start, bytes: kept };
    // A frame of another kind may hold views, which cannot be found to be copied.
    if (typeof frame === "object" && !(frame instanceof Uint8Array)) input.giveAway(length);
    else input.skip(length);
    return cut;
  }

  #leaveTrail(bytes: Uint8Array, count: number): void {
    this.#trail.position = this.#reader.input.position + count;
    this.#trail.byte = bytes[count - 1];
  }

  #dropNoise(count: number): undefined {
    if (count > 0) this.#reader.reportFragment(this.#reader.input.take(count));
  }

  /** One frame is one error, however many times over it passes the limit. */
  #dropTooLong(count: number, reported: boolean): void {
    const reader = this.#reader;
    const { path } = reader;
    const partial = reader.input.take(count);
    reader.tear();
    const message =
      `Cannot ${this.action} ${path}: it is longer than maxLength (${count} bytes). ` +
      "Check the baud rate and the framing. Reading goes on with the next frame.";
    if (reported) reader.reportFragment(partial);
    else this.#spoil(new TermiosError("ERR_FRAME_TOO_LONG", printable(message), { path, partial }));
  }

  #spoil(error: TermiosError): undefined {
    const { survive } = this.#options;
    if (survive === undefined) throw error;
    this.#reader.reportFragment(error.partial ?? new Uint8Array(0), error);
    traceFailure(error);
    survive(error);
  }

  /** The bytes go with the error, or a caller that tried again would fail on them for ever. */
  #invalid(fault: string, noise: number, shown: number, cause?: unknown): TermiosError {
    const { input, path } = this.#reader;
    this.#open = undefined;
    this.#dropNoise(noise);
    const message = `Cannot ${this.action} ${path}: the framing's decode ${fault}. The ${shown} bytes that it was shown are dropped.`;
    const partial = input.take(shown);
    return new TermiosError("ERR_INVALID_FRAMING", printable(message), { path, partial, cause });
  }
}

/** The frame, or a copy of it if it is a view of the port's buffer. */
export function owned<Frame>(frame: Frame, bytes: Uint8Array): Frame {
  if (!(frame instanceof Uint8Array) || frame.buffer !== bytes.buffer) return frame;
  return Uint8Array.prototype.slice.call(frame) as Frame;
}

function faultOf(found: Decoded<unknown>, shown: number): string | undefined {
  if (typeof found !== "object" || !("frame" in found || "skip" in found)) {
    const what = (found as unknown) instanceof Promise ? "a promise" : show(found);
    return `returned ${what}, and not { frame, length }, { skip } or nothing`;
  }
  const count = "frame" in found ? found.length : found.skip;
  if (!Number.isInteger(count) || count < 1 || count > shown)
    return `returned a ${"frame" in found ? "length" : "skip"} of ${show(count)}, where 1 to ${shown} is possible`;
  if ("frame" in found || found.reason === undefined || ["filler", "too-long"].includes(found.reason))
    return undefined;
  return `returned the reason ${show(found.reason)}, and not "filler" or "too-long"`;
}
