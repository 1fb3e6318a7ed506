import { type PortSettings, wireTime } from "../../../options/index.js";

/** A chip's clock may be this much slower than its rate says. */
export const SLOWEST_CLOCK = 1.02;
/** More than the time between two polls of the queue. */
const LATE_MS = 60;

/** Works out when a chip will have sent what it was given, from its rate. The kernel's queue does not count that. */
export class ChipFifo {
  readonly #size: number;
  /** Bytes written since the chip was last known to be empty. */
  #written = 0;
  #doneAt = 0;
  /** How far the output has fallen behind its rate. */
  #delay = 0;

  constructor(size: number) {
    this.#size = size;
  }

  /** Whether anything has been written since the chip was last known to be empty. */
  get inUse(): boolean {
    return this.#written > 0;
  }

  /** Milliseconds until the last byte should have left. */
  get remaining(): number {
    return Math.max(this.#doneAt - performance.now(), 0);
  }

  /** How long the FIFO takes to empty if it is as full as it can be. */
  longest(settings: PortSettings): number {
    return this.#timeFor(this.#size, settings);
  }

  took(count: number, settings: PortSettings): void {
    this.#written += count;
    this.#doneAt = Math.max(this.#doneAt, performance.now()) + this.#timeFor(count, settings);
  }

  /** So many bytes were still in the kernel a moment ago. After a stall, that is more than the rate accounts for. */
  stillQueued(count: number, settings: PortSettings): void {
    const delay = Math.max(performance.now() + this.#timeFor(count, settings) - this.#doneAt, 0);
    this.#doneAt += delay;
    this.#delay += delay;
  }

  /** The kernel's queue is empty, so no more than the FIFO's size is left. */
  handedOver(settings: PortSettings): void {
    if (this.#delay > LATE_MS) this.held(settings);
    this.#delay = 0;
    this.#doneAt = Math.min(this.#doneAt, performance.now() + this.longest(settings));
  }

  /** The output may have been held until now, so the FIFO may be as full as it can be. */
  held(settings: PortSettings): void {
    this.#doneAt = performance.now() + this.longest(settings);
  }

  emptied(): void {
    this.#written = 0;
    this.#doneAt = 0;
  }

  #timeFor(count: number, settings: PortSettings): number {
    return wireTime(settings, Math.min(count, this.#written)) * SLOWEST_CLOCK;
  }
}
