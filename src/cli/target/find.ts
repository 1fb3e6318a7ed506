// From a word on the command line to a device and its options.
import { statSync } from "node:fs";
import { printable, show } from "../../base/text.js";
import { isUrl, takesSettings, urlProblem } from "../../base/url.js";
import { type Device, type PortSettings, TermiosError } from "../../index.js";
import {
  defineProfiles,
  loadProfiles,
  type Profile,
  type ProfileOverrides,
  type Profiles,
} from "../../profiles/index.js";
import { UsageError } from "../command.js";
import { explainUnknown } from "./hints.js";

const DEFAULT_RATE = 115_200;

type Mode = Pick<PortSettings, "baudRate" | "dataBits" | "parity" | "stopBits">;

export interface Target {
  /** What was typed, fit to print. */
  readonly label: string;
  /** The name of its profile, unless it is a bare path. */
  readonly profile: string | undefined;
  readonly device: Device | readonly Device[];
  /** Whether it is meant for every device that matches. */
  readonly multiple: boolean;
  readonly options: Omit<Profile, "device">;
}

/** Without the program's own data, which may need variables that only the program is given. */
export function readProfiles(config: string | undefined): Promise<Profiles> {
  return loadProfiles(config, { app: false });
}

/** The profile file, if there is one. Only a file that was asked for has to exist. */
export async function findProfiles(config: string | undefined): Promise<Profiles | undefined> {
  try {
    return await readProfiles(config);
  } catch (error) {
    const absent = error instanceof TermiosError && error.code === "ENOENT";
    if (absent && !isNamed(config)) return undefined;
    throw error;
  }
}

export function isNamed(config: string | undefined): boolean {
  return config !== undefined || Boolean(process.env.BUN_TERMIOS_CONFIG);
}

/** Every profile that is enabled and names a device. One with no device is only there to be extended. */
export function targetsOf(profiles: Profiles): Target[] {
  return profiles.names
    .filter((name) => profiles.isEnabled(name) && hasDevice(profiles, name))
    .map((name) => targetOf(profiles, name));
}

/** A word with a slash is a path or an address, and then no profile file is read: a broken one must not be in the way. */
export async function findTarget(
  word: string,
  config: string | undefined,
  overrides: ProfileOverrides = {},
): Promise<Target> {
  return targetNamed(word, isPath(word) ? undefined : await findProfiles(config), overrides);
}

/** For a command with several targets, which reads the profile file only once. */
export async function targetNamed(
  word: string,
  profiles: Profiles | undefined,
  overrides: ProfileOverrides = {},
): Promise<Target> {
  if (isPath(word)) {
    const problem = urlProblem(word);
    if (problem !== undefined) throw new UsageError(problem);
    const rate = takesSettings(word) ? { baudRate: DEFAULT_RATE } : {};
    const bare = defineProfiles({ ports: { path: { device: word, ...rate } } });
    return { ...targetOf(bare, "path", overrides), label: printable(word), profile: undefined };
  }
  if (!profiles?.has(word)) throw new UsageError(await explainUnknown(word, profiles));
  if (!profiles.isEnabled(word))
    throw new UsageError(
      `The profile ${show(word)} is disabled. Remove its enabled = false, or name the port by its path.`,
    );
  if (!hasDevice(profiles, word))
    throw new UsageError(`The profile ${show(word)} has no device: it is only there to be extended.`);
  return targetOf(profiles, word, overrides);
}

/** The rate and frame that a mode such as `7E1` makes of the present ones. */
export function withMode({ baudRate, dataBits, parity, stopBits }: Mode, mode: string): Mode {
  const present = defineProfiles({ ports: { present: { baudRate, dataBits, parity, stopBits } } });
  const { options } = targetOf(present, "present", { mode });
  return {
    baudRate: options.baudRate,
    dataBits: options.dataBits,
    parity: options.parity,
    stopBits: options.stopBits,
  };
}

/** Whether the profile or a flag gives a setting another value than it would have anyway. */
export function isChosen({ options }: Target, setting: string): boolean {
  const usual = targetOf(defineProfiles({ ports: { usual: { device: "tcp://server:1" } } }), "usual");
  return !Bun.deepEquals(Reflect.get(options, setting), Reflect.get(usual.options, setting));
}

export function isPath(word: string): boolean {
  return word.includes("/") || isUrl(word);
}

/** The same for every path to one device, and undefined if there is nothing there. */
export function identityOf(path: string): string | undefined {
  try {
    const node = statSync(path);
    return node.isCharacterDevice() ? `device ${node.rdev}` : `file ${node.dev}:${node.ino}`;
  } catch {
    return undefined;
  }
}

/** `gps (/dev/ttyAMA0)`, or a bare path. */
export function describeTarget({ label, profile }: Target, path: string): string {
  return profile === undefined ? label : `${label} (${printable(path)})`;
}

function hasDevice(profiles: Profiles, name: string): boolean {
  return profiles.get(name).device !== undefined;
}

function targetOf(profiles: Profiles, name: string, overrides?: ProfileOverrides): Target {
  try {
    const { device, ...options } = profiles.get(name, overrides);
    return { label: printable(name), profile: name, device, multiple: profiles.isMultiple(name), options };
  } catch (error) {
    // The file has passed its checks, so the fault is in the flags.
    if (!(error instanceof TermiosError) || error.problems === undefined) throw error;
    const lines = error.problems.map(({ key, message }) => (key ? `${key}: ${message}` : message));
    throw new UsageError(lines.join("\n"));
  }
}
