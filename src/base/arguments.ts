import { type Problem, TermiosError } from "./error.js";
import { findProblems, isTable, type Schema } from "./schema-check.js";
import { printable, show, suggestion } from "./text.js";

/** The longest delay a timer can have. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** A deep copy without the undefined members, so that neither they nor later changes by the caller matter. */
export function defined<Options extends object>(options: Options): Options {
  const entries = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, isTable(value) ? defined(value) : value]),
  ) as Options;
}

export function checkOptions(action: string, schema: Schema, options: unknown): void {
  rejectProblems(action, findProblems(schema, options));
}

export function rejectProblems(action: string, problems: readonly Problem[]): void {
  if (problems.length > 0) throw invalidOptions(action, ...problems);
}

export function checkType(
  action: string,
  key: string,
  value: unknown,
  type: "function" | "string" | "boolean",
): void {
  if (typeof value !== type)
    throw invalidOptions(action, { key, message: `${show(value)} is not allowed; use a ${type}.` });
}

export function unknownKey(action: string, key: string, names: readonly string[]): TermiosError {
  const hint = suggestion(key, names) || ` The keys are ${names.join(", ")}.`;
  return invalidOptions(action, { key: printable(key), message: `unknown key.${hint}` });
}

export function invalidOptions(action: string, ...problems: readonly Problem[]): TermiosError {
  const lines = problems.map(({ key, message }) => `${key || "options"}: ${message}`);
  const list = lines.length === 1 ? ` ${lines[0]}` : lines.map((line) => `\n  ${line}`).join("");
  return new TermiosError("ERR_INVALID_OPTION", `Cannot ${action}:${list}`, { problems });
}
