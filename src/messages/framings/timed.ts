import { checkFraming, type Framing, owned, timesSilence } from "../../port/for-messages.js";
import { traits } from "./scanning.js";

/** A frame with the time at which it came. */
export interface Timed<Frame> {
  /** What the framing gave. */
  readonly frame: Frame;
  /** When the port got the frame's first byte, in milliseconds since the epoch, with a fraction. */
  readonly time: number;
}

/**
 * The frames of another framing, each with the time of its first byte. The time is noted on arrival, so it does
 * not matter when the frame is read. It is late by as long as the adapter held the byte back, the event loop was
 * blocked, or the port's buffer was full, and by up to the port's `readInterval`.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 * import { lines, timed } from "bun-termios/messages";
 *
 * await using port = await SerialPort.open("/dev/ttyUSB0", { baudRate: 9600 });
 * for await (const { frame, time } of port.frames(timed(lines()))) console.log(new Date(time), frame);
 * ```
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
  traits.set(wrapper, { ...traits.get(framing), parts: undefined });
  if (timesSilence.has(framing)) timesSilence.add(wrapper);
  return wrapper;
}
