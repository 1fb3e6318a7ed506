import type { Static } from "typebox";
import { checkOptions, defined, invalidOptions, rejectProblems } from "../base/arguments.js";
import type { Problem } from "../base/error.js";
import { childKey, isTable } from "../base/schema-check.js";
import { takesSettings, urlProblem } from "../base/url.js";
import { spellOutMode } from "./mode.js";
import { type lineSchema, OPTION_DEFAULTS, optionsSchema } from "./schema.js";
import { DECIDED_BY } from "./settings.js";

/** A key that is present but undefined counts as absent. */
type Loose<Options> = {
  [Name in keyof Options]: Options[Name] | (undefined extends Options[Name] ? undefined : never);
};

/**
 * The options of `SerialPort.open`. An undefined value counts as absent.
 *
 * `lock` honours `flock` and `TIOCEXCL`, even as root, and a live program's UUCP lock file, but makes no such file. A
 * killed holder leaves no lock, except that `TIOCEXCL` stays while an earlier opener has the port open. Root's open
 * gets past `TIOCEXCL`, and so raises DTR and RTS even if it then backs off.
 *
 * A program that was already reading the port is named in a process warning about 100 ms after `open`. Without root,
 * only the same user's programs are seen.
 *
 * Without `discardOnOpen`, input from before the settings applied is a fragment on a real port, and data on a pty.
 * `restoreOnClose` leaves DTR, RTS and `hupcl: false` as they are.
 *
 * With `readInterval`, the first byte after a pause comes at once, and the port reads early where 1,024 bytes could
 * gather. A conversation's calls and `readFrame({ gap })` are not delayed. An unplugging loses what is still in the
 * kernel.
 *
 * With `reconnect`, each attempt resolves the selector again and verifies the settings. The first waits
 * `initialDelay`, and later ones also start when the device's node changes. They wait out an absent device, late
 * permissions and a lock. They stop if two devices match or a setting is refused, but after a disconnection only at
 * the fifth refusal, since a failed USB request looks the same. Reconnect to a pty through a link, because its number
 * is reused.
 */
export type PortOptions = Loose<Static<typeof optionsSchema>>;

/** The options that `configure` can change. */
export type LineOptions = Loose<Static<typeof lineSchema>>;

export type ResolvedOptions = Static<typeof optionsSchema> &
  Required<Pick<Static<typeof optionsSchema>, keyof typeof OPTION_DEFAULTS>>;

/** A key among the options, for the serialport binding, whose programs expect an flock and no other guard. */
export const FLOCK_ONLY: unique symbol = Symbol("flock only");

/** A key among the options, under which a profile gives its name for trace events. */
export const PROFILE_NAME: unique symbol = Symbol("profile name");

/** A key among the options, for `supervise`: the port ends at its first disconnection, in spite of `reconnect`. */
export const ONE_CONNECTION: unique symbol = Symbol("one connection");

/** Only a raw TCP port and a descriptor do without one. */
export function needsRate(device: unknown): boolean {
  return [device].flat().some((each) => typeof each !== "number" && takesSettings(each));
}

export function withDefaults(options: PortOptions): ResolvedOptions {
  return { ...OPTION_DEFAULTS, ...defined(options) } as ResolvedOptions;
}

/** The options with any `mode` spelt out. */
export function withoutMode<Options>(action: string, options: Options): Options {
  return isTable(options) && Reflect.get(options, "mode") !== undefined
    ? spellOutMode(action, options)
    : options;
}

/** A clean copy of what a caller gave to `open`, or an error that names all that is wrong with it. */
export function checkPortOptions(action: string, device: unknown, given: PortOptions): PortOptions {
  const message = urlProblem(device);
  if (message) throw invalidOptions(action, { key: "device", message });
  const options = withoutMode(action, given);
  checkOptions(action, needsRate(device) ? optionsSchema : { ...optionsSchema, required: [] }, options);
  rejectProblems(action, findConflicts(options));
  return { ...defined(options), ...privateKeysOf(given) };
}

function privateKeysOf(options: object): object {
  const keys = [FLOCK_ONLY, PROFILE_NAME, ONE_CONNECTION].filter((key) => key in options);
  return Object.fromEntries(keys.map((key) => [key, Reflect.get(options, key)]));
}

export function lineErrorsOf(options: ResolvedOptions): NonNullable<ResolvedOptions["lineErrors"]> {
  return options.lineErrors ?? (options.parity === "none" ? "ignore" : "fail");
}

export function withChanges(options: PortOptions, changes: LineOptions): PortOptions {
  if (Object.keys(changes).length === 0) return options;
  // An earlier termios flag must not override the option that is being changed now.
  const outdated = Object.entries(DECIDED_BY).flatMap(([option, names]) => (option in changes ? names : []));
  if (Object.keys(changes.termios ?? {}).some((name) => DECIDED_BY.dataBits.includes(name)))
    outdated.push(...DECIDED_BY.dataBits);
  const earlier = Object.entries(options.termios ?? {}).filter(([name]) => !outdated.includes(name));
  const termios = { ...Object.fromEntries(earlier), ...changes.termios };
  // Turning RS-485 on hands RTS to the kernel, whatever it was set to before.
  const rts = changes.rs485 ? undefined : options.rts;
  return {
    ...defined({ ...options, rts, ...changes, termios }),
    ...privateKeysOf(options),
  } as PortOptions;
}

/** Options that are each valid but cannot hold together. */
export function findConflicts(options: LineOptions, key = ""): Problem[] {
  const problems: Problem[] = [];
  if (options.rs485 && options.flowControl === "hardware") {
    const message = 'cannot be combined with flowControl "hardware": both need RTS. Drop one of them.';
    problems.push({ key: childKey(key, "rs485"), message });
  }
  if (options.rs485 && options.rts !== undefined) {
    problems.push({
      key: childKey(key, "rts"),
      message: "cannot be combined with rs485, under which the kernel drives RTS.",
    });
  }
  return problems;
}
