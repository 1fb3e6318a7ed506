import { checkFraming, type Framing, owned, timesSilence } from "../../port/for-messages.js";
import { traits } from "./scanning.js";

/** A frame, and when its first byte came, in fractional milliseconds since the epoch. */
export interface Timed<Frame> {
  /** What the framing gave. */
  readonly frame: Frame;
  /** When the port got the frame's first byte, in milliseconds since the epoch, with a fraction. */
  readonly time: number;
}

/**
 * Adds the arrival time of each frame's first byte. It is late by any delay in the adapter, a blocked event loop, a
 * full buffer or `readInterval`.
 */
export function timed<Frame>(framing: Framing<Frame>): Framing<Timed<Frame>> {
  const wrapper: Framing<Timed<Frame>> = {
    maxLength: checkFraming("make a timed framing", framing),
    decode(bytes, context) {
      const found = framing.decode(bytes, context);
      if (typeof found !== "object" || found === null || !("frame" in found)) return found;
      return {
        frame: { frame: owned(found.frame, bytes), time: context?.time ?? Date.now() },
        length: found.length,
      };
    },
    ...(framing.encode && { encode: framing.encode.bind(framing) }),
  };
  const known = traits.get(framing);
  if (known) traits.set(wrapper, { ...known, parts: known.parts?.map(timed) });
  if (timesSilence.has(framing)) timesSilence.add(wrapper);
  return wrapper;
}
