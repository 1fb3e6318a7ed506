import { checkDuration } from "../../base/waiting.js";
import { type Framing, maxLengthOf, timesSilence } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { type FramingOptions, traits } from "./scanning.js";

const ACTION = "make a silence framing";

/**
 * The bytes up to `gap` milliseconds of silence. Silences are noted as the bytes arrive, so frames stay apart
 * also while nobody is reading. A port with `readInterval` cannot do that, and refuses this framing.
 *
 * The port sees only when the kernel hands bytes over. USB adapters and networks deliver in batches, an FTDI
 * every 16 ms without `lowLatency`, so `gap` must be longer than that. Frames that arrive while the event loop
 * is blocked, or while the port's buffer is full, come as one. If the event loop is blocked in the middle of a
 * frame for which no read is waiting, that counts as a silence. A disconnection does not: the read rejects, and the
 * error has the bytes as `partial`. Only a server that closes its connection in good order ends a frame.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 * import { silence } from "bun-termios/messages";
 *
 * await using scanner = await SerialPort.open("/dev/ttyACM0", { baudRate: 9600 });
 * for await (const code of scanner.frames(silence(50))) console.log(Buffer.from(code).toString());
 * ```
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
