import type { Step } from "../../sys/blocking.js";
import { abi } from "../../sys/target.js";

const { TCSETS2, TIOCSRS485, TCFLSH } = abi.ioctl;
const LOCKING: readonly unknown[] = [TCSETS2, TIOCSRS485, TCFLSH];

const byDevice = new Map<string, PendingRequests>();

/** The requests under way on one device, through any descriptor of this thread: the kernel's locks are the device's. */
export class PendingRequests {
  /** Told when a port on the device is paused or resumed. */
  readonly listeners: Set<() => void> = new Set();
  #requests = 0;
  #pauses = 0;

  /** One is kept for each real path, of which a machine has few. */
  static of(path: string): PendingRequests {
    const pending = byDevice.get(path) ?? new PendingRequests();
    byDevice.set(path, pending);
    return pending;
  }

  get busy(): boolean {
    return this.#requests > 0;
  }

  /** Whether `read`, `write` and a poll would wait. The kernel holds `termios_rwsem` while it talks to an adapter. */
  get paused(): boolean {
    return this.#pauses > 0;
  }

  notify(): void {
    for (const listener of this.listeners) listener();
  }

  async during<Result>(pausing: boolean, request: () => Promise<Result>): Promise<Result> {
    this.#requests++;
    if (pausing && this.#pauses++ === 0) this.notify();
    try {
      return await request();
    } finally {
      this.#requests--;
      if (pausing && --this.#pauses === 0) this.notify();
    }
  }
}

export function pauses(steps: readonly Step[]): boolean {
  return steps.some(
    ([name, , request]) => name === "write" || (name === "ioctl" && LOCKING.includes(request)),
  );
}
