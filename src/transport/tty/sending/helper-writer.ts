// With RS-485 on, some drivers busy-wait inside `write` for their delays and their FIFO.
import { runAtExit, type Step } from "../../../sys/blocking.js";
import { libc } from "../../../sys/libc.js";
import { abi } from "../../../sys/target.js";
import type { Tty } from "../descriptor.js";

/** The kernel's queue holds at least 4,095 bytes, so the next block is there well before it runs dry. */
const BLOCK = 2048;
const LONGEST_RETRY_MS = 50;
/** Both delays at their longest, and a slow FIFO. */
const LONGEST_WRITE_MS = 2000;
const NOTHING = new Uint8Array();

/** Takes a block at a time, and writes it on a helper thread. */
export class HelperWriter {
  readonly #tty: Tty;
  readonly #onDone: (result: number) => void;
  #rest: Uint8Array = NOTHING;
  #pumping = false;
  #steps: readonly Step[] | undefined;

  constructor(tty: Tty, onDone: (result: number) => void) {
    this.#tty = tty;
    this.#onDone = onDone;
  }

  /** Bytes that were taken and have not reached the kernel. */
  get held(): number {
    return this.#rest.length;
  }

  take(bytes: Uint8Array): number {
    if (this.#pumping) return 0;
    this.#rest = new Uint8Array(bytes.subarray(0, BLOCK));
    this.#pumping = true;
    this.#pump()
      .catch(() => -abi.errno.EIO)
      .then((result) => {
        this.#pumping = false;
        this.#onDone(result);
      });
    return this.#rest.length;
  }

  discard(): void {
    this.#rest = NOTHING;
  }

  /** Without the event loop, hands the kernel what it has room for. */
  pushAtExit(): void {
    const rest = this.#rest;
    if (rest.length === 0) return;
    const steps = this.#steps;
    this.#steps = undefined;
    const count = steps ? runAtExit(steps, LONGEST_WRITE_MS) : libc().write(this.#tty.fd, rest, rest.length);
    this.#rest = rest.subarray(Math.max(count, 0));
  }

  async #pump(): Promise<number> {
    for (let delay = 1; this.#rest.length > 0; delay = Math.min(2 * delay, LONGEST_RETRY_MS)) {
      this.#steps = [["write", this.#tty.fd, this.#rest]];
      const count = await this.#tty.perform(this.#steps);
      this.#steps = undefined;
      if (count < 0 && count !== -abi.errno.EAGAIN) return count;
      this.#rest = this.#rest.subarray(Math.max(count, 0));
      // It does not keep the program alive: `pushAtExit` writes the rest.
      if (this.#rest.length > 0) await new Promise((resolve) => setTimeout(resolve, delay).unref());
    }
    return 0;
  }
}
