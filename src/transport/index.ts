import { isUrl } from "../base/url.js";
import { resolveDevice } from "../devices/index.js";
import type { NodeWatch } from "../devices/node-watch.js";
import { type Devices, describeDevice, isList } from "../devices/selector.js";
import type { ResolvedOptions } from "../options/index.js";
import type { RemotePortState } from "./network/remote-state.js";
import type { Connector } from "./transport.js";
import { requireDescriptors } from "./tty/errors.js";
import { inspect, type PortState } from "./tty/inspect.js";
import { TtyTransport } from "./tty/tty-transport.js";

export * from "./signals.js";
export type * from "./transport.js";
export { frameOf, startThreadsFor } from "./tty/opening/open-port.js";
export type { PortState, RemotePortState };

export function connectorFor(device: Devices | number): Connector {
  if (typeof device === "number")
    return { name: `descriptor ${device}`, connect: (setup) => TtyTransport.open(device, setup) };
  const name = describeDevice(device);
  if (isList(device)) {
    const connect: Connector["connect"] = async (setup) =>
      connectorFor(await resolveDevice(device)).connect(setup);
    return { name, connect, watch: () => watchNode(device) };
  }
  if (isUrl(device)) return { name, connect: async (setup) => loadNetwork(device).openRemote(device, setup) };
  return { name, connect: (setup) => TtyTransport.open(device, setup), watch: () => watchNode(device) };
}

let network: typeof import("./network/index.js") | undefined;

function loadNetwork(url: string): NonNullable<typeof network> {
  if (network === undefined) requireDescriptors(url);
  network ??= require("./network/index.js") as NonNullable<typeof network>;
  return network;
}

/** Out of descriptors, even the module cannot be loaded. */
function watchNode(device: Devices): NodeWatch | undefined {
  try {
    const module: typeof import("../devices/node-watch.js") = require("../devices/node-watch.js");
    return module.NodeWatch.start(device);
  } catch {
    return undefined;
  }
}

export async function inspectDevice(
  device: Devices,
  options: ResolvedOptions | undefined,
  signal: AbortSignal,
): Promise<PortState | RemotePortState> {
  if (isList(device)) return inspectDevice(await resolveDevice(device), options, signal);
  if (isUrl(device)) return loadNetwork(device).inspectRemote(device, options, signal);
  return inspect(await resolveDevice(device), options, signal);
}
