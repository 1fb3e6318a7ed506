// Settings that the hardware is known to refuse, told without trying them.

import { checkOptions } from "../../base/arguments.js";
import { attachExplanation, word } from "../../base/remedy.js";
import { isTable, type Schema } from "../../base/schema-check.js";
import { lineSchema } from "../../options/index.js";
import { isMiniUart, MINI_UART_LIMITS, PTY_LIMITS, PTY_REMEDY, rateLimit } from "../advice/limits.js";
import { KIND_OF_DRIVER } from "../boards/models.js";
import { pl011Remedy } from "../boards/remedies.js";
import { uartOf } from "../boards/survey.js";
import { driverFor, type Line, shortfallsOf, unverifiedOf } from "../drivers/index.js";
import { readText, rooted, status } from "../system/files.js";
import type { Tty } from "../system/sysfs.js";
import type { Finding, IntendedSettings } from "../types.js";
import type { Machine } from "./machine.js";

const intendedSchema = {
  type: "object",
  properties: {
    baudRate: { type: "integer", title: "an integer" },
    dataBits: lineSchema.properties.dataBits,
    parity: lineSchema.properties.parity,
    stopBits: lineSchema.properties.stopBits,
    flowControl: lineSchema.properties.flowControl,
    lineErrors: lineSchema.properties.lineErrors,
    mode: { enum: [], title: "the options that it stands for, as `profiles.get` gives them" },
  },
} as const satisfies Schema;

/** A setting that is misread must not pass as valid. A profile's other keys are ignored. */
export function checkIntended(action: string, settings: unknown): void {
  const relevant = isTable(settings)
    ? Object.fromEntries(Object.keys(intendedSchema.properties).map((name) => [name, settings[name]]))
    : settings;
  checkOptions(action, intendedSchema, relevant);
}

/** With no `tty`, the path is a pseudo-terminal. */
export function* checkSettings(
  path: string,
  tty: Tty | undefined,
  { board }: Machine,
  settings: IntendedSettings,
): Iterable<Finding> {
  const { baudRate, dataBits = 8, parity = "none", stopBits = 1, flowControl = "none" } = settings;
  const refusal = (what: readonly (string | false)[], reason: string, fix: string): Finding[] => {
    const refused = what.filter(Boolean).join(", ");
    const message = `${path} cannot do ${refused}. ${reason}`;
    return refused === "" ? [] : [{ code: "unsupported-setting", severity: "error", path, message, fix }];
  };
  const anyParity = parity !== "none" && `parity ${parity}`;
  if (tty === undefined) {
    const fix = { text: "", remedy: PTY_REMEDY };
    const found = refusal([anyParity, dataBits < 8 && `dataBits ${dataBits}`], PTY_LIMITS, word(fix));
    yield* settings.strict === false ? [] : found.map((finding) => attachExplanation(finding, fix));
    return;
  }
  if (isMiniUart(tty)) {
    const framing = [
      anyParity,
      dataBits < 7 && `dataBits ${dataBits}`,
      stopBits > 1 && `stopBits ${stopBits}`,
    ];
    yield* refusal(framing, `It is the mini UART: ${MINI_UART_LIMITS}.`, pl011Remedy(board));
  }
  // Other UARTs can change their clock or their sampling, so only trying shows their range.
  const limit = baudRate !== undefined && KIND_OF_DRIVER.has(tty.driver) && rateLimit(baudRate, tty, board);
  if (limit) yield* refusal([`baudRate ${baudRate}`], limit.reason, limit.fix);
  // Parity that has just been refused brings no checking of it.
  const lineErrors = settings.lineErrors ?? (parity === "none" || isMiniUart(tty) ? "ignore" : "fail");
  const line = {
    baudRate: limit ? undefined : baudRate,
    dataBits,
    parity,
    stopBits,
    flowControl,
    lineErrors,
  };
  yield* checkDriver(path, tty, line, settings);

  const uart = uartOf(tty, board);
  if (!uart?.model) return;
  // The driver takes these settings all the same, and then switches a line that leads nowhere.
  const unrouted = (line: "cts" | "rts"): boolean =>
    uart.info.gpio?.[line] === undefined && !status(`${tty.treeNode}/${line}-gpios`);
  const lack =
    flowControl === "hardware"
      ? unrouted("cts") && "hardware flow control, but the device tree routes its CTS and RTS to no pins"
      : settings.rs485 && unrouted("rts") && "RS-485, but the device tree routes its RTS to no pin";
  if (!lack) return;
  const overlay = uart.model.turnOn.find((line) => line.startsWith("dtoverlay="));
  yield {
    code: "unsupported-setting",
    severity: "warning",
    path,
    message: `${path} is to use ${lack}.`,
    fix: overlay
      ? `Use \`${overlay},ctsrts\` in config.txt and reboot.`
      : "Assign the pins with an overlay, or use another UART.",
  };
}

/** What the table of drivers says: the same as opening the port would. */
function* checkDriver(path: string, tty: Tty, line: Line, settings: IntendedSettings): Iterable<Finding> {
  const driver = driverFor({
    driver: tty.driver,
    name: tty.name,
    isUart: () => tty.clock !== undefined,
    hasDma: () => status(`${tty.treeNode}/dma-names`) !== undefined,
    kernel: () => readText(rooted("/proc/sys/kernel/osrelease")),
  });
  // A UART may change its clock for a rate beyond it, or refuse that rate: only trying shows which.
  const base = tty.clock && (line.baudRate ?? 0) <= tty.clock / 16 ? tty.clock / 16 : undefined;
  const severity = settings.strict === false ? "warning" : "error";
  for (const { setting, reason, fix } of shortfallsOf(driver, line, base)) {
    const message = `${path} cannot do ${setting} ${line[setting]}. ${reason}`;
    const finding: Finding = { code: "unsupported-setting", severity, path, message, fix: word(fix) };
    yield attachExplanation(finding, fix);
  }
  const named = (setting: string): boolean =>
    settings[setting as keyof IntendedSettings] !== undefined || setting === "lineErrors";
  const doubts = unverifiedOf(driver, line, base).filter(({ setting }) => named(setting));
  for (const [reason, group] of Map.groupBy(doubts, ({ reason }) => reason)) {
    const message = `Nothing can confirm ${group.map(({ setting }) => setting).join(", ")} on ${path}. ${reason}`;
    yield { code: "unverified-setting", severity: "info", path, message };
  }
}
