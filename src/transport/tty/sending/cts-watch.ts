// A far end that lowers CTS after it has had everything, to sleep or switch off, is holding nothing back.
import { abi } from "../../../sys/target.js";
import type { Tty } from "../descriptor.js";
import { ctsIsHigh } from "../modem-lines.js";

const POLL_MS = 10;
/** After CTS has been low for this long, the output is left in doubt, so that an idle port has no timer. */
const GIVE_UP_MS = 2000;

/** Follows each write on a chip that obeys CTS and cannot say when it has finished. */
export class CtsWatch {
  readonly #tty: Tty;
  readonly #onEmpty: () => void;
  #timer: ReturnType<typeof setInterval> | undefined;
  #duration = 0;
  /** Since when the chip has been free to send, with nothing behind it in the kernel. */
  #freeSince: number | undefined;
  #highAt = 0;

  constructor(tty: Tty, onEmpty: () => void) {
    this.#tty = tty;
    this.#onEmpty = onEmpty;
  }

  /** `onEmpty` is called once the chip has been free to send for so many milliseconds on end. */
  follow(milliseconds: number): void {
    this.#duration = milliseconds;
    this.#freeSince = undefined;
    this.#highAt = performance.now();
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #poll(): void {
    const tty = this.#tty;
    // Reading the modem lines can take the lock that another request holds.
    if (tty.busy) return;
    const now = performance.now();
    if (!ctsIsHigh(tty)) {
      this.#freeSince = undefined;
      if (now - this.#highAt > GIVE_UP_MS) this.stop();
      return;
    }
    this.#highAt = now;
    this.#freeSince = tty.queryInt(abi.ioctl.TIOCOUTQ) ? undefined : (this.#freeSince ?? now);
    if (this.#freeSince === undefined || now - this.#freeSince < this.#duration) return;
    this.stop();
    this.#onEmpty();
  }
}
