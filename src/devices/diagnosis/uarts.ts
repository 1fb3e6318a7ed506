// What a board's own UARTs are used for, and where they lead.

import { isMiniUart, MINI_UART_LIMITS } from "../advice/limits.js";
import { describeConfigFile } from "../boards/boot-partition.js";
import { changeFor, describeChange, isAvailable, obstacle, pl011Remedy } from "../boards/remedies.js";
import { type Uart, uartOf } from "../boards/survey.js";
import { basename } from "../system/builtins.js";
import { rooted } from "../system/files.js";
import { ttyAt, type UsableTty } from "../system/sysfs.js";
import type { Finding } from "../types.js";
import { checkAttemptsAt } from "./config-txt/attempts.js";
import { type Config, lastSetting } from "./config-txt/read.js";
import type { Machine } from "./machine.js";

export function unavailableCode(uart: Uart): Finding["code"] {
  if (uart.debugger) return "fiq-debugger";
  if (uart.info.bluetooth) return "bluetooth-uart";
  return uart.tty ? "no-device-node" : "uart-off";
}

/** With no port in mind: the UARTs that people look for and do not find. */
export function* checkBoard(machine: Machine): Iterable<Finding> {
  if (!machine.board?.soc) return;
  for (const uart of machine.board.uarts) {
    if (isAvailable(uart)) continue;
    const { number, kind, header, bluetooth } = uart.info;
    if (!uart.tty && (header || (bluetooth && kind === "pl011"))) {
      const { reason, fix } = obstacle(uart);
      const message = `UART ${number}, ${header ? "on header pins 8 and 10" : "the PL011"}, ${reason}.`;
      yield { code: unavailableCode(uart), severity: "info", message, fix };
    }
    if (kind === "mini" && bluetooth && !uart.tty) yield* checkCoreClock(uart, machine);
    yield* checkAttemptsAt(uart, machine, false);
  }
}

/** `wanted`: the caller asked about this very port. */
export function* checkUart(tty: UsableTty, machine: Machine, wanted: boolean): Iterable<Finding> {
  const { path } = tty;
  const uart = uartOf(tty, machine.board);
  if (uart?.info.bluetooth) {
    const { reason, fix } = obstacle(uart);
    yield {
      code: "bluetooth-uart",
      severity: wanted ? "error" : "info",
      path,
      message: `${path} ${reason}.`,
      fix,
    };
  } else if (isMiniUart(tty)) {
    const message = `${path} is the mini UART: ${MINI_UART_LIMITS}, and an 8-byte buffer that overruns at high rates.`;
    yield { code: "mini-uart", severity: "info", path, message, fix: pl011Remedy(machine.board) };
  }
  if (uart?.model === undefined) return;
  if (uart.info.kind === "mini") yield* checkCoreClock(uart, machine);
  // A user of this port may have tried to put a better UART on the header.
  const better = machine.board?.uarts.find(({ info }) => info.number === 0);
  const secondBest = uart.info.kind === "mini" || uart.model.routes.length === 0;
  if (wanted && better && !isAvailable(better) && (secondBest || better === uart))
    yield* checkAttemptsAt(better, machine, false);
  if (uart.model.routes.length === 0) yield debugConnector(tty, machine, wanted);
  const change = changeFor(uart);
  if (uart.info.gpio && !uart.info.pins && !uart.info.bluetooth && change) {
    const { tx, rx } = uart.info.gpio;
    const message = `${path} is routed to GPIO ${tx} and ${rx}, which are not on the 40-pin header.`;
    yield {
      code: "not-on-header",
      severity: wanted ? "warning" : "info",
      path,
      message,
      fix: describeChange(change),
    };
  }
}

function debugConnector(tty: UsableTty, { board, ttys }: Machine, wanted: boolean): Finding {
  const link = rooted("/dev/serial0");
  const linked = ttyAt(link, ttys) === tty;
  const header = board?.uarts.find(({ info }) => info.header);
  const turnOn = header && !isAvailable(header) ? ` ${obstacle(header).fix}` : "";
  return {
    code: "debug-connector",
    severity: wanted ? "warning" : "info",
    path: tty.path,
    message: `${linked ? `${link} (${basename(tty.path)})` : tty.path} is the 3-pin debug connector, not header pins 8 and 10.`,
    fix: `For those pins use \`{ uart: "header" }\`.${turnOn}`,
  };
}

function* checkCoreClock({ info, tty }: Uart, { config }: Machine): Iterable<Finding> {
  if (config === undefined || coreClockIsFixed(config, info.header)) return;
  yield {
    code: "mini-uart-clock",
    severity: "warning",
    ...(tty?.path && { path: tty.path }),
    message: `The mini UART's baud rate follows the core clock, and ${describeConfigFile()} lets that change with load.`,
    fix: describeChange({ add: info.header ? "enable_uart=1" : "core_freq=250" }),
  };
}

function coreClockIsFixed(config: Config, primary: boolean): boolean {
  const value = (key: string): number => Number(lastSetting(config, key)?.value);
  return (
    (primary && value("enable_uart") === 1) ||
    value("force_turbo") === 1 ||
    value("core_freq") === 250 ||
    value("core_freq") === value("core_freq_min")
  );
}
