import type { Problem } from "../base/error.js";
import { childKey } from "../base/schema-check.js";
import type { Place } from "./file/place.js";
import type { Report } from "./report.js";

/** A value's key path and its place in the file, carried along so that any check can say where. */
export class KeyLocation {
  readonly report: Report;
  readonly place: Place | undefined;
  readonly #parent: KeyLocation | undefined;
  readonly #name: string;

  constructor(report: Report, place?: Place, parent?: KeyLocation, name = "") {
    this.report = report;
    this.place = place;
    this.#parent = parent;
    this.#name = name;
  }

  get key(): string {
    return this.#parent ? childKey(this.#parent.key, this.#name) : "";
  }

  /** For a key that is not in the file, the line of the table that lacks it. */
  get line(): number | undefined {
    return this.place?.line ?? this.#parent?.line;
  }

  get isInApp(): boolean {
    return /^(?:ports\.(?:[\w-]+|".*")\.)?app(?:\.|$)/.test(this.key);
  }

  child(...names: readonly string[]): KeyLocation {
    return names.reduce<KeyLocation>(
      (parent, name) => new KeyLocation(this.report, parent.place?.members?.get(name), parent, name),
      this,
    );
  }

  problem(message: string, line = this.line): Problem {
    return { key: this.key, message, ...(line && { line }) };
  }

  complain(message: string, line?: number): undefined {
    this.report.add(this.problem(message, line));
  }

  /** The message reads on from "It". */
  warn(message: string): void {
    this.report.warn(this.problem(message));
  }

  /** Takes over problems whose keys are relative to this location. */
  adopt(problems: readonly Problem[]): void {
    for (const { key, message } of problems) {
      const { line } = this.child(...key.split("."));
      this.report.add({ key: [this.key, key].filter(Boolean).join("."), message, ...(line && { line }) });
    }
  }
}
