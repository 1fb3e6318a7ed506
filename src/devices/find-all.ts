import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import { isUrl } from "../base/url.js";
import { inventory } from "./advice/inventory.js";
import { match, usbMatches } from "./match.js";
import { type Device, type Devices, describeDevice, listOfDevices } from "./selector.js";
import { fs } from "./system/builtins.js";
import { attempt, status } from "./system/files.js";
import { isUsable, scanTtysWithStrings, type Tty, ttyAt } from "./system/sysfs.js";

type Found = readonly [key: string, path: string];

/** The path of every port that any of the devices means, under a key that is new after a replug. ENOENT if none. */
export async function findAll(devices: Devices): Promise<Map<string, string>> {
  const ttys = await scanTtysWithStrings();
  const found = listOfDevices(devices).flatMap((device) => find(device, ttys));
  if (found.length > 0) return new Map(found);
  const message = `Cannot find ${describeDevice(devices)}: no port matches. ${inventory(ttys)}`;
  throw new TermiosError("ENOENT", printable(message));
}

function find(device: Device, ttys: readonly Tty[]): Found[] {
  if (typeof device === "string") return isUrl(device) ? [[device, device]] : findPath(device, ttys);
  const usable = ttys.filter(isUsable);
  const matching =
    "uart" in device
      ? [match(device, ttys)].filter((tty) => "incarnation" in tty)
      : usable.filter(({ usb }) => usb && usbMatches(device, usb));
  return matching.map(({ incarnation, path }) => [incarnation, path]);
}

function findPath(path: string, ttys: readonly Tty[]): Found[] {
  const node = status(path);
  if (node === undefined) return [];
  const tty = ttyAt(path, ttys);
  if (tty) return isUsable(tty) ? [[tty.incarnation, tty.path]] : [];
  // A new pty gets the number of the last, so only the link to it is new.
  const link = attempt(() => fs.lstatSync(path));
  return [[`${node.dev} ${node.ino} ${link?.isSymbolicLink() && link.mtimeMs}`, path]];
}
