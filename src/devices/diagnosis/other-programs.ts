// Other programs that have a port, or take it when it is plugged in.
import { readLines, rooted } from "../system/files.js";
import { isOtherUser } from "../system/holders.js";
import { describeProcesses } from "../system/processes.js";
import type { UsableTty } from "../system/sysfs.js";
import { uucpLockOn } from "../system/uucp-lock.js";
import type { Finding, UsbInfo } from "../types.js";
import { checkLogin, loginsOn } from "./console.js";
import type { Machine } from "./machine.js";

export const BRLTTY_REMEDY =
  "Unless you use a braille display, remove the brltty package (`sudo apt remove brltty`) and plug the adapter in again.";

// The adapters whose ids some braille displays share, and that brltty's udev rules have claimed.
const BRLTTY_USB_IDS = new Set(["0403:6001", "10c4:ea60", "10c4:ea80", "1a86:7523"]);

export function brlttyWants({ id }: UsbInfo, { processes }: Machine): boolean {
  return BRLTTY_USB_IDS.has(id) && processes.some(({ name }) => name === "brltty");
}

/** `tty` is absent for a path that sysfs does not know, such as a pseudo-terminal. */
export function* checkOtherPrograms(
  path: string,
  tty: UsableTty | undefined,
  machine: Machine,
  wanted: boolean,
): Iterable<Finding> {
  const holders = machine.holders.get(path) ?? [];
  const logins = tty ? loginsOn(tty, machine, holders) : [];
  if (tty) yield* checkLogin(tty, machine, logins, wanted);

  const others = holders.filter(
    (holder) => isOtherUser(holder) && !logins.some(({ pid }) => pid === holder.pid),
  );
  const uucp = uucpLockOn(path);
  if (uucp && !others.some(({ pid }) => pid === uucp.holder.pid)) {
    yield {
      code: "in-use",
      severity: wanted ? "error" : "info",
      path,
      message: `${path} is locked by ${describeProcesses([uucp.holder])}, through ${uucp.file}.`,
      fix: "Stop that program first. If it has nothing to do with the port, the file is left over: remove it.",
    };
  }
  if (others.length > 0) {
    yield {
      code: "in-use",
      severity: wanted ? "error" : "info",
      path,
      message: `${path} is open in ${describeProcesses(others)}.`,
      fix: "Stop that program first: two readers each get a part of the data.",
    };
  }
  if (tty?.usb === undefined) return;
  if (machine.processes.some(({ name }) => name === "ModemManager") && !hiddenFromModemManager(tty)) {
    const { vendorId, productId } = tty.usb;
    const rule = `ATTRS{idVendor}=="${vendorId}", ATTRS{idProduct}=="${productId}", ENV{ID_MM_DEVICE_IGNORE}="1"`;
    yield {
      code: "modem-manager",
      severity: "warning",
      path,
      message: `ModemManager is running, and may open ${path} and send AT commands for a while after it is plugged in.`,
      fix: `Put \`${rule}\` in /etc/udev/rules.d/99-serial.rules and plug it in again, or run \`sudo systemctl mask --now ModemManager\`.`,
    };
  }
  if (brlttyWants(tty.usb, machine)) {
    const message = `brltty is running, and may take ${path} for a braille display.`;
    yield { code: "brltty", severity: "warning", path, message, fix: BRLTTY_REMEDY };
  }
}

function hiddenFromModemManager({ number }: UsableTty): boolean {
  return readLines(rooted(`/run/udev/data/c${number}`)).some((line) =>
    /^E:ID_MM_(DEVICE|PORT)_IGNORE=1$/.test(line),
  );
}
