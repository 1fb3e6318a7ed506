// Each function loads its code when first called, so that a program that opens a path pays for none of it.
import type { Device } from "./selector.js";
import type { Board, Finding, IntendedSettings, PortInfo, PortWatcher, WatchOptions } from "./types.js";

export type { Device } from "./selector.js";
export type * from "./types.js";

/**
 * Lists the serial ports from sysfs, without opening them or needing udev. It leaves out ptys, virtual consoles,
 * reserved names with no UART, and ports with no node in `/dev`.
 */
export async function listPorts(): Promise<PortInfo[]> {
  return (await import("./list.js")).listPorts();
}

/**
 * Reports ports as they arrive and leave, through inotify. Events queue from this call on.
 *
 * A replug, however quick, is a `remove` and an `add`. An `add` can come before udev has set the port's group and
 * links. A device that arrives and leaves while the event loop is blocked is not reported.
 */
export function watchPorts(options?: WatchOptions): PortWatcher {
  // Not import(): a port could come or go while that loads.
  const watch: typeof import("./watch.js") = require("./watch.js");
  return watch.watchPorts(options);
}

/**
 * Gives the path that a selector means now, without opening it. A path or an address comes back unchecked. Of a list
 * it takes the first that is present, as an address always is. It rejects with `ENOENT` if no port matches, and
 * `ERR_AMBIGUOUS_DEVICE` if several do.
 */
export async function resolveDevice(device: Device | readonly Device[]): Promise<string> {
  return typeof device === "string" ? device : (await import("./resolve.js")).resolveDevice(device);
}

/**
 * Describes the board and its UARTs, on or off. It gives `undefined` without a device tree, as on a PC and in most
 * containers.
 */
export async function detectBoard(): Promise<Board | undefined> {
  return (await import("./boards/detect.js")).detectBoard();
}

/**
 * Finds why a port will not work, worst first. With no device, it checks every port and the board. Of a list, it
 * checks the first that is present, or else tells why each is not.
 *
 * It opens, connects to and changes nothing. A missing device is a finding, and only a malformed argument rejects.
 */
export async function diagnose(
  device?: Device | readonly Device[],
  settings?: IntendedSettings,
): Promise<Finding[]> {
  return (await import("./diagnosis/diagnose.js")).diagnose(device, settings);
}
