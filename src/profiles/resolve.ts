// From a definition to the options of each profile: the top level, then inheritance.

import { findProblems, isTable } from "../base/schema-check.js";
import { either, show, suggestion } from "../base/text.js";
import { findConflicts, needsRate } from "../options/index.js";
import { type AppData, withApp } from "./app/data.js";
import type { Source } from "./file/document.js";
import type { KeyLocation } from "./key-location.js";
import { type Layer, merge, type ProfileKeys, readLayer } from "./layer.js";
import { homeOf } from "./misplaced-keys.js";
import { PRESETS, presetNames } from "./presets.js";
import { defaultsSchema, fileSchema, profileSchema, VERSION } from "./schema.js";
import { respell } from "./spelling.js";

const MOST_NAMES_SHOWN = 12;
/** Comparing names is slow, so it is done for the first problems only, and among so many short names. */
const SUGGESTING = { problems: 20, names: 500, length: 80 };

/** What a profile inherits, or all that it comes to. */
interface Inherited {
  readonly options: ProfileKeys;
  readonly app?: AppData | undefined;
  /** Where the `enabled = false` stands that holds for it. */
  readonly disabledAt?: KeyLocation | undefined;
  readonly hasErrors: boolean;
}

export interface ResolvedProfile extends Inherited {
  /** Where it is first named. */
  readonly location: KeyLocation;
}

export interface Resolved {
  readonly app: AppData | undefined;
  /** In the order in which they are first named. */
  readonly profiles: ReadonlyMap<string, ResolvedProfile>;
}

/** A profile has a layer for each file that names it. */
type Layers = Map<string, Layer[]>;

/** Later sources override earlier ones. The problems are left in their report. */
export function resolveAll(sources: Iterable<Source>): Resolved {
  const defaults: Layer[] = [];
  const layers: Layers = new Map();
  let app: AppData | undefined;
  for (const { value, root } of sources) {
    const top = readTop(value, root);
    app = withApp(app, top.app, root);
    defaults.push(
      readLayer(defaultsSchema, top.defaults === undefined ? {} : top.defaults, root.child("defaults")),
    );
    for (const [name, profile] of Object.entries(top.ports)) {
      if (profile === undefined) continue;
      const layer = readProfile(name, profile, root.child("ports", name));
      layers.set(name, [...(layers.get(name) ?? []), layer]);
    }
  }
  const resolved = followChains(layers, inherit({ options: {}, hasErrors: false }, defaults));
  const profiles = Array.from(layers, ([name, [first]]) => {
    return [name, { ...(resolved.get(name) as Inherited), location: (first as Layer).location }] as const;
  });
  return { app, profiles: new Map(profiles) };
}

/** A few names, quoted, for a message. */
export function someOf(names: readonly string[], separator = ", "): string {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map(show);
  if (names.length > shown.length) shown.push(`${names.length - shown.length} more`);
  return shown.join(separator);
}

function readTop(definition: unknown, root: KeyLocation): { app: unknown; defaults: unknown; ports: object } {
  if (!isTable(definition)) {
    const message = `${show(definition)} is not allowed at the top; use a table with version, defaults and ports.`;
    return root.report.fail(root.problem(message));
  }
  const { app, defaults, ports, ...rest } = definition;
  const top = respell(fileSchema, rest, root) as Record<string, unknown>;
  const { version: given } = top;
  const version = Number(typeof given === "string" || typeof given === "number" ? given : Number.NaN);
  if (Number.isInteger(version) && version > VERSION) {
    // Whatever else looks wrong may be right in that version.
    const message = `${version} is newer than this bun-termios, which reads version ${VERSION}. Upgrade bun-termios.`;
    root.report.fail(root.child("version").problem(message));
  }
  for (const [name, value] of Object.entries(top)) {
    const home = isTable(value) && "device" in value ? "ports, as it looks like a profile" : homeOf(name);
    if (home === undefined || Object.hasOwn(fileSchema.properties, name)) continue;
    root.child(name).complain(`unknown key here; it belongs in ${home}.`);
    delete top[name];
  }
  root.adopt(findProblems(fileSchema, { ...top, ports: isTable(ports) || ports === null ? {} : ports }));
  return { app, defaults, ports: isTable(ports) ? ports : {} };
}

function readProfile(name: string, value: unknown, location: KeyLocation): Layer {
  if (isTable(value) || value === null) return readLayer(profileSchema, value, location);
  location.complain(
    homeOf(name) === undefined
      ? `${show(value)} is not allowed; use a table with device and mode.`
      : `stands where a profile's name should. Put it one level down, as in ports.gps.${name}.`,
  );
  return { options: {}, location, hasErrors: true };
}

/** Walks up from each profile to one already resolved, then down again: linear, and with no recursion. */
function followChains(layers: Layers, base: Inherited): Map<string, Inherited> {
  const resolved = new Map<string, Inherited>();
  for (const start of layers.keys()) {
    const chain = new Set<string>();
    let name = start;
    let below = resolved.get(name);
    while (below === undefined) {
      chain.add(name);
      const layer = layers.get(name)?.findLast(({ parent }) => parent !== undefined);
      const [parent, location] = [layer?.parent, layer?.location.child("extends")];
      if (parent === undefined || location === undefined) below = base;
      // A profile hides the preset of its name from all but itself, so a new preset changes no file.
      else if (!layers.has(parent) || (parent === name && Object.hasOwn(PRESETS, name))) {
        below = fromPreset(parent, name, layers, base, location);
      } else if (chain.has(parent)) {
        const cycle = [name, ...[...chain].slice([...chain].indexOf(parent))];
        location.complain(`goes round in a cycle: ${someOf(cycle, " -> ")}. Drop one extends.`);
        below = { ...base, hasErrors: true };
      } else [name, below] = [parent, resolved.get(parent)];
    }
    for (const link of [...chain].reverse()) {
      below = inherit(below, layers.get(link) as Layer[]);
      resolved.set(link, below);
    }
  }
  return resolved;
}

function fromPreset(
  parent: string,
  child: string,
  layers: Layers,
  base: Inherited,
  location: KeyLocation,
): Inherited {
  const preset = presetNames.find((name) => name === parent.trim().toLowerCase());
  if (preset !== undefined && (preset === child || !layers.has(preset))) {
    return { ...base, options: merge(base.options, PRESETS[preset]) };
  }
  const others = layers
    .keys()
    .take(location.report.problems.length < SUGGESTING.problems ? SUGGESTING.names : 0)
    .filter((name) => name !== child && name.length <= SUGGESTING.length);
  const hint =
    suggestion(parent, [...others, ...presetNames]) ||
    ` Use the name of another profile, or ${either(presetNames.map(show))}.`;
  location.complain(`${show(parent)} is neither a profile nor a preset.${hint}`);
  return { ...base, hasErrors: true };
}

/** A fault is told at the level where it arises, and not again by each profile that extends it. */
function inherit(below: Inherited, layers: readonly Layer[]): Inherited {
  const options = layers.reduce((sum, layer) => merge(sum, layer.options), below.options);
  const app = layers.reduce((sum, layer) => withApp(sum, layer.app, layer.location), below.app);
  const lastWith = (key: string): KeyLocation => {
    const layer = layers.findLast((each) => key in each.options) ?? layers.at(-1);
    return (layer as Layer).location;
  };
  const inherited = findConflicts(below.options).map(({ key }) => key);
  for (const conflict of findConflicts(options)) {
    if (!inherited.includes(conflict.key)) lastWith(conflict.key.replace(/\..*/, "")).adopt([conflict]);
  }
  const switched = layers.findLast((layer) => "enabled" in layer.options)?.location.child("enabled");
  const disabledAt = options.enabled === false ? (switched ?? below.disabledAt) : undefined;
  const hasErrors = below.hasErrors || layers.some((layer) => layer.hasErrors);
  const { device, baudRate } = options;
  if (hasErrors || device === undefined || baudRate !== undefined || !needsRate(device))
    return { options, app, disabledAt, hasErrors };
  lastWith("device")
    .child("baudRate")
    .complain("missing; a profile with a device needs baudRate or mode, or to inherit one.");
  return { options, app, hasErrors: true };
}
