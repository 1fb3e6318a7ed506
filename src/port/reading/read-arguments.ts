// The arguments of the read calls, and the checks that name a bad one.

import { invalidOptions } from "../../base/arguments.js";
import { show } from "../../base/text.js";
import type { WaitOptions } from "../../base/waiting.js";
import { LARGEST_BUFFER } from "../../options/index.js";
import type { Framing } from "./framing.js";

/** Text (as UTF-8), bytes, or one byte's value. */
export type Delimiter = string | Uint8Array | number;

/** The options of `read` and `readUntil`. */
export interface ReadOptions extends WaitOptions {
  /** The most bytes in one result, 65,536 by default for a frame. */
  readonly maxLength?: number | undefined;
}

/** The options of `readLine` and `lines`. */
export interface ReadLineOptions extends ReadOptions {
  /** What ends a line, by default LF or CRLF but not CR alone. */
  readonly delimiter?: Delimiter | undefined;
  /** `utf8` (the default), `latin1`, or another label of `TextDecoder`, UTF-16 apart. */
  readonly encoding?: string | undefined;
}

/** The options of `readFrame`. */
export interface ReadFrameOptions extends ReadOptions {
  /** Milliseconds of silence that end a frame. */
  readonly gap: number;
  /** Ends the frame early once it has this many bytes. */
  readonly length?: number | undefined;
}

/** An option of `readLine` and `readFrame`. */
export interface FreshOptions extends WaitOptions {
  /**
   * Drops older input, and gives the first frame that starts after the call. The first byte after an open or a
   * reconnection is taken to start one. When unsure, as after a `discard` in mid-line, the port skips a frame rather
   * than give half of one.
   */
  readonly fresh?: boolean | undefined;
}

const DEFAULT_MAX_LENGTH = 65_536;

/** The framings that need to know when each byte came. */
export const timesSilence: WeakSet<Framing<unknown>> = new WeakSet();

/** Returns its `maxLength`. */
export function checkFraming(action: string, framing: Framing<unknown>): number {
  if (typeof framing?.decode === "function") return maxLengthOf(framing, action);
  const advice =
    typeof framing === "function" ? "call it, as in lines()" : "use an object with a decode function";
  throw invalidOptions(action, { key: "framing", message: `${show(framing)} is not a framing; ${advice}.` });
}

export function maxLengthOf({ maxLength = DEFAULT_MAX_LENGTH }: ReadOptions, action = "read"): number {
  return count("maxLength", maxLength, 1, action);
}

export function count(key: string, value: number, least: number, action = "read"): number {
  if (Number.isInteger(value) && value >= least && value <= LARGEST_BUFFER) return value;
  const message = `${show(value)} is not allowed; use an integer from ${least} to ${LARGEST_BUFFER}.`;
  throw invalidOptions(action, { key, message });
}

export function delimiterBytes(
  delimiter: Delimiter,
  encoding: "utf8" | "latin1",
  key = "delimiter",
  action = "read",
): Buffer {
  if (typeof delimiter === "number" && (delimiter & 0xff) === delimiter) return Buffer.of(delimiter);
  if (typeof delimiter === "string" && delimiter !== "") return Buffer.from(delimiter, encoding);
  if (delimiter instanceof Uint8Array && delimiter.length > 0) return Buffer.from(delimiter);
  const what = Array.isArray(delimiter) && delimiter.length === 0 ? "an empty list" : show(delimiter);
  const message = `${what} is not allowed; use text, a Uint8Array or a byte's value, and not an empty one.`;
  throw invalidOptions(action, { key, message });
}

/** Nothing for the two encodings that a Buffer decodes. To TextDecoder, "latin1" means Windows-1252. */
export function textDecoderFor(encoding: string, action = "read"): TextDecoder | undefined {
  if (encoding === "utf8" || encoding === "latin1") return undefined;
  try {
    const decoder = new TextDecoder(encoding as "utf-8", { ignoreBOM: true });
    if (!decoder.encoding.startsWith("utf-16")) return decoder;
  } catch {
    // An unknown label gets the same answer as UTF-16, whose line ends cannot be found byte by byte.
  }
  const message = `${show(encoding)} is not allowed; use "utf8", "latin1" or a TextDecoder label other than UTF-16.`;
  throw invalidOptions(action, { key: "encoding", message });
}
