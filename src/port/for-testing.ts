// The entry point for `testing`. A virtual device reads and writes as a port does, from the other side.

export type { Framing } from "./reading/framing.js";
export type * as args from "./reading/read-arguments.js";
export { ReadQueue } from "./reading/read-queue.js";
export type { Bytes } from "./reading/read-rules.js";
export * as rules from "./reading/read-rules.js";
export { bytesOf } from "./write-data.js";
export { WriteQueue } from "./write-queue.js";
