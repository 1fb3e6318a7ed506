import type { Stats } from "node:fs";
import type { UsbInfo } from "../types.js";
import { dirname } from "./builtins.js";
import { linkName, located, names, readLines, readText, realDirectory, rooted, status } from "./files.js";
import { nodeFinder, numberOf, sameDevice, sameFile } from "./nodes.js";
import { usbInterface, withStrings } from "./usb.js";
import { type VirtualAdapter, virtualAdapters } from "./virtual.js";

/** A serial tty that the kernel has registered, usable or not. */
export interface Tty {
  /** The kernel's name, such as `ttyUSB0`. */
  readonly name: string;
  /** Its node in /dev, which a container or an image without devtmpfs may lack. */
  readonly path: string | undefined;
  readonly node: Stats | undefined;
  /** `major:minor`. */
  readonly number: string;
  /** The sysfs directory of the hardware. */
  readonly hardware: string | undefined;
  /** The directory of its device tree node. */
  readonly treeNode: string | undefined;
  readonly driver: string;
  /** A slot that the driver reserved, with no UART behind it. */
  readonly phantom: boolean;
  readonly console: boolean;
  /** The UART's clock in Hz. */
  readonly clock: number | undefined;
  readonly usb: UsbInfo | undefined;
  /** Differs after a replug, even one that gives the same name. */
  readonly incarnation: string;
}

export type UsableTty = Tty & { readonly path: string };

const VIRTUAL_DRIVER = "virtual";

// Skipping the dozens of virtual consoles and old-style ptys by name saves most of a scan's time.
const NEVER_SERIAL = /^(tty\d*|console|ptmx|[pt]ty[a-ep-z][0-9a-f])$/;

/** Every serial tty, in natural order: ttyUSB2 before ttyUSB10. Virtual devices come last. USB strings are left out. */
export function scanTtys(): Tty[] {
  const consoles = readText(rooted("/sys/class/tty/console/active"))?.split(" ") ?? [];
  const findNode = nodeFinder();
  const ttys: Tty[] = [];
  for (const name of names(rooted("/sys/class/tty"))) {
    if (NEVER_SERIAL.test(name)) continue;
    const directory = rooted(`/sys/class/tty/${name}`);
    const number = readText(`${directory}/dev`);
    if (number === undefined) continue;
    const path = findNode(name, number);
    const node = path === undefined ? undefined : status(path);
    const hardware = hardwareOf(directory);
    const driver = (hardware && linkName(`${hardware}/driver`)) ?? serialDriverOf(number);
    if (driver === undefined && hardware === undefined) continue;
    // A ttyACM hangs on its USB interface, a ttyUSB one level below it.
    const usbDirectory =
      hardware && (linkName(`${hardware}/subsystem`) === "usb-serial" ? dirname(hardware) : hardware);
    const usb = usbDirectory ? usbInterface(usbDirectory) : undefined;
    const address = usbDirectory && usb && readText(`${dirname(usbDirectory)}/devnum`);
    const tty: Tty = {
      name,
      path,
      node,
      number,
      hardware,
      treeNode: hardware && realDirectory(`${hardware}/of_node`),
      driver: driver ?? "unknown",
      phantom: readText(`${directory}/type`) === "0",
      console: consoles.includes(name) || readText(`${directory}/console`) === "Y",
      clock: Number(readText(`${directory}/uartclk`)) || undefined,
      usb,
      incarnation: `${path} ${node?.ino} ${hardware} ${address}`,
    };
    if (isStillThere(tty)) ttys.push(tty);
  }
  const padded = (tty: Tty): string => tty.name.replace(/\d+/g, (digits) => digits.padStart(8, "0"));
  return [
    ...ttys.sort((a, b) => (padded(a) < padded(b) ? -1 : 1)),
    ...[...virtualAdapters()].map(virtualTty),
  ];
}

function virtualTty([{ path, usb }, connection]: [VirtualAdapter, number]): Tty {
  const node = status(path);
  return {
    name: path,
    path,
    node,
    number: numberOf(node) ?? "",
    hardware: undefined,
    treeNode: undefined,
    driver: VIRTUAL_DRIVER,
    phantom: false,
    console: false,
    clock: undefined,
    usb,
    incarnation: `${path} ${connection}`,
  };
}

/** A virtual device has its strings already, and a real one may be at the same location. */
export function usbWithStrings({
  driver,
  usb,
}: Pick<Tty, "driver"> & { usb?: UsbInfo | undefined }): Promise<UsbInfo | undefined> {
  return usb && driver !== VIRTUAL_DRIVER ? withStrings(usb) : Promise.resolve(usb);
}

export async function scanTtysWithStrings(): Promise<Tty[]> {
  const ttys = scanTtys().map(async (tty) => ({ ...tty, usb: await usbWithStrings(tty) }));
  return (await Promise.all(ttys)).filter(isStillThere);
}

/** The node is the first thing to go, so while it is there, all that was read is whole. */
function isStillThere({ path, node }: Tty): boolean {
  return path === undefined || sameFile(node, status(path));
}

export function isUsable(tty: Tty): tty is UsableTty {
  return tty.path !== undefined && !tty.phantom;
}

/** The tty that a path leads to, through any links. A container may have its only node outside /dev. */
export function ttyAt(path: string, ttys: readonly Tty[]): Tty | undefined {
  const node = status(located(path));
  const found = ttys.find((tty) => sameDevice(tty.node, node));
  const elsewhere = node?.nlink ? ttys.find((tty) => !tty.node && tty.number === numberOf(node)) : undefined;
  return found ?? (elsewhere && { ...elsewhere, path, node });
}

/** Since Linux 6.8, two devices of the serial-base bus stand between a UART and its tty. */
function hardwareOf(tty: string): string | undefined {
  let device = realDirectory(`${tty}/device`);
  while (device !== undefined && linkName(`${device}/subsystem`) === "serial-base") device = dirname(device);
  return device;
}

/** Finds the ports that have no hardware in sysfs, such as USB gadgets and RFCOMM. */
function serialDriverOf(number: string): string | undefined {
  const [major, minor] = number.split(":");
  for (const line of readLines(rooted("/proc/tty/drivers"))) {
    const [, driver, itsMajor, first, last = first] =
      /^(.+?) +\/dev\/\S+ +(\d+) +(\d+)(?:-(\d+))? serial$/.exec(line) ?? [];
    if (itsMajor === major && Number(minor) >= Number(first) && Number(minor) <= Number(last)) return driver;
  }
  return undefined;
}
