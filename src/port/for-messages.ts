// The entry point for `messages`. A conversation has to know where in the stream a request was sent, and when the
// line was last heard, which the public port does not tell.
import type { Decoder } from "./reading/decoder.js";
import type { ReadQueue } from "./reading/read-queue.js";

/** A conversation may look at the buffer, but only the decoder changes it. */
export interface PortReader
  extends Pick<ReadQueue, "host" | "ruleFor" | "poll" | "wait" | "collect" | "fill"> {
  readonly input: Pick<Decoder["input"], "position" | "received" | "peek" | "arrivals">;
  readonly decoder: Pick<Decoder, "take" | "yielding" | "dropFiller" | "endFrame">;
}

export { CallQueue } from "./call-queue.js";
export { CALL_COST, type Found, type OnDamage } from "./reading/decoder.js";
export type { DecodeContext, Decoded, Framing } from "./reading/framing.js";
export {
  checkFraming,
  count,
  type Delimiter,
  delimiterBytes,
  maxLengthOf,
  textDecoderFor,
  timesSilence,
} from "./reading/read-arguments.js";
export { endsLoop } from "./reading/read-queue.js";
export { exactRule, owned, type ReadRule } from "./reading/read-rules.js";
export { internalsOf, type PortInternals } from "./serial-port.js";
export type { TraceDetails } from "./tracing/event.js";
export type { Tracer } from "./tracing/tracer.js";
export { bytesOf } from "./write-data.js";
export { BEFORE_FIRST_BYTE } from "./write-queue.js";
