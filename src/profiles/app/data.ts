// The program's own data. It is merged only when asked for, so a long chain of `extends` costs nothing to load.
import { isTable } from "../../base/schema-check.js";
import { TOO_DEEP } from "../file/budget.js";
import type { KeyLocation } from "../key-location.js";
import { DEEPEST_NESTING } from "../limits.js";

/** One `app` as it is written, and those that it overrides. */
export interface AppData {
  readonly value: unknown;
  readonly location: KeyLocation;
  readonly below: AppData | undefined;
}

export function withApp(below: AppData | undefined, value: unknown, owner: KeyLocation): AppData | undefined {
  // In YAML, null is a table whose every line is commented out.
  if (value === undefined || value === null) return below;
  const location = owner.child("app");
  if (location.report.file !== undefined) return { value, location, below };
  // An object in code has not been through a file's limits, and its owner may change it.
  if (isDeeperThan(DEEPEST_NESTING, value)) location.report.fail(location.problem(TOO_DEEP));
  return { value: copyOf(value), location, below };
}

/** A fresh copy. */
export function mergeApp(data: AppData | undefined): unknown {
  return data ? merged(Array.from(levels(data), ({ value }) => value)) : {};
}

/** Copies tables and lists. An instance of a class, which a schema may make, stays as it is. */
export function copyOf(value: unknown): unknown {
  return merged([value]);
}

/** Where the value at this path is written, or else the nearest table that lacks it. */
export function locate(data: AppData | undefined, path: readonly string[]): KeyLocation | undefined {
  let candidates = [...levels(data)];
  for (const name of path) {
    const inner = inForce(candidates, ({ value }) => value)
      .filter(({ value }) => Object.hasOwn(Object(value), name))
      .map((level) => ({ ...level, value: Object(level.value)[name], location: level.location.child(name) }));
    if (inner.length === 0) break;
    candidates = inner;
  }
  return candidates[0]?.location;
}

function* levels(data: AppData | undefined): Iterable<AppData> {
  for (let level = data; level; level = level.below) yield level;
}

/** The overriding value comes first. Tables merge, and all else replaces. */
function merged(values: readonly unknown[]): unknown {
  const [top] = values;
  if (Array.isArray(top)) return top.map(copyOf);
  if (!isPlain(top)) return top;
  const members = inForce(values, (value) => value)
    .reverse()
    .flatMap((table) => Object.entries(table as object));
  const byName = Map.groupBy(members, ([name]) => name);
  return Object.fromEntries(
    Array.from(byName, ([name, given]) => [name, merged(given.map(([, value]) => value).reverse())]),
  );
}

/** The first, and the tables that merge with it. */
function inForce<Level>(all: readonly Level[], read: (level: Level) => unknown): Level[] {
  const replaced = all.findIndex((level) => !isPlain(read(level)));
  return all.slice(0, replaced === -1 ? undefined : Math.max(replaced, 1));
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (!Array.isArray(value) && !isPlain(value)) return false;
  return levels === 0 || Object.values(value).some((member) => isDeeperThan(levels - 1, member));
}

export function isPlain(value: unknown): value is Record<string, unknown> {
  return isTable(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}
