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
 * A device and its options, with inheritance and defaults applied. Despite the type, a base profile may lack `device`
 * and `baudRate`, a raw TCP port may lack `baudRate`, and `device` may be a list.
 */
export type Profile = {
  /** The path, URL or selector of the port, or a list of them, although the type does not say so. */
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
  /** Every file that was read. They are in the order of reading. */
  readonly files: readonly string[];
  /** The names of all profiles. Those without a device are included. */
  readonly names: readonly Name[];
  /**
   * Probable mistakes in a file that loads, such as a YAML tag or an unexpanded `$VARIABLE`. Profiles defined in code
   * have none.
   */
  readonly warnings: readonly Problem[];
  /** Whether there is a profile of this name. */
  has(name: string): boolean;
  /** False for a profile with `enabled = false`, which `open` refuses. */
  isEnabled(name: Name): boolean;
  /** True for a profile with `multiple = true`, which is meant for every device that matches. */
  isMultiple(name: Name): boolean;
  /** Copies the top-level `app`. With none it is `{}`. */
  app(): App;
  /** Copies a profile's `app`, merged with what it inherits. */
  app<Each extends Name>(name: Each): Apps[Each];
  /**
   * Copies a resolved profile, with any overrides, and without `app`, `enabled` and `multiple`. An unknown name is
   * `ERR_INVALID_PROFILE`, and a wrong override `ERR_INVALID_OPTION`.
   */
  get(name: Name, overrides?: ProfileOverrides): Profile;
  /** Opens a profile's device with its options. A profile without a device needs one among the overrides. */
  open(name: Name, overrides?: ProfileOverrides & WaitOptions): Promise<SerialPort>;
}

/** Checks an object in the shape of a profile file, and throws `ERR_INVALID_PROFILE` if it is wrong. */
export function defineProfiles<Name extends string>(definition: ProfilesDefinition<Name>): Profiles<Name> {
  const root = new KeyLocation(new Report());
  return profilesOf(resolveAll(withIncludes({ value: definition, root })), root.report) as Profiles<Name>;
}

const WRITTEN_APP = Symbol("writtenApp");

/** A profile's `app` before its schema, whose functions and class instances could not be compared. */
export function writtenApp(profiles: Profiles, name: string): unknown {
  return (Reflect.get(profiles, WRITTEN_APP) ?? profiles.app)(name);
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
    [WRITTEN_APP]: (name: string) => mergeApp(find(name).app),
  });
}
