// What Bun's parser would multiply before any limit of ours could count it. Each check parses a harmless copy.
import { isTable } from "../../../base/schema-check.js";
import { CHARACTERS_PER_VALUE, MOST_VALUES } from "../../limits.js";
import { TOKENS } from "./places.js";

const ALIAS = "\ue001";
const MERGE = "\ue002";
/** A merged key that the table already has costs only time, so it counts as this much of a value. */
const REPEATED_KEY = 1 / 16;

/** Bun copies a text for each alias of it. This takes every alias to be one of the longest text. */
export function aliasesAddTooMuch(text: string): boolean {
  const allowed = (MOST_VALUES * CHARACTERS_PER_VALUE) / (text.match(/(?<![^\s[{,:])\*[^\s*]/g)?.length ?? 0);
  if (text.length <= allowed) return false;
  // A long number counts too, as marking makes a text of it.
  const defused = text.replace(/\*|\d(?=[\w.]{64})/g, "a");
  const isLong = (value: unknown): boolean =>
    typeof value === "object"
      ? Object.entries(value ?? {})
          .flat()
          .some(isLong)
      : `${value}`.length > allowed;
  return isLong(Bun.YAML.parse(defused));
}

/** Bun makes text of a key that holds aliases, with no limit to its length. So they are looked for first. */
export function hasAliasInKey(text: string): boolean {
  if (!text.includes("*")) return false;
  const defused = text.replace(TOKENS, (token) => (token === "*" ? ALIAS : token));
  const holds = (value: unknown): boolean =>
    typeof value === "object" &&
    Object.entries(value ?? {}).some(([key, member]) => key.includes(ALIAS) || holds(member));
  return holds(Bun.YAML.parse(defused));
}

/** Bun copies every key that `<<` merges. Here `<<` is an ordinary key, and only the names are counted. */
export function mergesAddTooMuch(text: string): boolean {
  if (!text.includes("<<")) return false;
  const defused = text.replace(/(?<![^\s{,])<<(?=[ \t]*:)/g, (_, offset: number) => `${MERGE}${offset}`);
  const known = new Map<object, Set<string>>();
  let count = 0;
  const keysOf = (value: unknown): Iterable<string> => {
    if (typeof value !== "object" || value === null || count > MOST_VALUES) return [];
    const keys = known.get(value) ?? new Set<string>();
    if (known.has(value)) return keys;
    known.set(value, keys);
    for (const [key, member] of Object.entries(value)) {
      keysOf(member);
      const sources = key.startsWith(MERGE) ? [member].flat().filter(isTable) : [];
      for (const source of sources) {
        for (const name of keysOf(source)) {
          count += keys.has(name) ? REPEATED_KEY : 1;
          keys.add(name);
        }
      }
      if (isTable(value) && !key.startsWith(MERGE)) keys.add(key);
    }
    return keys;
  };
  keysOf(Bun.YAML.parse(defused));
  return count > MOST_VALUES;
}
