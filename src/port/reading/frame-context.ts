import type { DecodeContext } from "./framing.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/** What turns `performance.now()` into time since the epoch. */
let epoch = performance.timeOrigin;

/** What a context needs of its decoder. */
interface Source {
  readonly input: ReceiveBuffer;
  readonly finalSilence: number | undefined;
  spend(work: number): boolean;
  wakeAt(time: number): void;
}

/** The context of every call of `decode` for one place in the stream. */
export class FrameContext implements DecodeContext {
  readonly position: number;
  readonly torn: boolean;
  readonly previous: number | undefined;
  /** How many bytes are shown. */
  length = 0;
  seen = 0;
  final = false;
  readonly #source: Source;

  constructor(source: Source, torn: boolean, previous: number | undefined) {
    this.#source = source;
    this.position = source.input.position;
    this.torn = torn;
    this.previous = previous;
  }

  get time(): number {
    // A board without a clock of its own steps the time, by years perhaps, once it is on the network.
    const drift = Date.now() + 0.5 - (epoch + performance.now());
    if (Math.abs(drift) > 2) epoch += drift;
    return epoch + this.#source.input.arrivals.timeAt(this.position);
  }

  findSilence(gap: number, from: number): number | undefined {
    const { arrivals, boundaries } = this.#source.input;
    const end = this.position + this.length;
    // A silence that follows a boundary ends nothing before it.
    const found = arrivals.findSilence(
      gap,
      this.position + from,
      boundaries[0]?.position === end ? end - 1 : end,
    );
    if (found !== undefined) return found - this.position;
    return this.endsInSilence(gap) ? this.length : undefined;
  }

  /** Whether a silence follows the bytes, timed from `since` on. If one may yet, `decode` is called then. */
  endsInSilence(gap: number, since: number = Number.NEGATIVE_INFINITY): boolean {
    const { input, finalSilence } = this.#source;
    const end = this.position + this.length;
    const boundary = input.boundaries[0];
    if (boundary?.position === end) return boundary.silence >= gap;
    if (end < input.received) return false;
    if (finalSilence !== undefined) return finalSilence >= gap;
    const due = Math.max(input.arrivals.last, since) + gap;
    if (input.arrivals.quietUntil >= due) return true;
    this.#source.wakeAt(due);
    return false;
  }

  /** Counts bytes looked at. On false, `decode` returns nothing, and is called again in the loop's next turn. */
  spend(work: number): boolean {
    return this.#source.spend(work);
  }
}
