import { checkWait, NO_OPTIONS, type WaitOptions } from "../base/waiting.js";
import { abi } from "../sys/target.js";
import type { Termios } from "../termios/index.js";
import { tcflow, tcgetattr } from "../termios/index.js";
import type { FarEnd } from "./far-end.js";

/** A path that opens as a serial port, and the things that can happen to its cable. */
export class VirtualPort {
  readonly #far: FarEnd;

  constructor(far: FarEnd) {
    this.#far = far;
  }

  /** What to open, from this program or another. It stays the same through `unplug` and `replug`. */
  get path(): string {
    return this.#far.path;
  }

  /** The settings that the port has been given. A pty always has 8 data bits and no parity. */
  get termios(): Termios {
    return tcgetattr(this.#far.requireConnection().pty.slave);
  }

  /** Resolves once the port has read everything sent to it so far, which a hangup would throw away. */
  async drain(options: WaitOptions = NO_OPTIONS): Promise<void> {
    checkWait("drain", options);
    return this.#far.drain(options);
  }

  /** Takes no more bytes, as if flow control had said stop: the port's writes wait until `resume`. */
  stall(): void {
    tcflow(this.#far.requireConnection().pty.slave, abi.flows.TCOOFF);
  }

  /** Ends a stall. */
  resume(): void {
    tcflow(this.#far.requireConnection().pty.slave, abi.flows.TCOON);
  }

  /** Hangs up and removes the path, as pulling a USB adapter does. */
  unplug(): void {
    this.#far.unplug();
  }

  /** Comes back under the same path, with fresh settings. If it is still plugged in, it is unplugged first. */
  replug(): void {
    this.#far.replug();
  }
}
