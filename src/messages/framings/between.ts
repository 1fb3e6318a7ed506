import { count, type Framing, maxLengthOf } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { couldBe, type FramingOptions, type Marker, markerBytes, noiseBefore, traits } from "./scanning.js";

const ACTION = "make a between framing";

/** The options of `between`. */
export interface BetweenOptions extends FramingOptions {
  /** How many bytes after the end marker belong to the frame, such as a checksum. */
  readonly trailer?: number | undefined;
}

/**
 * The bytes from one marker to another, both included. If `start` comes again before `end`, the unfinished frame is a
 * fragment and a new one starts. If the markers are the same, each frame has two of its own.
 */
export function between(
  start: Marker,
  end: Marker,
  options: BetweenOptions = {},
): Framing<Uint8Array<ArrayBuffer>> {
  checkKeys(ACTION, options, ["trailer", "maxLength"]);
  const opening = markerBytes(ACTION, "start", start);
  const closing = markerBytes(ACTION, "end", end);
  const trailer = count("trailer", options.trailer ?? 0, 0, ACTION);
  // An end marker such as "</" must not be mistaken for the start "<" before it is complete.
  const restarts = !closing.includes(opening);
  const endsAt = (bytes: Uint8Array, marker: Buffer, at: number): boolean =>
    at - marker.length >= opening.length && couldBe(bytes, marker, at - marker.length);

  const framing: Framing<Uint8Array<ArrayBuffer>> = {
    maxLength: maxLengthOf(options, ACTION),
    decode(bytes, context) {
      const skip = noiseBefore(bytes, opening);
      if (skip > 0) return { skip };
      // By where markers end, since that is the order in which they would show if the bytes came one by one.
      for (let at = Math.max((context?.seen ?? 0) - trailer, 0) + 1; at <= bytes.length; at++) {
        if (endsAt(bytes, closing, at)) {
          const length = at + trailer;
          return length <= bytes.length
            ? { frame: new Uint8Array(bytes.subarray(0, length)), length }
            : undefined;
        }
        if (endsAt(bytes, opening, at) && restarts) return { skip: at - opening.length };
      }
      return undefined;
    },
  };
  traits.set(framing, { start: opening, delimited: true });
  return framing;
}
