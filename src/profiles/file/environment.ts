// `expandEnv`. It works on parsed values, so a variable can never become a key or syntax.
import { isTable } from "../../base/schema-check.js";
import { show } from "../../base/text.js";
import type { KeyLocation } from "../key-location.js";
import type { Budget } from "./budget.js";

const REFERENCE = /\$\$|\$\{(?:([A-Za-z_]\w*)(?::-((?:\$\$|\$(?![{$])|[^$}])*))?\})?|\$[A-Za-z_]\w*/g;
const FORMS = "write ${NAME} or ${NAME:-default}, and $$ for a dollar sign.";

/** A copy with every text expanded. What cannot be expanded is reported. */
export function expandAll(value: unknown, location: KeyLocation, budget: Budget): unknown {
  if (typeof value === "string") return expand(value, location, budget);
  if (Array.isArray(value)) return value.map((item, n) => expandAll(item, location.child(`${n}`), budget));
  if (!isTable(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [name, expandAll(member, location.child(name), budget)]),
  );
}

/** `quote` keeps a variable's value from meaning anything to whatever reads the result. */
export function expand(
  text: string,
  location: KeyLocation,
  budget: Budget,
  quote = (value: string): string => value,
): string {
  return text.replace(REFERENCE, (reference, name?: string, fallback?: string) => {
    if (reference === "$$") return "$";
    if (name === undefined) {
      if (reference === "${") location.complain(`has a "\${" that names no variable; ${FORMS}`);
      // The program's own text may well have a dollar sign.
      else if (!location.isInApp) location.warn(`has ${show(reference)}, which is not expanded; ${FORMS}`);
      return reference;
    }
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (!value && fallback !== undefined) return fallback.replaceAll("$$", "$");
    if (value === undefined)
      location.complain(`the variable ${show(name)} is not set. Set it, or write \${${name}:-default}.`);
    budget.spendText(value ?? "", location);
    return quote(value ?? "");
  });
}
