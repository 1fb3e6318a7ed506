import { defined } from "../../base/arguments.js";
import type { RefusedSetting, UnverifiedSetting } from "../../base/error.js";
import { lineErrorsOf, type PortSettings, type ResolvedOptions } from "../../options/index.js";
import type { Termios } from "../../termios/structure.js";
import type { Counters, Signals } from "../signals.js";
import { Tty } from "./descriptor.js";
import { ifSupported } from "./errors.js";
import { getCounters, getSignals } from "./modem-lines.js";
import { compareMode, getMode, MODE_NAMES, wantedMode } from "./settings/driver-modes.js";
import { effectiveOf } from "./settings/quirks.js";
import { compareSettings, settingsOf, termiosFor } from "./settings/termios-mapping.js";

/** A port as `SerialPort.inspect` found it. What the driver lacks is absent. */
export interface PortState {
  /** The device that was opened. */
  readonly path: string;
  /** What the port does, as far as its driver reveals that or is known to behave. */
  readonly settings: PortSettings;
  /** The structure exactly as the kernel holds it. */
  readonly termios: Termios;
  /** The modem lines, after the open has raised DTR and RTS. */
  readonly signals?: Signals;
  /** The driver's running totals of bytes, errors and changes of the modem lines. */
  readonly counters?: Counters;
  /** As `port.unverified`, about the options if given, or else the settings found. It is absent if empty. */
  readonly unverified?: readonly UnverifiedSetting[];
  /** Where the port differs from the options. It is absent without them. */
  readonly differences?: readonly RefusedSetting[];
}

export async function inspect(
  path: string,
  options: ResolvedOptions | undefined,
  signal: AbortSignal,
): Promise<PortState> {
  const tty = await Tty.open(path, signal);
  try {
    const termios = tty.opening?.found ?? (await tty.getTermios());
    const found = await effectiveOf(tty, termios);
    const wanted = options && {
      termios: termiosFor(options, termios.line),
      lineErrors: lineErrorsOf(options),
    };
    const { unverified } = wanted ? await effectiveOf(tty, wanted.termios, wanted) : found;
    const rs485 = await ifSupported(getMode(tty, "rs485"));
    const modes = { rs485, lowLatency: await ifSupported(getMode(tty, "lowLatency")) };
    // DTR and RTS are left out: they do not outlast a close.
    const differences = wanted && [
      ...compareSettings(wanted.termios, (await effectiveOf(tty, termios, wanted)).termios),
      ...MODE_NAMES.flatMap((name) => compareMode(name, wantedMode(name, options), modes[name])),
    ];
    return defined({
      path: tty.path,
      settings: { ...settingsOf(found.termios), ...modes },
      termios,
      signals: await ifSupported(getSignals(tty)),
      counters: await ifSupported(getCounters(tty)),
      unverified: unverified.length > 0 ? unverified : undefined,
      differences,
    }) as PortState;
  } finally {
    await tty.close();
  }
}
