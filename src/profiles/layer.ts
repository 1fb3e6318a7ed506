// One level of options (defaults, a preset, a profile, overrides): reading it, and laying it over another.

import { defined } from "../base/arguments.js";
import { findProblems, isTable, type Schema } from "../base/schema-check.js";
import type { Devices } from "../devices/selector.js";
import type { PortOptions } from "../options/index.js";
import { readMode } from "../options/mode.js";
import { abi } from "../sys/target.js";
import { WIDE_FLAGS, type WideFlag } from "../termios/fields.js";
import type { KeyLocation } from "./key-location.js";
import { explainMisplaced } from "./misplaced-keys.js";
import { respell } from "./spelling.js";

export type Options = Partial<PortOptions> & { device?: Devices };

/** With the keys that only a profile has. */
export type ProfileKeys = Options & { enabled?: boolean; multiple?: boolean };

export interface Layer {
  /** The valid ones, with `mode` spelled out. */
  readonly options: ProfileKeys;
  readonly parent?: string | undefined;
  readonly app?: unknown;
  readonly location: KeyLocation;
  /** Something was wrong and is left out, so nothing should be said of what is missing. */
  readonly hasErrors: boolean;
}

/** Names in `termios` that set the same thing: CS7 and CS8, or two names of one character. */
const EXCLUSIVE: readonly (readonly string[])[] = [
  ...(Object.keys(WIDE_FLAGS) as WideFlag[]).map((flag) => Object.keys(abi[flag])),
  ["VSWTC", "VSWTCH"],
];

export function readLayer(schema: Schema, input: unknown, location: KeyLocation): Layer {
  const { problems } = location.report;
  const before = problems.length;
  const table = respell(schema, input, location);
  const faults = findProblems(schema, table).map(({ key, message }) => ({
    key,
    message: explainMisplaced(schema, key) ?? message,
  }));
  // A required key that was refused as ambiguous is not missing as well.
  const told = new Set(problems.slice(before).map(({ key }) => key));
  location.adopt(faults.filter(({ key }) => !told.has(`${location.key}.${key}`)));
  if (!isTable(table)) return { options: {}, location, hasErrors: true };

  const { app, ...keys } = table;
  const faulty = new Set(faults.map(({ key }) => key.split(".")[0]));
  const valid = Object.entries(keys).filter(
    ([name]) => Object.hasOwn(schema.properties ?? {}, name) && !faulty.has(name),
  );
  const members: Options & { mode?: string; extends?: string } = defined(Object.fromEntries(valid));
  const { mode, extends: parent, ...own } = members;
  const spelt = mode === undefined ? undefined : readMode(mode, own);
  for (const fault of spelt?.faults ?? []) location.child("mode").complain(fault);
  const options = { ...spelt?.mode, ...own };
  checkExclusive(own.termios ?? {}, location.child("termios"));
  return {
    options: options as Options,
    parent,
    app,
    location,
    hasErrors: problems.length > before,
  };
}

/** Two tables merge key by key; anything else, and any device, is replaced whole. */
export function merge(below: ProfileKeys, above: ProfileKeys): ProfileKeys {
  const merged: Record<string, unknown> = { ...below };
  for (const [name, value] of Object.entries(above)) {
    const inherited = merged[name];
    const mergeable = name !== "device" && isTable(value) && isTable(inherited);
    merged[name] = mergeable ? { ...withoutReplaced(inherited, value), ...value } : value;
  }
  return merged;
}

function checkExclusive(termios: object, location: KeyLocation): void {
  for (const group of EXCLUSIVE) {
    const [first, ...others] = group.filter((name) => name in termios);
    for (const name of others) {
      location
        .child(name)
        .complain(`cannot be combined with ${first}: both set the same thing. Drop one of them.`);
    }
  }
}

function withoutReplaced(inherited: Record<string, unknown>, own: object): object {
  const replaced = EXCLUSIVE.filter((group) => group.some((name) => name in own)).flat();
  if (replaced.length === 0) return inherited;
  return Object.fromEntries(Object.entries(inherited).filter(([name]) => !replaced.includes(name)));
}
