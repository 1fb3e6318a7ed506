// Each read call is a rule for the one decoder.

import type { ByteQueue } from "../../base/byte-queue.js";
import { show } from "../../base/text.js";
import { checkDuration, checkWait, type WaitOptions } from "../../base/waiting.js";
import type { FrameContext } from "./frame-context.js";
import type { Decoded, Framing } from "./framing.js";
import * as args from "./read-arguments.js";

/** What a read gives: bytes in a buffer of their own, which the caller may keep, change or transfer. */
export type Bytes = Uint8Array<ArrayBuffer>;

/** What ends a frame: any of some delimiters, or milliseconds of silence. */
export type FrameEnd = readonly Buffer[] | number;

/** How to find one result at the start of the input. */
export interface ReadRule<Result> {
  /** What is being tried, to follow "Cannot" and precede the path. */
  readonly action: string;
  /** How many bytes the input must be able to hold for this rule to reach a decision. */
  readonly room: number;
  /** The most bytes that `decode` is shown. */
  readonly maxLength: number;
  /** With this the decoder skips the rest of a bad frame. A framing does that itself. */
  readonly endsAt?: FrameEnd;
  readonly isFraming?: boolean;
  /** As a framing's, for the first `context.length` bytes. A `fault` is what a framing did wrong. */
  decode(input: ByteQueue, context: FrameContext): Decoded<Result> | Fault | undefined;
  /** A sentence for a time-out, on why these bytes may have made no result. */
  advise?(bytes: Uint8Array): string | undefined;
}

interface Fault {
  readonly fault: string;
  readonly cause?: unknown;
}

const LF = 0x0a;
const CR = 0x0d;
const LINE_ENDS = [Buffer.of(LF)];
const TOO_LONG = { skip: 1, reason: "too-long" } as const;

function first(input: ByteQueue, length: number): Decoded<Bytes> {
  return { frame: input.copy(length), length };
}

/** If by then the bytes are not `wanted`, it gives an empty result and leaves them. */
export function chunkRule(options: args.ReadOptions, wanted?: () => boolean): ReadRule<Bytes> {
  checkWait("read", options, ["maxLength"]);
  const most = options.maxLength === undefined ? Number.POSITIVE_INFINITY : args.maxLengthOf(options);
  return {
    action: "read from",
    room: 1,
    maxLength: most,
    decode: (input, { length }) => first(input, wanted?.() === false ? 0 : length),
  };
}

export function exactRule(length: number, options: WaitOptions): ReadRule<Bytes> {
  checkWait("read", options);
  return {
    action: `read ${args.count("length", length, 0)} bytes from`,
    room: length,
    maxLength: length,
    decode: (input, context) => (context.length === length ? first(input, length) : undefined),
  };
}

export function delimiterRule(
  delimiter: args.Delimiter | readonly args.Delimiter[],
  options: args.ReadOptions,
): ReadRule<Bytes> {
  checkWait("read", options, ["maxLength"]);
  const list = Array.isArray(delimiter) && delimiter.length > 0 ? delimiter : [delimiter];
  const delimiters = Array.from(list, (one) => args.delimiterBytes(one, "utf8"));
  return delimited("read up to a delimiter from", delimiters, options, first);
}

export function lineRule(options: args.ReadLineOptions, ...otherKeys: string[]): ReadRule<string> {
  checkWait("read", options, ["maxLength", "delimiter", "encoding", ...otherKeys]);
  const { encoding = "utf8", delimiter } = options;
  const decoder = args.textDecoderFor(encoding);
  const wire = encoding === "latin1" ? encoding : "utf8";
  const custom = delimiter === undefined ? undefined : args.delimiterBytes(delimiter, wire);
  const line = (input: ByteQueue, length: number): Decoded<string> => {
    const size = length - (custom?.length ?? (length > 1 && input.byteAt(length - 2) === CR ? 2 : 1));
    return { frame: decoder ? decoder.decode(input.peek(size)) : input.text(size, wire), length };
  };
  const rule = delimited("read a line from", custom ? [custom] : LINE_ENDS, options, line);
  return custom ? rule : { ...rule, advise: suggestCr };
}

function suggestCr(bytes: Uint8Array): string | undefined {
  if (!bytes.includes(CR) || bytes.includes(LF)) return undefined;
  return 'They have a CR but no LF: if this device ends its lines with CR, use { delimiter: "\\r" }.';
}

function delimited<Result>(
  action: string,
  endsAt: readonly Buffer[],
  options: args.ReadOptions,
  finish: (input: ByteQueue, length: number) => Decoded<Result>,
): ReadRule<Result> {
  const maxLength = args.maxLengthOf(options);
  const overlap = overlapOf(endsAt);
  const decode: ReadRule<Result>["decode"] = (input, { seen, length }) => {
    const end = input.endOf(endsAt, Math.max(seen - overlap, 0), length);
    if (end >= 0) return finish(input, end);
    return length < maxLength ? undefined : TOO_LONG;
  };
  return { action, room: maxLength, maxLength, endsAt, decode };
}

/** How many bytes at the end of a search may be the start of a delimiter. */
export function overlapOf(delimiters: readonly Buffer[]): number {
  return delimiters.reduce((most, { length }) => Math.max(most, length - 1), 0);
}

export function frameRule(options: args.ReadFrameOptions): ReadRule<Bytes> {
  checkWait("read", options, ["maxLength", "gap", "length"]);
  const { gap } = options;
  checkDuration("read", "gap", gap);
  const length = options.length === undefined ? undefined : args.count("length", options.length, 1);
  const maxLength = args.maxLengthOf({ maxLength: options.maxLength ?? length });
  /** It times silence only while it is waiting. */
  let since: number | undefined;
  const decode: ReadRule<Bytes>["decode"] = (input, context) => {
    if (length !== undefined && context.length >= length) return first(input, length);
    since ??= performance.now();
    return context.endsInSilence(gap, since) ? first(input, context.length) : undefined;
  };
  return { action: "read a frame from", room: maxLength + 1, maxLength, endsAt: gap, decode };
}

export function framingRule<Frame>(framing: Framing<Frame>): ReadRule<Frame> {
  const maxLength = args.checkFraming("read", framing);
  const decode: ReadRule<Frame>["decode"] = (input, context) => {
    const bytes = input.peek(context.length);
    try {
      const found = framing.decode(bytes, context) ?? undefined;
      const fault = found === undefined ? undefined : faultOf(found, context.length);
      if (fault !== undefined) return { fault };
      if (found === undefined) return undefined;
      if (!("frame" in found)) return { skip: found.skip, reason: found.reason };
      // A frame of another kind may hold views, which cannot be found to be copied.
      if (typeof found.frame === "object" && !(found.frame instanceof Uint8Array)) input.pin();
      return { frame: owned(found.frame, bytes), length: found.length };
    } catch (cause) {
      return { fault: `threw ${show(cause instanceof Error ? cause.message : cause)}`, cause };
    }
  };
  // Only one byte more shows that a frame of the full size is not about to end in silence.
  return { action: "read a frame from", room: maxLength + 1, maxLength, isFraming: true, decode };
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
    return `returned a ${"frame" in found ? "length" : "skip"} of ${show(count)}, where 1 to ${shown} is allowed`;
  if ("frame" in found || found.reason === undefined || ["filler", "too-long"].includes(found.reason))
    return undefined;
  return `returned the reason ${show(found.reason)}, and not "filler" or "too-long"`;
}
