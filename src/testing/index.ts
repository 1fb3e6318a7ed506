export { type VirtualDevice, type VirtualDeviceOptions, virtualDevice } from "./device.js";
export { type VirtualPair, type VirtualPairOptions, virtualPair } from "./pair.js";
export type { VirtualPort } from "./port.js";
export type { ReplayOptions } from "./replay.js";
export type { Reply, ReplyOptions } from "./script.js";
