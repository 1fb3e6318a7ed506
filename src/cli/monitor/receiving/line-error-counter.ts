import type { LineErrorKind } from "../../../index.js";
import { count } from "../../output/table.js";

const NOUNS = { break: "break", parity: "parity error", framing: "framing error", overrun: "overrun" };
const GATHER_MS = 1000;

/** At the wrong rate every byte is an error, so after the first they are told once a second. */
export class LineErrorCounter {
  readonly #tell: (text: string) => void;
  readonly #counts = new Map<LineErrorKind, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(tell: (text: string) => void) {
    this.#tell = tell;
  }

  add(kind: LineErrorKind): void {
    this.#counts.set(kind, (this.#counts.get(kind) ?? 0) + 1);
    if (this.#timer === undefined) this.flush();
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#counts.size === 0) return;
    this.#tell(
      `Received ${[...this.#counts].map(([kind, amount]) => count(amount, NOUNS[kind])).join(", ")}`,
    );
    this.#counts.clear();
    this.#timer = setTimeout(() => this.flush(), GATHER_MS).unref();
  }
}
