import { abortable } from "../../../base/waiting.js";
import { INPUT_SIGNALS, type InputSignal, type SignalChange, type Signals } from "../../signals.js";
import type { Topic, Value } from "./commands.js";

/** In the modem state. The bit four places lower says that the line has changed, perhaps only for a moment. */
const LEVEL_BITS = { cts: 0x10, dsr: 0x20, ri: 0x40, dcd: 0x80 };

/** The modem lines, as the server last reported them. */
export class RemoteLines {
  /** Whether an input has been seen on. A port without modem lines reports them all as off. */
  exist = false;
  readonly #levels: { -readonly [Line in keyof Signals]?: boolean } = {};
  readonly #watchers = new Set<(changed: InputSignal[]) => void>();

  /** A line of which the server has said nothing is absent. */
  get levels(): Partial<Signals> {
    return { ...this.#levels };
  }

  get knowsInputs(): boolean {
    return this.#levels.cts !== undefined;
  }

  update(topic: Topic, value: Value): void {
    if (topic === "dtr" || topic === "rts") this.#levels[topic] = value === true;
    if (topic !== "modemState") return;
    const state = Number(value);
    const changed = INPUT_SIGNALS.filter((line) => {
      const before = this.#levels[line];
      this.#levels[line] = (state & LEVEL_BITS[line]) !== 0;
      return before !== this.#levels[line] || (state & (LEVEL_BITS[line] >> 4)) !== 0;
    });
    this.exist ||= INPUT_SIGNALS.some((line) => this.#levels[line]);
    for (const watcher of this.#watchers) watcher(changed);
  }

  /** Resolves at the next report in which one of the lines has changed. */
  nextChange(lines: readonly InputSignal[], signal: AbortSignal): Promise<SignalChange> {
    const { promise, resolve } = Promise.withResolvers<SignalChange>();
    const watcher = (all: InputSignal[]): void => {
      const changed = lines.filter((line) => all.includes(line));
      if (changed.length > 0) resolve({ ...(this.levels as Signals), changed });
    };
    this.#watchers.add(watcher);
    return abortable(promise, signal).finally(() => this.#watchers.delete(watcher));
  }
}
