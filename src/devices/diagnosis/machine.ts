import { bootPartition } from "../boards/boot-partition.js";
import { readCells } from "../boards/device-tree.js";
import { CM3_PLUS } from "../boards/models.js";
import { type Survey, surveyBoard } from "../boards/survey.js";
import { linkName, names, readStrings, readText, realDirectory, rooted } from "../system/files.js";
import { type Holder, holdersOf } from "../system/holders.js";
import { allProcesses, type Process } from "../system/processes.js";
import { scanTtysWithStrings, type Tty } from "../system/sysfs.js";
import { usbInterface, withStrings } from "../system/usb.js";
import type { UsbInfo } from "../types.js";
import { type Config, type FilterFacts, readConfig } from "./config-txt/read.js";

/** A USB interface, with or without a port. */
interface UsbInterface {
  readonly usb: UsbInfo;
  /** `class/subclass` in hex. */
  readonly kind: string;
  readonly driver: string | undefined;
}

/** What every check looks at, read once. */
export interface Machine {
  readonly ttys: readonly Tty[];
  readonly board: Survey | undefined;
  /** On a Raspberry Pi whose boot partition can be read. */
  readonly config: Config | undefined;
  readonly processes: readonly Process[];
  /** Who has each port open, and the path that was asked about. */
  readonly holders: ReadonlyMap<string, readonly Holder[]>;
  readonly usbInterfaces: readonly UsbInterface[];
}

export async function examineMachine(path?: string): Promise<Machine> {
  const [ttys, usbInterfaces] = await Promise.all([scanTtysWithStrings(), scanUsb()]);
  const board = surveyBoard(ttys);
  const partition = board?.soc && bootPartition();
  const config = board && partition ? readConfig(`${partition}/config.txt`, filterFacts(board)) : undefined;
  const holders = await holdersOf([...ttys.map((tty) => tty.path), path].filter((one) => one !== undefined));
  return { ttys, board, config, processes: await allProcesses(), holders, usbInterfaces };
}

async function scanUsb(): Promise<UsbInterface[]> {
  const bus = rooted("/sys/bus/usb/devices");
  const found: UsbInterface[] = [];
  for (const name of names(bus).sort()) {
    const directory = realDirectory(`${bus}/${name}`);
    const usb = directory && usbInterface(directory);
    if (!usb) continue;
    const kind = `${readText(`${directory}/bInterfaceClass`)}/${readText(`${directory}/bInterfaceSubClass`)}`;
    const driver = linkName(`${directory}/driver`);
    // A hub stays locked for as long as a faulty device on it takes to answer.
    if (driver !== "hub") found.push({ kind, driver, usb: await withStrings(usb) });
  }
  return found;
}

function filterFacts({ root, model }: Survey): FilterFacts {
  const [revision] = readCells(`${root}/system/linux,revision`);
  const [serial] = readStrings(`${root}/serial-number`);
  // Bits 4 to 11 of the revision code.
  const boardType = revision === undefined ? undefined : (revision >>> 4) & 0xff;
  return {
    models: (boardType === CM3_PLUS.boardType ? CM3_PLUS : model)?.filters,
    boardType,
    serial: serial === undefined ? undefined : Number.parseInt(serial.slice(-8), 16),
  };
}
