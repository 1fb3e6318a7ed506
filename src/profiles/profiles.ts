import { rejectProblems } from "../base/arguments.js";
import { type Problem, TermiosError } from "../base/error.js";
import { childKey, isTable } from "../base/schema-check.js";
import { printable, show, suggestion } from "../base/text.js";
import type { WaitOptions } from "../base/waiting.js";
import type { Device } from "../devices/selector.js";
import {
  findConflicts,
  ONE_CONNECTION,
  type PortOptions,
  PROFILE_NAME,
  type ResolvedOptions,
  withDefaults,
} from "../options/index.js";
import { SerialPort } from "../port/index.js";
import { copyOf, mergeApp } from "./app/data.js";
import { withIncludes } from "./file/include.js";
import { KeyLocation } from "./key-location.js";
import { merge, type Options, readLayer } from "./layer.js";
import { Report } from "./report.js";
import { type Resolved, type ResolvedProfile, resolveAll, someOf } from "./resolve.js";
import { overridesSchema, type ProfileOverrides, type ProfilesDefinition } from "./schema.js";

/**
 * A device and the options for `SerialPort.open`, with inheritance applied and defaults filled in.
 * Although the type says that both are present, a base for `extends` has no `device` and may have no
 * `baudRate`. A raw TCP port may have no `baudRate` either.
 */
export type Profile = {
  /**
   * The path, URL or selector of the port. Where the profile has a list of them, this is that list, although the
   * type does not say so. Whatever takes a device takes a list too.
   */
  device: Device;
} & ResolvedOptions;

/** A checked set of profiles. */
export interface Profiles<
  Name extends string = string,
  App = unknown,
  Apps extends Record<Name, unknown> = Record<Name, unknown>,
> {
  /** The absolute path of the file they were loaded from, if any. */
  readonly file: string | undefined;
  /** That file and all that it includes, in the order in which they were read. */
  readonly files: readonly string[];
  /** The names of all profiles, including those that have no device and only serve as a base. */
  readonly names: readonly Name[];
  /**
   * What is probably a mistake in the file, although it loads: a YAML tag, a `$VARIABLE` or a doubtful path.
   * It is empty for profiles that were defined in code.
   */
  readonly warnings: readonly Problem[];
  /** Whether there is a profile of this name. */
  has(name: string): boolean;
  /** False for a profile with `enabled = false`, which `open` refuses. */
  isEnabled(name: Name): boolean;
  /** True for a profile with `multiple = true`, which is meant for every device that matches. */
  isMultiple(name: Name): boolean;
  /** Returns a fresh copy of the `app` at the top of the file, as its schema left it. With none it is `{}`. */
  app(): App;
  /** Returns a fresh copy of a profile's `app`, merged with what the profile inherits. */
  app<Each extends Name>(name: Each): Apps[Each];
  /**
   * Returns a fresh copy of a resolved profile, with any overrides on top. It opens nothing, and leaves out
   * `app`, `enabled` and `multiple`. An unknown name is ERR_INVALID_PROFILE, and a wrong override is ERR_INVALID_OPTION.
   */
  get(name: Name, overrides?: ProfileOverrides): Profile;
  /** Opens a profile's device with its options. A profile without a device needs one among the overrides. */
  open(name: Name, overrides?: ProfileOverrides & WaitOptions): Promise<SerialPort>;
}

/**
 * Checks profiles given as an object in the shape of a file, and throws ERR_INVALID_PROFILE if they are wrong.
 * The compiler checks their keys, values and names too.
 *
 * @example
 * ```ts
 * import { defineProfiles } from "bun-termios/profiles";
 *
 * const profiles = defineProfiles({ ports: { gps: { device: "/dev/serial0", mode: "9600 8N1" } } });
 * await using gps = await profiles.open("gps");
 * ```
 */
export function defineProfiles<Name extends string>(definition: ProfilesDefinition<Name>): Profiles<Name> {
  const root = new KeyLocation(new Report());
  return profilesOf(resolveAll(withIncludes({ value: definition, root })), root.report) as Profiles<Name>;
}

/** Throws if the report has any problem. `checked` holds what the program's schemas made of each `app`. */
export function profilesOf(
  resolved: Resolved,
  report: Report,
  checked: ReadonlyMap<string | undefined, unknown> = new Map(),
): Profiles {
  report.throwIfAny();
  const { file } = report;
  const { profiles } = resolved;
  const names = Object.freeze([...profiles.keys()]);

  function unusable(name: string, reason: string, location?: KeyLocation): TermiosError {
    const { line, report: { file: path } = report } = location ?? {};
    const where = path === undefined ? "" : ` of ${printable(path)}`;
    const key = childKey("ports", String(name));
    return new TermiosError("ERR_INVALID_PROFILE", `Cannot use profile ${show(name)}${where}: ${reason}`, {
      path,
      problems: [{ key, message: reason, ...(path && { file: path }), ...(line && { line }) }],
    });
  }

  function find(name: string): ResolvedProfile {
    const profile = profiles.get(name);
    if (profile) return profile;
    const list = names.length === 0 ? " There are none." : ` The profiles are ${someOf(names)}.`;
    throw unusable(name, `there is no such profile.${suggestion(String(name), names)}${list}`);
  }

  /** Without the defaults, as a port tells of each setting that was named but cannot be confirmed. */
  function named(name: string, overrides: unknown): Options {
    const { enabled: _, multiple: __, ...own } = find(name).options;
    const location = new KeyLocation(new Report());
    const options = merge(own, readLayer(overridesSchema, overrides, location).options);
    rejectProblems(`use profile ${show(name)}`, [...location.report.problems, ...findConflicts(options)]);
    return options;
  }

  function get(name: string, overrides: unknown = {}): Profile {
    const options = named(name, overrides);
    const { device, baudRate } = options;
    const leading = { ...(device && { device }), ...(baudRate && { baudRate }) };
    return {
      ...leading,
      ...withDefaults(options as PortOptions),
      ...(device && { device: structuredClone(device) }),
    } as Profile;
  }

  async function open(name: string, overrides: ProfileOverrides & WaitOptions = {}): Promise<SerialPort> {
    const { timeout, signal, ...rest } = overrides ?? {};
    const { device, ...options } = named(name, isTable(overrides) ? rest : overrides);
    const { disabledAt } = find(name);
    if (disabledAt) throw unusable(name, "it is disabled. Remove enabled = false to use it.", disabledAt);
    if (device === undefined) {
      throw unusable(name, "it has no device. Give it one, or pass { device } when opening it.");
    }
    return SerialPort.open(device, {
      ...(options as PortOptions),
      ...{ [PROFILE_NAME]: name },
      ...(ONE_CONNECTION in rest && { [ONE_CONNECTION]: true }),
      timeout,
      signal,
    });
  }

  function app(name?: string): unknown {
    if (checked.has(name)) return copyOf(checked.get(name));
    return mergeApp(name === undefined ? resolved.app : find(name).app);
  }

  return Object.freeze({
    file,
    files: Object.freeze(report.files.filter((path) => path !== undefined)),
    names,
    warnings: report.listWarnings(),
    has: (name: string) => profiles.has(name),
    isEnabled: (name: string) => find(name).disabledAt === undefined,
    isMultiple: (name: string) => find(name).options.multiple === true,
    app,
    get,
    open,
  });
}
