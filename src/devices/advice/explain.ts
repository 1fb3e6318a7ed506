// What an error message adds about this machine. Only for error paths: it is slow, and it never throws.

import type { RefusedSetting } from "../../base/error.js";
import type { Explanation } from "../../base/remedy.js";
import { printable } from "../../base/text.js";
import { pl011Remedy } from "../boards/remedies.js";
import { surveyBoard } from "../boards/survey.js";
import { located, status } from "../system/files.js";
import { holdersOf, isOtherUser } from "../system/holders.js";
import { isPty } from "../system/nodes.js";
import { explainDenial } from "../system/permissions.js";
import { describeProcesses } from "../system/processes.js";
import { scanTtys, ttyAt } from "../system/sysfs.js";
import { uucpLockOn } from "../system/uucp-lock.js";
import { explainAbsence, onboardNumberIn, uartMeantBy } from "./absent.js";
import { explainDeadNode } from "./containers.js";
import { inventory } from "./inventory.js";
import { isMiniUart, MINI_UART_LIMITS, PTY_LIMITS, PTY_REMEDY, rateLimit } from "./limits.js";

const FRAMING = /^(parity|dataBits|PARENB|PARODD|CMSPAR|CSIZE|CS[5-8])$/;
const STOP_BITS = /^(stopBits|CSTOPB)$/;
const RATE = /^(baudRate|[io]speed)$/;

/** The kernel driver behind a path, `pty` for a pseudo-terminal, or `unknown`. */
export function driverName(path: string): string {
  const driver = quietly(() => ttyAt(path, scanTtys())?.driver);
  return printable(driver ?? (quietly(() => isPty(status(located(path)))) ? "pty" : "unknown"));
}

/** Why opening a path failed with this errno name and what to do, or nothing. */
export async function openAdvice(code: string, path: string): Promise<string> {
  return printable(await Promise.try(() => OPEN_ADVICE.get(code)?.(path) ?? "").catch(() => ""));
}

/** Why a driver refused these settings and what to do, or nothing. */
export function refusalAdvice(path: string, refused: readonly RefusedSetting[]): Explanation | undefined {
  return quietly(() => explainRefusal(path, refused));
}

/** Advice that fails must not hide the error it was to explain. */
function quietly<T>(advise: () => T): T | undefined {
  try {
    return advise();
  } catch {
    return undefined;
  }
}

const OPEN_ADVICE = new Map<string, (path: string) => string | Promise<string>>([
  ["ENOENT", absent],
  ["EACCES", denied],
  [
    "EPERM",
    () =>
      "A sandbox forbids this device: allow it in the container (`--device`) or systemd unit (`DeviceAllow=`).",
  ],
  ["EBUSY", busy],
  ["EIO", dead],
  ["ENXIO", dead],
  ["ENODEV", dead],
  ["ENOTTY", () => inventory(scanTtys())],
  ["EISDIR", dead],
]);

function absent(path: string): string {
  if (located(path) !== path && status(located(path)))
    return `A path is opened as it is. Under BUN_TERMIOS_ROOT this port is ${located(path)}.`;
  const ttys = scanTtys();
  return explainAbsence(path, ttys, surveyBoard(ttys));
}

function denied(path: string): string {
  const node = status(located(path));
  if (node === undefined) return "";
  const { reason, fix } = explainDenial(node);
  return `${reason} ${fix}`;
}

async function busy(path: string): Promise<string> {
  const uucp = uucpLockOn(path);
  if (uucp) return `It is locked by ${describeProcesses([uucp.holder])}, through ${uucp.file}.`;
  const holders = (await holdersOf([path])).get(path) ?? [];
  const lockers = holders.filter(({ locks }) => locks);
  // Nothing records who made a port exclusive. This process has it open too, for the attempt that failed.
  const candidates = lockers.length > 0 ? lockers : holders.filter(isOtherUser);
  if (candidates.length > 0) return `It is open in ${describeProcesses(candidates)}.`;
  if (isPty(status(located(path))))
    return "A pseudo-terminal that a program made exclusive stays so if that program is killed, until its master is closed. Restart the program that made it, unless another user or container may have the port open.";
  return process.geteuid?.() === 0
    ? "No other process here has it open: look in other containers, or for a kernel driver attached to it."
    : "Its holder may be another user's process, which `bun-termios doctor` names when run as root.";
}

function dead(path: string): string {
  const ttys = scanTtys();
  const tty = ttyAt(path, ttys);
  const node = tty ? undefined : explainDeadNode(path, ttys);
  if (node) return `It ${node.state}. ${node.fix}`;
  if (tty?.phantom) {
    const board = surveyBoard(ttys);
    const meant = uartMeantBy(path, board) !== undefined || onboardNumberIn(path, board) !== undefined;
    const instead = meant ? explainAbsence(path, ttys, board) : inventory(ttys);
    return `The kernel reserves this name, but there is no UART behind it. ${instead}`;
  }
  if (tty?.usb) return "Plug the adapter in again, and look in `dmesg` for cable or power faults.";
  if (tty) return "";
  return isPty(status(located(path)))
    ? "The program that made this pseudo-terminal has closed it."
    : inventory(ttys);
}

function explainRefusal(path: string, refused: readonly RefusedSetting[]): Explanation | undefined {
  const named = (pattern: RegExp): RefusedSetting | undefined =>
    refused.find(({ setting }) => pattern.test(setting));
  const ttys = scanTtys();
  const tty = ttyAt(path, ttys);
  const board = surveyBoard(ttys);
  const advice: string[] = [];
  if (isMiniUart(tty) && (named(FRAMING) || named(STOP_BITS))) {
    advice.push(`This is the mini UART: ${MINI_UART_LIMITS}.`, pl011Remedy(board));
  } else if (named(FRAMING) && isPty(status(located(path)))) {
    return { text: PTY_LIMITS, remedy: PTY_REMEDY };
  }
  const rate = named(RATE);
  const limit = rate && tty && rateLimit(Number(rate.requested), tty, board);
  if (limit) advice.push(limit.reason, limit.fix);
  return advice.length > 0 ? { text: advice.join(" ") } : undefined;
}
