import { checkDuration } from "../../base/waiting.js";
import { count, type Framing, maxLengthOf } from "../../port/for-messages.js";
import { checkKeys, immediate } from "../argument-checks.js";
import { type FramingOptions, type Marker, markerBytes, NEXT_BYTE, noiseBefore, traits } from "./scanning.js";

const ACTION = "make a lengthPrefixed framing";
const DEFAULT_GAP = 500;

/** The options of `lengthPrefixed`. */
export interface LengthPrefixedOptions extends FramingOptions {
  /** What every frame starts with. */
  readonly sync?: Marker | undefined;
  /**
   * How many bytes, including `sync`, it takes to know the size. With `until`, the header ends with the first such
   * marker after `sync`.
   */
  readonly header: number | { readonly until: Marker };
  /** Gives the whole frame's size. `NaN`, or a size under the header's or over `maxLength`, marks a false header. */
  readonly length: (header: Buffer) => number;
  /** Says whether a whole frame is valid. It must not keep the bytes. */
  readonly check?: ((frame: Buffer) => boolean) | undefined;
  /** Milliseconds of silence after which half a frame is given up, 500 by default. */
  readonly gap?: number | undefined;
}

/**
 * Whole frames whose header gives their length. After a false length or a failed `check`, the search goes on from the
 * next byte. A false length holds later frames back until that many bytes or `gap` of silence, so keep `maxLength`
 * tight. Without a `check`, a plausible false length goes unnoticed.
 */
export function lengthPrefixed(options: LengthPrefixedOptions): Framing<Uint8Array<ArrayBuffer>> {
  checkKeys(ACTION, options, ["sync", "header", "length", "check", "maxLength", "gap"]);
  const { length: lengthOf, check = () => true, gap = DEFAULT_GAP } = options;
  const sync = options.sync === undefined ? new Uint8Array(0) : markerBytes(ACTION, "sync", options.sync);
  const until =
    typeof options.header === "object" && options.header ? endMarkerOf(options.header) : undefined;
  const least = until
    ? sync.length + until.length
    : count("header", options.header as number, Math.max(sync.length, 1), ACTION);
  const maxLength = count("maxLength", maxLengthOf(options, ACTION), least, ACTION);
  immediate(ACTION, "length", lengthOf);
  immediate(ACTION, "check", check);
  checkDuration(ACTION, "gap", gap);

  const framing: Framing<Uint8Array<ArrayBuffer>> = {
    maxLength,
    decode(bytes, context) {
      const skip = noiseBefore(bytes, sync);
      if (skip > 0) return { skip };
      const first = (size: number): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, size);
      const at = until ? first(bytes.length).indexOf(until, sync.length) : 0;
      const header = until ? at + until.length : least;
      if (at >= 0 && bytes.length >= header) {
        const length = lengthOf(first(header));
        if (!Number.isInteger(length) || length < header || length > maxLength) return NEXT_BYTE;
        if (bytes.length >= length)
          return check(first(length)) ? { frame: new Uint8Array(first(length)), length } : NEXT_BYTE;
      } else if (bytes.length >= maxLength) return NEXT_BYTE;
      return context?.final || context?.findSilence(gap, bytes.length) !== undefined ? NEXT_BYTE : undefined;
    },
  };
  traits.set(framing, { start: sync.length > 0 ? sync : undefined, checked: options.check !== undefined });
  return framing;
}

function endMarkerOf(header: { readonly until: Marker }): Buffer {
  checkKeys(ACTION, header, ["until"]);
  return markerBytes(ACTION, "header.until", header.until);
}
