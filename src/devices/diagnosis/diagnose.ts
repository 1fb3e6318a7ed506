import { attachExplanation, explanationOf } from "../../base/remedy.js";
import { printable } from "../../base/text.js";
import { isUrl, urlProblem } from "../../base/url.js";
import { explainAbsence, onboardNumberIn, uartMeantBy } from "../advice/absent.js";
import { explainDeadNode } from "../advice/containers.js";
import { inventory } from "../advice/inventory.js";
import { describeBoard } from "../boards/detect.js";
import { isAvailable, missingNodeRemedy } from "../boards/remedies.js";
import { match, usbMatches } from "../match.js";
import { describeMiss, firstPresent } from "../resolve.js";
import { checkDevice, type Device, type Devices, isList, type Selector } from "../selector.js";
import { located, rooted, status } from "../system/files.js";
import { isPty } from "../system/nodes.js";
import { explainDenial, mayOpen } from "../system/permissions.js";
import { isUsable, scanTtysWithStrings, ttyAt, type UsableTty } from "../system/sysfs.js";
import type { Board, Finding, IntendedSettings } from "../types.js";
import { checkAttemptsAt } from "./config-txt/attempts.js";
import { checkConfig } from "./config-txt/check.js";
import { pinConflicts } from "./config-txt/pins.js";
import { checkConsole } from "./console.js";
import { checkDriverless } from "./driverless.js";
import { examineMachine, type Machine } from "./machine.js";
import { checkDebugPort, checkOtherBoard } from "./other-boards.js";
import { checkOtherPrograms } from "./other-programs.js";
import { checkOverlays } from "./overlays.js";
import { checkIntended, checkSettings } from "./settings.js";
import { checkBoard, checkUart, unavailableCode } from "./uarts.js";

const ACTION = "diagnose a port";
const MOUNT_SYSFS = "Mount sysfs on /sys, which is where ports are listed.";
const SEVERITIES = ["error", "warning", "info"];

export async function diagnose(given?: Devices, settings: IntendedSettings = {}): Promise<Finding[]> {
  const device = given === undefined ? undefined : checkDevice(ACTION, given);
  checkIntended(ACTION, settings);
  return [...(await findingsFor(device, settings))]
    .map(printableFinding)
    .sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}

function printableFinding(found: Finding): Finding {
  const { fix = "", ...rest } = found;
  const finding = { ...rest, message: printable(rest.message), ...(fix && { fix: printable(fix) }) };
  return attachExplanation(finding, explanationOf(found, fix));
}

async function findingsFor(
  device: Devices | undefined,
  settings: IntendedSettings,
): Promise<Iterable<Finding>> {
  if (device && isList(device)) {
    const present = firstPresent(device, await scanTtysWithStrings());
    const findings: Finding[] = [];
    for (const each of present ? [present] : device) findings.push(...(await findingsFor(each, settings)));
    return new Map(findings.map((finding) => [finding.message, finding])).values();
  }
  if (isUrl(device)) {
    const problem = urlProblem(device);
    if (problem) return [{ code: "no-device", severity: "error", path: device, message: problem }];
    const message = `${device} is a port on the network. Only opening it shows whether it answers.`;
    return [{ code: "network-port", severity: "info", path: device, message }];
  }
  const machine = await examineMachine(typeof device === "string" ? device : undefined);
  return withPinConflicts([...(await checkLocal(device, machine, settings))], machine);
}

/** Advice to turn a UART on also says what else in config.txt has its pins, the first time that it comes up. */
function withPinConflicts(findings: readonly Finding[], { board, config }: Machine): readonly Finding[] {
  const firstFix = new Map<string, string>();
  return findings.map((finding) => {
    const { message, fix } = finding;
    if (!board?.soc || !config || !fix) return finding;
    const conflicts = new Set(pinConflicts(`${message} ${fix}`, board.soc, config));
    for (const conflict of conflicts) if (!firstFix.has(conflict)) firstFix.set(conflict, fix);
    const own = [...conflicts].filter((conflict) => firstFix.get(conflict) === fix);
    return own.length === 0 ? finding : { ...finding, fix: [fix, ...own].join(" ") };
  });
}

async function checkLocal(
  device: Device | undefined,
  machine: Machine,
  settings: IntendedSettings,
): Promise<Iterable<Finding>> {
  if (typeof device === "string") return checkPath(device, machine, settings);
  if (device) return checkSelector(device, machine, settings);
  return checkEverything(machine, machine.board && (await describeBoard(machine.board, machine.ttys)));
}

/** The files from which the board boots, whichever kind it has. */
function* checkBootFiles(machine: Machine): Iterable<Finding> {
  yield* checkConfig(machine);
  yield* checkOverlays(machine);
}

function* checkEverything(machine: Machine, board: Board | undefined): Iterable<Finding> {
  const real = machine.ttys.filter(({ phantom }) => !phantom);
  if (real.length === 0) {
    const fix = status(rooted("/sys/class/tty"))
      ? "If an adapter is plugged in, look in `dmesg`, and try another cable: some carry power only."
      : MOUNT_SYSFS;
    yield { code: "no-ports", severity: "warning", message: inventory(real), fix };
  }
  for (const tty of real) {
    if (isUsable(tty)) yield* checkPort(tty, machine, undefined);
    else {
      const message = `The kernel has ${tty.name}, but /dev has no node for it.`;
      yield { code: "no-device-node", severity: "warning", message, fix: missingNodeRemedy(tty.name) };
    }
  }
  yield* checkDriverless(machine);
  yield* checkBoard(machine);
  if (board) yield* checkOtherBoard(board, machine);
  yield* checkBootFiles(machine);
}

function* checkSelector(selector: Selector, machine: Machine, settings: IntendedSettings): Iterable<Finding> {
  const found = match(selector, machine.ttys);
  if (!("reason" in found)) return yield* checkPath(found.path, machine, settings);
  const missing = found.uart ? unavailableCode(found.uart) : "no-device";
  const code = found.ambiguous ? "ambiguous-device" : missing;
  yield { code, severity: "error", message: describeMiss(selector, found), fix: found.fix };
  if (found.uart) yield* checkAttemptsAt(found.uart, machine, true);
  if ("uart" in selector) yield* checkBootFiles(machine);
  else yield* checkDriverless(machine, (usb) => usbMatches(selector, usb));
}

function* checkPath(path: string, machine: Machine, settings: IntendedSettings): Iterable<Finding> {
  const { ttys, board } = machine;
  const node = status(located(path));
  const tty = ttyAt(path, ttys);
  const dead = tty ? undefined : explainDeadNode(path, ttys);
  if (dead)
    yield { code: "not-a-port", severity: "error", path, message: `${path} ${dead.state}.`, fix: dead.fix };
  else if (tty && isUsable(tty)) {
    yield* checkPort(tty, machine, settings);
    yield* checkSettings(tty.path, tty, machine, settings);
    if (tty.treeNode && !tty.usb) yield* checkBootFiles(machine);
  } else if (isPty(node)) {
    yield* checkPermission(path, true);
    yield* checkOtherPrograms(path, undefined, machine, true);
    yield* checkSettings(path, undefined, machine, settings);
  } else if (node && !tty) {
    // Some character devices are terminals without being serial ports, and only opening them would tell.
    const severity = node.isCharacterDevice() ? "warning" : "error";
    const [message, fix] =
      node.isCharacterDevice() && !status(rooted("/sys/class/tty"))
        ? [`${path} may or may not be a serial port: nothing here says which.`, MOUNT_SYSFS]
        : [`${path} is not a serial port.`, inventory(ttys)];
    yield { code: "not-a-port", severity, path, message, fix };
  } else {
    const [code, state] = tty
      ? (["phantom-port", "has no UART behind it"] as const)
      : (["no-device", "does not exist"] as const);
    const uart = uartMeantBy(path, board);
    const onboard = uart !== undefined || onboardNumberIn(path, board) !== undefined;
    const fix = tty && !onboard ? inventory(ttys) : explainAbsence(path, ttys, board);
    yield { code, severity: "error", path, message: `${path} ${state}.`, fix };
    if (uart && !isAvailable(uart)) yield* checkAttemptsAt(uart, machine, true);
    yield* onboard ? checkBootFiles(machine) : checkDriverless(machine);
  }
}

/** With `settings` the port was asked about, and what is otherwise a note becomes an error. */
function* checkPort(
  tty: UsableTty,
  machine: Machine,
  settings: IntendedSettings | undefined,
): Iterable<Finding> {
  const wanted = settings !== undefined;
  yield* checkPermission(tty.path, wanted);
  yield* checkConsole(tty, machine);
  yield* checkOtherPrograms(tty.path, tty, machine, wanted);
  yield* checkUart(tty, machine, wanted);
  yield* checkDebugPort(tty, machine, settings);
}

function* checkPermission(path: string, wanted: boolean): Iterable<Finding> {
  const node = status(path);
  if (node === undefined || mayOpen(path)) return;
  const { reason, fix } = explainDenial(node);
  const message = `${path} cannot be opened by this user. ${reason}`;
  yield { code: "no-permission", severity: wanted ? "error" : "warning", path, message, fix };
}
