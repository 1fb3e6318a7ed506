import { type Problem, TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import { MOST_PROBLEMS } from "./limits.js";

/** Collects the problems of a file or an object and of all that it includes, so that they can be told at once. */
export class Report {
  readonly file: string | undefined;
  readonly problems: Problem[];
  /** What loads, but is probably not meant. */
  readonly warnings: Problem[];
  /** In the order of reading. The first is undefined for an object. */
  readonly files: (string | undefined)[];
  /** Whether this file has `expandEnv`. */
  expandsEnv = false;

  constructor(file?: string, shared?: Report) {
    this.file = file;
    this.problems = shared?.problems ?? [];
    this.warnings = shared?.warnings ?? [];
    this.files = shared?.files ?? [];
    if (!this.files.includes(file)) this.files.push(file);
  }

  forFile(file: string): Report {
    return new Report(file, this);
  }

  /** Throws once there are too many to be worth going on. */
  add(problem: Problem): void {
    if (this.problems.length === MOST_PROBLEMS) throw this.#error(true);
    this.problems.push(this.#withFile(problem));
  }

  /** Throws for a problem that makes further checks pointless. */
  fail(problem: Problem): never {
    this.problems.push(this.#withFile(problem));
    throw this.#error();
  }

  throwIfAny(): void {
    if (this.problems.length > 0) throw this.#error();
  }

  warn(problem: Problem): void {
    this.warnings.push(this.#withFile(problem));
  }

  /** The warnings, in the order of the files. */
  listWarnings(): Problem[] {
    return this.#inOrder(this.warnings);
  }

  #withFile({ key, message, line }: Problem): Problem {
    return { key, message, ...(this.file && { file: this.file }), ...(line && { line }) };
  }

  #inOrder(problems: readonly Problem[]): Problem[] {
    const ranks = new Map(this.files.map((file, rank) => [file, rank]));
    const rankOf = ({ file }: Problem): number => ranks.get(file) ?? 0;
    return problems.toSorted((a, b) => rankOf(a) - rankOf(b) || (a.line ?? 0) - (b.line ?? 0));
  }

  #error(moreProblems = false): TermiosError {
    const [file] = this.files;
    // A warning about the same key is often the cause of the problem.
    const placeOf = (problem: Problem): string => `${problem.file} ${problem.key}`;
    const warned = new Map(this.warnings.map((warning) => [placeOf(warning), ` It ${warning.message}`]));
    const problems = this.#inOrder(this.problems).map((problem) => ({
      ...problem,
      message: problem.message + (warned.get(placeOf(problem)) ?? ""),
    }));
    const action = file === undefined ? "define the profiles" : `load ${printable(file)}`;
    const count = `${problems.length} problem${problems.length === 1 ? "" : "s"}`;
    const heading = moreProblems ? `more than ${count}. Checking stopped there.` : `${count}.`;
    const message = `Cannot ${action}: ${heading}${listOf(problems)}`;
    return new TermiosError("ERR_INVALID_PROFILE", message, {
      path: file,
      problems,
      moreProblems: moreProblems || undefined,
    });
  }
}

/** Each on an indented line of its own, as `file:line: key: message`. */
export function listOf(problems: readonly Problem[]): string {
  const lines = problems.map(({ file, line, key, message }) => {
    const place = line === undefined ? file : `${file}:${line}`;
    return `\n  ${printable([place, key, message].filter(Boolean).join(": "))}`;
  });
  return lines.join("");
}
