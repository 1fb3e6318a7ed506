import type { Problem } from "./error.js";
import { either, printable, show, suggestion } from "./text.js";

/** The part of JSON Schema that the options are written in. */
export interface Schema {
  readonly type?: "boolean" | "integer" | "string" | "object" | "array";
  readonly enum?: readonly (string | number | boolean)[];
  readonly anyOf?: readonly Schema[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly pattern?: string;
  readonly items?: Schema;
  readonly minItems?: 1;
  readonly maxItems?: number;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: false;
  /** What is allowed, in words, where the keywords would not say it well. */
  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
}

const MOST_KEYS_LISTED = 24;

/** Other libraries' keys, with ours. By spelling alone `rtscts` would lead to `rts`, and leave flow control off. */
const FOREIGN: readonly (readonly [theirs: RegExp, ours: string, advice?: string])[] = [
  [/^(?:rtscts|ctsrts|crtscts)$/, "flowControl", 'For RTS/CTS, set flowControl to "hardware".'],
  [/^(?:xonxoff|xon|xoff)$/, "flowControl", 'For XON/XOFF, set flowControl to "software".'],
  [/^(?:speed|rate|bitrate)$/, "baudRate"],
  [/^bytesize$/, "dataBits"],
  [/^exclusive$/, "lock"],
  [/^(?:path|port|tty)$/, "device"],
  [/^preset$/, "extends"],
];

/**
 * Says in words everything that is wrong with a value. It is not TypeBox's checker because loading that
 * takes longer than all the rest of opening a port. A key whose value is undefined counts as absent.
 */
export function findProblems(schema: Schema, value: unknown, key = ""): Problem[] {
  const candidates = (schema.anyOf ?? [schema]).filter((candidate) => fits(candidate, value));
  if (candidates.length === 0) {
    const names = (schema.anyOf ?? [schema]).flatMap((candidate) => candidate.enum ?? []).map(String);
    const hint = typeof value === "string" && !names.includes(value) ? suggestion(value, names) : "";
    return [{ key, message: `${show(value)} is not allowed; use ${allowed(schema)}.${hint}` }];
  }
  const [first = {}] = candidates;
  if (first.items) return problemsOfItems(first, value as unknown[], key);
  if (first.type !== "object" || !isTable(value)) return [];
  const results = candidates.map((candidate) => problemsOfMembers(candidate, value, key));
  return results.reduce((best, result) => (result.length < best.length ? result : best));
}

/** What a schema allows, in words. */
export function allowed(schema: Schema): string {
  if (schema.title !== undefined) return schema.title;
  if (schema.anyOf) return schema.anyOf.map(allowed).join(", or ");
  if (schema.enum) return either(schema.enum.map(show));
  if (schema.type === "boolean") return "true or false";
  if (schema.type === "integer") return `an integer from ${schema.minimum} to ${schema.maximum}`;
  if (schema.type === "string") return "text";
  return `{ ${Object.keys(schema.properties ?? {}).join(", ")} }`;
}

export function isTable(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

export function childKey(parent: string, name: string): string {
  const shown = /^[\w-]{1,80}$/.test(name) ? name : show(name);
  return printable(parent === "" ? shown : `${parent}.${shown}`);
}

function adviceForKey(name: string, names: readonly string[]): string {
  const folded = name.toLowerCase().replace(/[-_]/g, "");
  const [, ours = name, advice] =
    FOREIGN.find(([theirs, key]) => names.includes(key) && theirs.test(folded)) ?? [];
  return advice === undefined ? suggestion(ours, names) : ` ${advice}`;
}

function fits(schema: Schema, value: unknown): boolean {
  if (schema.enum) return schema.enum.includes(value as string);
  if (schema.type === undefined) return true;
  if (schema.type === "array") return Array.isArray(value);
  if (schema.type === "object") return isTable(value);
  if (schema.type === "string")
    return typeof value === "string" && new RegExp(schema.pattern ?? "", "u").test(value);
  if (schema.type !== "integer") return typeof value === schema.type;
  const { minimum = 0, maximum = Number.MAX_SAFE_INTEGER } = schema;
  return typeof value === "number" && Number.isInteger(value) && value >= minimum && value <= maximum;
}

function problemsOfItems(
  { items = {}, minItems, maxItems }: Schema,
  list: unknown[],
  key: string,
): Problem[] {
  if (minItems && list.length === 0) return [{ key, message: "is an empty list; give at least one." }];
  if (maxItems && list.length > maxItems) return [{ key, message: `is a list of more than ${maxItems}.` }];
  return Array.from(list, (item, index) => findProblems(items, item, childKey(key, `${index}`))).flat();
}

function problemsOfMembers(schema: Schema, table: Record<string, unknown>, key: string): Problem[] {
  const { properties = {}, required = [] } = schema;
  const names = Object.keys(properties);
  const given = Object.entries(table).flatMap(([name, value]) => {
    if (value === undefined) return [];
    if (Object.hasOwn(properties, name))
      return findProblems(properties[name] as Schema, value, childKey(key, name));
    const list = names.length <= MOST_KEYS_LISTED ? ` The keys are ${names.join(", ")}.` : "";
    return [{ key: childKey(key, name), message: `unknown key.${adviceForKey(name, names) || list}` }];
  });
  const missing = required
    .filter((name) => table[name] === undefined || !Object.hasOwn(table, name))
    .map((name) => ({
      key: childKey(key, name),
      message: `missing; give ${allowed(properties[name] as Schema)}.`,
    }));
  return [...given, ...missing];
}
