// From a file's bytes to plain data, refusing whatever the parser would have settled silently.
import { extname } from "node:path";
import { isTable } from "../../base/schema-check.js";
import { either, show } from "../../base/text.js";
import { KeyLocation } from "../key-location.js";
import { DEEPEST_NESTING } from "../limits.js";
import type { Report } from "../report.js";
import { type Budget, TOO_DEEP, TOO_MANY } from "./budget.js";
import { decode } from "./decode.js";
import { estimate } from "./estimate.js";
import { EXTENSIONS, type Format, formatOf } from "./formats.js";
import { lineCounter, type Place } from "./place.js";
import { syntaxProblem } from "./syntax.js";

/** The data of one file, and its top as a location whose report may already hold problems. */
export interface Source {
  readonly value: unknown;
  readonly root: KeyLocation;
}

/** What holds for a file and all that it includes. */
export interface Reading {
  readonly budget: Budget;
  readonly skipApps: boolean;
}

export function parseDocument(bytes: Uint8Array, report: Report, { budget, skipApps }: Reading): Source {
  const { file: path = "" } = report;
  const refuse = (message: string, line?: number): never =>
    report.fail({ key: "", message, ...(line && { line }) });
  const format =
    formatOf(path) ??
    refuse(`the extension ${show(extname(path))} names no format; use ${either(EXTENSIONS)}.`);

  const text = decode(bytes);
  if (text.includes("\0")) {
    const line = lineCounter(text)(text.indexOf("\0"));
    refuse("has NUL bytes, so it is damaged, binary or UTF-32. Save it as UTF-8.", line);
  }
  const { values, tooDeepAt } = estimate(format.name, text);
  if (tooDeepAt !== undefined) refuse(TOO_DEEP, lineCounter(text)(tooDeepAt));
  if (values > budget.valuesLeft) refuse(TOO_MANY);
  const isBlank = (format.name === "JSON" ? text.replace(/^[ \t]*\/\/.*/gm, "") : text).trim() === "";
  const parsed = isBlank ? null : parse(format, text, report);
  const whole = (format.name === "YAML" ? onlyDocument(parsed, text, report) : parsed) ?? {};
  // An included file may have every line commented out.
  if (path === report.files[0] && isTable(whole) && Object.keys(whole).length === 0) {
    refuse("is empty; it needs profiles under ports.");
  }
  spend(whole, 1, budget, new KeyLocation(report));

  const places = isBlank ? {} : placesOf(format, text);
  const root = new KeyLocation(
    report,
    places ?? refuse("has keys too unusual to check; write each as key: value."),
  );
  const value = skipApps ? withoutApps(whole) : whole;
  checkKeys(value, root);
  return { value, root };
}

function withoutApps(top: unknown): unknown {
  const without = (table: unknown): unknown =>
    isTable(table) && "app" in table ? { ...table, app: null } : table;
  const { ports } = isTable(top) ? top : { ports: undefined };
  if (!isTable(top) || !isTable(ports)) return without(top);
  const profiles = Object.entries(ports).map(([name, profile]) => [name, without(profile)]);
  return without({ ...top, ports: Object.fromEntries(profiles) });
}

function parse(format: Format, text: string, report: Report): unknown {
  try {
    return format.parse(text);
  } catch (error) {
    // Bun has limits of its own, above ours. It reports too many merged keys as it does too much nesting.
    const multiplied =
      error instanceof RangeError ? text.includes("<<:") : /excessive aliasing/i.test(String(error));
    if (multiplied) return report.fail({ key: "", message: TOO_MANY });
    if (error instanceof RangeError) return report.fail({ key: "", message: TOO_DEEP });
    return report.fail(syntaxProblem(format, text, error as Error));
  }
}

/** Bun gives several documents as a list. Empty ones after the first, as a closing `---` makes, say nothing. */
function onlyDocument(parsed: unknown, text: string, report: Report): unknown {
  if (!Array.isArray(parsed)) return parsed;
  const content = text.search(/^(?!---|%)[ \t]*[^\s#]/m);
  const separator = [...text.matchAll(/^(?:---|\.\.\.)/gm)].find(({ index }) => index > content);
  if (parsed.length > 1 && parsed.slice(1).every((document) => document === null)) return parsed[0];
  if (separator === undefined) return parsed;
  const line = lineCounter(text)(separator.index);
  return report.fail({ key: "", message: "holds several YAML documents; join them into one.", line });
}

function placesOf(format: Format, text: string): Place | undefined {
  try {
    return format.places(text);
  } catch {
    // YAML whose keys are collections does not survive being marked.
    return undefined;
  }
}

function spend(value: unknown, depth: number, budget: Budget, file: KeyLocation): void {
  budget.spendValues(1, file);
  if (typeof value === "string") budget.spendText(value, file);
  if (typeof value !== "object" || value === null) return;
  if (depth > DEEPEST_NESTING) file.report.fail(file.problem(TOO_DEEP));
  for (const member of Object.values(value)) spend(member, depth + 1, budget, file);
}

/** Reports keys that were repeated or altered in parsing, tags that were dropped, and text that could not be decoded. */
function checkKeys(value: unknown, location: KeyLocation): void {
  if (!isTable(value) && !Array.isArray(value)) return;
  for (const [name, { earlier, tag }] of location.place?.members ?? []) {
    const child = location.child(name);
    const member: unknown = Reflect.get(value, name);
    if (tag !== undefined) {
      const read = isTable(member) ? "the table is read as it stands" : `the value is ${show(member)} itself`;
      child.warn(`has the YAML tag ${show(tag)}, which means nothing here, so ${read}. Write the value out.`);
    }
    if (earlier !== undefined) {
      child.complain(`given twice, here and on line ${earlier}. Keep one.`);
    } else if (!Object.hasOwn(value, name)) {
      child.complain("YAML does not read this key as it is written; use plain text in quotes.");
    } else if ([name, member].some((text) => typeof text === "string" && text.includes("\ufffd"))) {
      child.complain("has characters in an unknown encoding. Save the file as UTF-8.");
    } else checkKeys(member, child);
  }
}
