// The inner door for `testing`. A virtual device reads and writes as a port does, from the other side.

export { FrameCutter } from "./reading/frame-cutter.js";
export type { Framing } from "./reading/framing.js";
export * as rules from "./reading/read-arguments.js";
export { endsLoop, ReadQueue } from "./reading/read-queue.js";
export type { Bytes } from "./reading/read-rules.js";
export { ReceiveBuffer } from "./reading/receive-buffer.js";
export { bytesOf } from "./write-data.js";
export { WriteQueue } from "./write-queue.js";
