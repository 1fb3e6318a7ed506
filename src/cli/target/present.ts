// Which ports a profile means now, where it has a list of devices or `multiple`.
import { isUrl } from "../../base/url.js";
import { type Device, listPorts, resolveDevice } from "../../index.js";
import { identityOf, type Target } from "./find.js";

/** Replaces a list by its first present device if that is an address, which commands handle differently. */
export async function withAddress(target: Target): Promise<Target> {
  const path = Array.isArray(target.device) && (await pathOf(target.device));
  return isUrl(path) ? { ...target, device: path } : target;
}

/** A target for each port that is meant. With none present, it is the target itself, whose failure says why. */
export async function eachPort(targets: readonly Target[]): Promise<Target[]> {
  const each: Target[] = [];
  for (const target of targets) {
    const paths = target.multiple ? (await Promise.all([target.device].flat().map(matchesOf))).flat() : [];
    const distinct = new Map(paths.map((path) => [identityOf(path) ?? path, path]));
    for (const device of distinct.values()) each.push({ ...target, device });
    if (paths.length === 0) each.push(await withAddress(target));
  }
  return each;
}

async function matchesOf(device: Device): Promise<string[]> {
  if (typeof device === "string" || "uart" in device) return [(await pathOf([device])) ?? []].flat();
  const { usb: id, serial, ...socket } = { usb: undefined, serial: undefined, ...device };
  const wanted = Object.entries({ ...socket, id: id?.toLowerCase(), serial: serial?.trim() });
  return (await listPorts())
    .filter(
      ({ usb }) =>
        usb && wanted.every(([key, value]) => value === undefined || value === Reflect.get(usb, key)),
    )
    .map(({ path }) => path);
}

export function pathOf(device: Target["device"]): Promise<string | undefined> {
  return resolveDevice(device).catch(() => undefined);
}
