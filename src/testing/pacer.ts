/** 8N1: a start bit, eight data bits and a stop bit. */
const BITS_PER_BYTE = 10;

/** Lets bytes through no sooner than a wire would deliver them. */
export class Pacer {
  readonly #byteTime: number;
  readonly #wake: () => void;
  /** When the last byte that was let through arrived; undefined while the wire is idle. */
  #clock: number | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `wake` is called when a byte that was held back is due. */
  constructor(baudRate: number, wake: () => void) {
    this.#byteTime = (1000 * BITS_PER_BYTE) / baudRate;
    this.#wake = wake;
  }

  /** How many of the waiting bytes have arrived by now. A late timer is made up for. */
  admit(waiting: number): number {
    const now = performance.now();
    this.#clock ??= now;
    const count = Math.min(waiting, Math.floor((now - this.#clock) / this.#byteTime));
    this.#clock += count * this.#byteTime;
    if (count < waiting) {
      this.#timer ??= setTimeout(
        () => {
          this.#timer = undefined;
          this.#wake();
        },
        Math.ceil(this.#clock + this.#byteTime - now),
      );
    }
    return count;
  }

  /** An idle wire saves up no time. */
  reset(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#clock = undefined;
  }
}
