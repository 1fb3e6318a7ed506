import { findAll } from "../../devices/find-all.js";
import { NodeWatch } from "../../devices/node-watch.js";
import type { Devices } from "../../devices/selector.js";

export type DeviceWatch = Pick<NodeWatch, "next" | "isComplete" | typeof Symbol.dispose>;

/** All that the supervisor asks of the machine, beside opening a profile. */
export interface DeviceSource {
  findAll: typeof findAll;
  watch(devices: Devices): DeviceWatch | undefined;
}

export const SYSTEM_DEVICES: DeviceSource = { findAll, watch: NodeWatch.start };
