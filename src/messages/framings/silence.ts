import { checkDuration } from "../../base/waiting.js";
import { type Framing, maxLengthOf, timesSilence } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { type FramingOptions, traits } from "./scanning.js";

const ACTION = "make a silence framing";

/**
 * The bytes up to `gap` milliseconds of silence. Frames stay apart even while nothing is reading. A port with
 * `readInterval` refuses this framing.
 *
 * USB adapters and networks deliver in batches, an FTDI every 16 ms without `lowLatency`, so `gap` must be longer.
 * Frames that arrive while the event loop is blocked or the buffer is full come as one. A blocked event loop can also
 * split a frame for which no read is waiting. A disconnection ends no frame, unless a server closes in good order.
 */
export function silence(gap: number, options: FramingOptions = {}): Framing<Uint8Array<ArrayBuffer>> {
  checkDuration(ACTION, "gap", gap);
  checkKeys(ACTION, options, ["maxLength"]);
  const framing: Framing<Uint8Array<ArrayBuffer>> = {
    maxLength: maxLengthOf(options, ACTION),
    decode(bytes, context) {
      if (context === undefined) return undefined;
      // A tail that starts with a silence was empty, and this is the next frame.
      const torn = context.torn && context.findSilence(gap, 0) !== 0;
      const length = context.findSilence(gap, Math.max(context.seen, 1));
      if (length === undefined || length > bytes.length) return undefined;
      return torn ? { skip: length } : { frame: new Uint8Array(bytes.subarray(0, length)), length };
    },
  };
  traits.set(framing, { unmarked: true });
  timesSilence.add(framing);
  return framing;
}
