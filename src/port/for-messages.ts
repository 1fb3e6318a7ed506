// The entry point for `messages`. A conversation has to know where in the stream a request was sent, and when the
// line was last heard, which the public port does not tell.
export { CallQueue } from "./call-queue.js";
export { type DecodedFrame, FrameReader } from "./reading/frame-reader.js";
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
export { endsLoop, type ReadQueue } from "./reading/read-queue.js";
export { owned } from "./reading/read-rules.js";
export { internalsOf, type PortInternals } from "./serial-port.js";
export { type Tracer, withoutBytes } from "./tracing/tracer.js";
export { bytesOf } from "./write-data.js";
export { BEFORE_FIRST_BYTE } from "./write-queue.js";
