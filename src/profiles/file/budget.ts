import type { KeyLocation } from "../key-location.js";
import { CHARACTERS_PER_VALUE, DEEPEST_NESTING, MOST_BYTES, MOST_FILES, MOST_VALUES } from "../limits.js";

export const TOO_DEEP = `is nested more than ${DEEPEST_NESTING} levels deep, or contains itself; a profile needs 4.`;
export const TOO_MANY = `has more than ${MOST_VALUES} values, with aliases, variables and included files expanded. Use extends to share options.`;

/** What a file and all that it includes may use together. */
export class Budget {
  #files = 0;
  #bytes = 0;
  #values = 0;

  get valuesLeft(): number {
    return MOST_VALUES - this.#values;
  }

  /** Says which limit this file is over, if any. */
  spendFile(size: number): string | undefined {
    this.#bytes += size;
    if (++this.#files > MOST_FILES) return `is one more than the limit of ${MOST_FILES} files.`;
    if (this.#bytes <= MOST_BYTES) return undefined;
    const together = this.#files > 1 ? ", with the files before it," : "";
    return `is${together} larger than the limit of ${MOST_BYTES / 2 ** 20} MiB.`;
  }

  spendValues(count: number, location: KeyLocation): void {
    this.#values += count;
    if (this.#values > MOST_VALUES) location.report.fail(location.problem(TOO_MANY));
  }

  spendText(text: string, location: KeyLocation): void {
    this.spendValues(Math.floor(text.length / CHARACTERS_PER_VALUE), location);
  }
}
