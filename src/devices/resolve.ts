import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import { isUrl } from "../base/url.js";
import { inventory } from "./advice/inventory.js";
import { type Miss, match } from "./match.js";
import { checkDevice, type Device, type Devices, describeDevice, isList, type Selector } from "./selector.js";
import { fs } from "./system/builtins.js";
import { located } from "./system/files.js";
import { scanTtysWithStrings, type Tty, ttyAt } from "./system/sysfs.js";

export async function resolveDevice(given: Devices): Promise<string> {
  const devices = checkDevice("look for a port", given);
  const ttys = await scanTtysWithStrings();
  const device = isList(devices) ? firstPresent(devices, ttys) : devices;
  if (device === undefined)
    throw new TermiosError(
      "ENOENT",
      printable(`Cannot find ${describeDevice(devices)}: none of them is present. ${inventory(ttys)}`),
    );
  if (typeof device === "string") return device;
  const found = match(device, ttys);
  if (!("reason" in found)) return found.path;
  const message = printable(`${describeMiss(device, found)} ${found.fix}`);
  throw new TermiosError(found.ambiguous ? "ERR_AMBIGUOUS_DEVICE" : "ENOENT", message);
}

/** One that is there but will fail counts too: moving on would send its data to another device. */
export function firstPresent(devices: readonly Device[], ttys: readonly Tty[]): Device | undefined {
  return devices.find((device) => {
    // Only connecting would tell.
    if (isUrl(device)) return true;
    if (typeof device === "string") return exists(device) && !ttyAt(device, ttys)?.phantom;
    const found = match(device, ttys);
    return !("reason" in found) || found.ambiguous;
  });
}

export function describeMiss(selector: Selector, { ambiguous, reason }: Miss): string {
  return `Cannot ${ambiguous ? "choose" : "find"} ${describeDevice(selector)}: ${reason}.`;
}

/** A path that cannot be looked at, for want of permission, may well be there. */
function exists(path: string): boolean {
  try {
    return fs.statSync(located(path), { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ENOTDIR";
  }
}
