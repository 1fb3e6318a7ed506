import type { RefusedSetting, TermiosError } from "../../../base/error.js";
import { type Explanation, explainedError, LENIENT } from "../../../base/remedy.js";
import type { Shortfall } from "../../../devices/drivers/index.js";
import { lineErrorsOf } from "../../../options/index.js";
import { describeRefusals } from "../../../termios/fields.js";
import type { Termios } from "../../../termios/structure.js";
import { linesNamedIn, type OutputSignals } from "../../signals.js";
import type { SettingsResult, Setup } from "../../transport.js";
import type { Tty } from "../descriptor.js";
import { ifSupported, loadAdvice } from "../errors.js";
import { getSignals, setLines } from "../modem-lines.js";
import {
  compareMode,
  getMode,
  MODE_NAMES,
  type ModeName,
  type Modes,
  setMode,
  wantedMode,
} from "./driver-modes.js";
import { effectiveOf, heedingErrors } from "./quirks.js";
import { compareSettings, settingsOf, termiosFor } from "./termios-mapping.js";

/** What a port held before it was changed. What was not touched is absent. */
export interface Found extends Modes {
  termios?: Termios;
  lines?: OutputSignals;
}

export interface Applied extends SettingsResult {
  readonly found: Found;
}

interface ReadBack extends Applied {
  readonly shortfalls: readonly Shortfall[];
  /** How many of the bytes that wait came in at another rate or frame. */
  readonly garbled: number;
}

const GENERAL_ADVICE: Explanation = { text: "Choose settings that it supports.", remedy: LENIENT };

/**
 * Sets everything, reads it back, and on any failure leaves the port as it was. Of the settings outside
 * termios, it touches only those that were asked for. `termios` is what the port held, if that is known.
 */
export async function applyOptions(tty: Tty, setup: Setup, termios?: Termios): Promise<ReadBack> {
  const found: Found = termios ? { termios } : {};
  const applied = await setAndReadBack(tty, setup, found).catch(async (error: unknown) => {
    await restore(tty, found);
    throw error;
  });
  if (!setup.options.strict || applied.refused.length === 0) return applied;
  // Before the message, which takes a while to put together.
  await restore(tty, found);
  throw await refusal(tty.path, applied);
}

/** As far as the device is still there to take it. */
export async function restore(tty: Tty, found: Found): Promise<void> {
  const ignore = (): void => {};
  for (const name of MODE_NAMES) {
    const value = found[name];
    if (value !== undefined) await setMode(tty, name, value).catch(ignore);
  }
  if (found.termios) await tty.setTermios(found.termios).catch(ignore);
  if (found.lines) await setLines(tty, found.lines).catch(ignore);
}

async function setAndReadBack(tty: Tty, { options, asked, signal }: Setup, found: Found): Promise<ReadBack> {
  const refused: RefusedSetting[] = [];
  const modes: Modes = {};

  async function applyMode(name: ModeName): Promise<void> {
    const wanted = wantedMode(name, asked);
    if (wanted === undefined) return;
    const change = async (): ReturnType<typeof getMode> => {
      const before = await getMode(tty, name);
      if (Bun.deepEquals(before, wanted)) return before;
      await setMode(tty, name, wanted);
      Object.assign(found, { [name]: before });
      return getMode(tty, name);
    };
    // A driver that lacks a mode has it off.
    const actual = await (options.strict && wanted ? change() : ifSupported(change()));
    Object.assign(modes, { [name]: actual ?? false });
    refused.push(...compareMode(name, wanted, actual));
    signal.throwIfAborted();
  }

  async function applyLines(): Promise<void> {
    const names = linesNamedIn(asked);
    if (names.length === 0) return;
    const pick = (levels: OutputSignals): OutputSignals =>
      Object.fromEntries(names.map((name) => [name, levels[name]]));
    const change = async (): Promise<OutputSignals> => {
      found.lines = pick(await getSignals(tty));
      await setLines(tty, pick(asked));
      return getSignals(tty);
    };
    const actual = await (options.strict ? change() : ifSupported(change()));
    for (const name of names.filter((name) => actual?.[name] !== asked[name])) {
      refused.push({
        setting: name,
        requested: Boolean(asked[name]),
        actual: actual?.[name] ?? "unsupported",
      });
    }
  }

  // RS-485 comes first because a PL011 drops CRTSCTS while it is on; the lines come last because
  // a change of speed or flow control can move them.
  found.termios ??= await tty.getTermios();
  await applyMode("rs485");
  const requested = termiosFor(options, found.termios.line);
  const { termios: held, waiting } = await tty.setTermios(heedingErrors(tty, requested));
  const wanted = { termios: requested, lineErrors: lineErrorsOf(options) };
  const { termios: actual, shortfalls, unverified } = await effectiveOf(tty, held, wanted);
  refused.push(...compareSettings(requested, actual));
  signal.throwIfAborted();
  await applyMode("lowLatency");
  await applyLines();
  return {
    settings: { ...settingsOf(actual), ...modes },
    refused,
    unverified: unverified.filter(({ setting }) => !refused.some((entry) => entry.setting === setting)),
    found,
    shortfalls,
    garbled: tty.driver?.wire === "real" && !sameOnTheWire(found.termios, held) ? waiting : 0,
  };
}

function sameOnTheWire(one: Termios, other: Termios): boolean {
  const [a, b] = [settingsOf(one), settingsOf(other)];
  return a.baudRate === b.baudRate && a.dataBits === b.dataBits && a.parity === b.parity;
}

async function refusal(path: string, { refused, shortfalls }: ReadBack): Promise<TermiosError> {
  const { driverName, refusalAdvice } = await loadAdvice();
  const { text: advice, remedy } = refusalAdvice(path, refused) ?? adviceOn(shortfalls);
  const text = `Cannot set up ${path}: its driver, ${driverName(path)}, refused ${describeRefusals(refused)}. ${advice}`;
  return explainedError("ERR_SETTINGS_REFUSED", { text, remedy }, { path, refused });
}

function adviceOn(shortfalls: readonly Shortfall[]): Explanation {
  if (shortfalls.length === 0) return GENERAL_ADVICE;
  const text = shortfalls.map(({ reason, fix }) => `${reason} ${fix.text}`).join(" ");
  return { text, remedy: shortfalls.find(({ fix }) => fix.remedy)?.fix.remedy };
}
