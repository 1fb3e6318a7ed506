// Each function loads its code when first called, so that a program that opens a path pays for none of it.
import type { Device } from "./selector.js";
import type { Board, Finding, IntendedSettings, PortInfo, PortWatcher, WatchOptions } from "./types.js";

export type { Device } from "./selector.js";
export type * from "./types.js";

/**
 * Lists the serial ports that are present. It reads sysfs, opens none of them and needs no udev.
 * It leaves out pseudo-terminals, virtual consoles, reserved names with no UART, and ports with no node in `/dev`.
 *
 * @example
 * ```ts
 * import { listPorts } from "bun-termios";
 *
 * for (const { path, driver } of await listPorts()) console.log(path, driver);
 * ```
 */
export async function listPorts(): Promise<PortInfo[]> {
  return (await import("./list.js")).listPorts();
}

/**
 * Reports ports as they arrive and leave, from the moment of this call. Events wait until the loop takes them.
 * It is driven by inotify on `/dev`, with no timer.
 *
 * A replug is a `remove` and then an `add`, however quick it is, and also under the same name. An `add` can come
 * before udev has set the port's group and made its links. A device that both arrives and leaves while your code
 * blocks the event loop is not reported, since nothing is left to describe it by.
 *
 * @example
 * ```ts
 * import { watchPorts } from "bun-termios";
 *
 * for await (const { type, port } of watchPorts()) console.log(type, port.path);
 * ```
 */
export function watchPorts(options?: WatchOptions): PortWatcher {
  // Not import(): a port could come or go while that loads.
  const watch: typeof import("./watch.js") = require("./watch.js");
  return watch.watchPorts(options);
}

/**
 * Gives the path of the one port that a selector means now, without opening it. A path or a network address comes
 * back as it is, whether anything is there or not. Of a list, it takes the first that is present, and an address
 * always counts as present.
 * It rejects with `ENOENT` if no port matches, and with `ERR_AMBIGUOUS_DEVICE` if several do.
 *
 * @example
 * ```ts
 * import { resolveDevice } from "bun-termios";
 *
 * console.log(await resolveDevice({ usb: "0403:6001" })); // /dev/ttyUSB0
 * ```
 */
export async function resolveDevice(device: Device | readonly Device[]): Promise<string> {
  return typeof device === "string" ? device : (await import("./resolve.js")).resolveDevice(device);
}

/**
 * Describes the board and its UARTs, whether they are on or off. It gives `undefined` where there is no device
 * tree to read, as on a PC and in most containers.
 *
 * @example
 * ```ts
 * import { detectBoard } from "bun-termios";
 *
 * const board = await detectBoard();
 * for (const { number, path } of board?.uarts ?? []) console.log(number, path ?? "no port");
 * ```
 */
export async function detectBoard(): Promise<Board | undefined> {
  return (await import("./boards/detect.js")).detectBoard();
}

/**
 * Finds the reasons why a port will not work, and gives the worst first. With no device, it checks every port and
 * the board. With `settings`, it also finds those that the hardware cannot do. Of a list, it checks the first that
 * is present, or else tells why each is not.
 *
 * It opens no port, connects to no network address and changes nothing. A device that is missing is a finding, not
 * a rejection. Only a malformed selector or setting rejects, with `ERR_INVALID_OPTION`.
 *
 * @example
 * ```ts
 * import { diagnose } from "bun-termios";
 *
 * for (const { message, fix } of await diagnose("/dev/ttyUSB0")) console.log(message, fix ?? "");
 * ```
 */
export async function diagnose(
  device?: Device | readonly Device[],
  settings?: IntendedSettings,
): Promise<Finding[]> {
  return (await import("./diagnosis/diagnose.js")).diagnose(device, settings);
}
