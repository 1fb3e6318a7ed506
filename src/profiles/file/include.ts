// From one file to all that it includes, in the order in which they override each other.
import { dirname, resolve } from "node:path";
import { findProblems, isTable } from "../../base/schema-check.js";
import { printable, show } from "../../base/text.js";
import type { KeyLocation } from "../key-location.js";
import { DEEPEST_NESTING } from "../limits.js";
import { withHome } from "../paths.js";
import { fileSchema } from "../schema.js";
import { respell, warningAboutVariable } from "../spelling.js";
import { Budget } from "./budget.js";
import { parseDocument, type Reading, type Source } from "./document.js";
import { expand, expandAll } from "./environment.js";
import { escapeGlob, expandGlob, isGlob, isUnclosed, unescapeGlob } from "./glob.js";
import { identityOf, isEmbedded, readBytes, reasonFor } from "./read.js";

/** Each source with its variables expanded, and without `include` and `expandEnv`. */
export function* withIncludes(
  { value, root }: Source,
  reading: Reading = { budget: new Budget(), skipApps: false },
  parents: readonly string[] = [],
): Iterable<Source> {
  if (!isTable(value)) return yield { value, root };
  const { report } = root;
  const { budget } = reading;
  const before = report.problems.length;
  const { include, expandEnv, ...rest } = value;
  const expands = respell(fileSchema.properties.expandEnv, expandEnv, root.child("expandEnv"));
  root.adopt(findProblems(fileSchema, { include: include ?? undefined, expandEnv: expands }));
  if (report.problems.length > before) report.throwIfAny();
  report.expandsEnv = expands === true;

  const expanded = expands ? expandAll(rest, root, budget) : rest;
  const named = [(include ?? []) as string | string[]].flat().map((text, index) => {
    const location = root.child("include").child(...(Array.isArray(include) ? [`${index}`] : []));
    // A glob like this would match nothing, and so go unnoticed.
    if (/^[\s\u2018-\u201f]|\s$|, /.test(text))
      location.complain(
        `${show(text)} has blanks or quotes around it, or is several paths. Use a list of paths.`,
      );
    const home = text.startsWith("~/") ? escapeGlob(withHome("~/")) : "";
    const written = text.slice(home ? 2 : 0);
    const warning = warningAboutVariable(text, location);
    if (warning) location.warn(warning);
    const pattern = home + (expands ? expand(written, location, budget, escapeGlob) : written);
    return { location, pattern };
  });
  // What follows from a missing value or a missing file would only mislead.
  if (report.problems.length > before) report.throwIfAny();
  yield { value: expanded, root };

  const chain = report.file === undefined ? parents : [...parents, report.file];
  for (const { location, pattern } of named) {
    const refuse = (message: string): never => report.fail(location.problem(printable(message)));
    if (pattern === "") refuse("is empty once it is expanded; name a file or a glob.");
    if (isUnclosed(pattern))
      refuse("has a [ or { that is not closed before the next slash or the end. Close it, or use a list.");
    if (chain.length > DEEPEST_NESTING) refuse(`nests files more than ${DEEPEST_NESTING} levels deep.`);
    for (const path of pathsFor(pattern, location, budget)) {
      const bytes = readBytes(path, budget, location);
      const start = chain.map(identityOf).indexOf(identityOf(path));
      if (start !== -1)
        refuse(`goes round in a cycle: ${[...chain.slice(start), path].join(" -> ")}. Drop one include.`);
      yield* withIncludes(parseDocument(bytes, report.forFile(path), reading), reading, chain);
    }
  }
}

function pathsFor(pattern: string, location: KeyLocation, budget: Budget): string[] {
  const { file } = location.report;
  const folder = file === undefined ? process.cwd() : dirname(file);
  if (!isGlob(pattern)) return [resolve(folder, unescapeGlob(pattern))];
  try {
    const paths = expandGlob(folder, pattern, () => budget.spendValues(1, location));
    if (paths.length === 0 && isEmbedded(resolve(folder, pattern)))
      location.warn(
        "is relative, so it looks inside this binary, where nothing matches. Write the whole path.",
      );
    return paths;
  } catch (error) {
    const { syscall, path } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    return location.report.fail(
      location.problem(printable(`cannot list ${show(path)}: ${reasonFor(error)}`)),
    );
  }
}
