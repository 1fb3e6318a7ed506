// How the framings find a start or an end among bytes.

import {
  bytesOf,
  type DecodeContext,
  type Decoded,
  type Delimiter,
  delimiterBytes,
  type Framing,
} from "../../port/for-messages.js";

/** What every framing of this package accepts. */
export interface FramingOptions {
  /** The most bytes that one frame may take up on the wire, 65,536 by default. */
  readonly maxLength?: number | undefined;
}

/** Text, which stands for its UTF-8, or bytes, or a list of byte values, or one byte's value. */
export type Marker = string | Uint8Array | readonly number[] | number;

/** `firstOf` asks again after every frame of another framing, so no search for a start may cover the whole buffer. */
const LONGEST_SEARCH = 256;

/** What `firstOf` knows of this package's framings. */
export interface Traits {
  /** Its frames have no mark at their start, and so can start with any byte. */
  readonly unmarked?: boolean;
  /** What its frames start with. */
  readonly start?: Uint8Array | undefined;
  /** Its frames have passed a `check`. */
  readonly checked?: boolean;
  /** Its frames run up to an end marker, so one that starts falsely runs over good frames. */
  readonly delimited?: boolean;
  /** Its frames are lines of text. */
  readonly text?: "utf8" | "other";
  /** It is a `firstOf` of these. */
  readonly parts?: readonly Framing<unknown>[] | undefined;
}

export const traits: WeakMap<Framing<unknown>, Traits> = new WeakMap();

export const NEXT_BYTE: Decoded<never> = Object.freeze({ skip: 1 });
export const FILLER: Decoded<never> = Object.freeze({ skip: 1, reason: "filler" });

export function isLineEnd(byte: number | undefined): boolean {
  return byte === 0x0d || byte === 0x0a;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function markerBytes(action: string, key: string, marker: Marker): Buffer {
  const whole = Array.isArray(marker) ? bytesOf(marker, action, key) : (marker as Delimiter);
  return delimiterBytes(whole, "utf8", key, action);
}

/** Whether the bytes from `at` on match the marker as far as they go. */
export function couldBe(bytes: Uint8Array, marker: Uint8Array, at = 0): boolean {
  const count = Math.min(marker.length, bytes.length - at);
  for (let index = 0; index < count; index++) if (bytes[at + index] !== marker[index]) return false;
  return true;
}

/** How many bytes can be skipped because the marker starts at none of them. */
export function noiseBefore(bytes: Uint8Array, marker: Uint8Array): number {
  const limit = Math.min(bytes.length, LONGEST_SEARCH);
  let at = 0;
  const first = marker[0];
  if (first === undefined) return 0;
  while (at < limit && (bytes[at] !== first || !couldBe(bytes, marker, at))) at++;
  return at;
}

/** A framing whose frames end with one byte that they cannot contain. `unpack` gives nothing for a bad frame. */
export function endedBy(
  end: number,
  unpack: (body: Uint8Array) => Uint8Array<ArrayBuffer> | undefined,
): (bytes: Uint8Array, context?: DecodeContext) => Decoded<Uint8Array<ArrayBuffer>> | undefined {
  return (bytes, context) => {
    const index = bytes.indexOf(end, context?.seen);
    if (index < 0) return undefined;
    if (index === 0) return FILLER;
    const frame = context?.torn ? undefined : unpack(bytes.subarray(0, index));
    return frame === undefined ? { skip: index + 1 } : { frame, length: index + 1 };
  };
}
