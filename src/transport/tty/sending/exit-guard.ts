// A port that is still open when the program ends is closed by the kernel, which waits up to 30 s for
// output that flow control has stopped, and then drops it in silence.
import { atExit, reportUnsent } from "../../../base/at-exit.js";
import { abi } from "../../../sys/target.js";
import { unlock } from "../locking/lock.js";
import type { Transmitter } from "./transmitter.js";

const POLL_MS = 10;

const guarded = new Set<Transmitter>();

/** At exit, waits for this port's output only for as long as it moves. Returns a function that calls that off. */
export function guardExit(transmitter: Transmitter): () => void {
  guarded.add(transmitter);
  // The first of these tasks waits for all the ports at once.
  const cancel = atExit(() => abandonStalledOutput());
  return () => {
    guarded.delete(transmitter);
    cancel();
  };
}

function abandonStalledOutput(): void {
  const start = performance.now();
  let ports = [...guarded].map((transmitter) => ({ transmitter, queued: -1, movedAt: start }));
  while (ports.length > 0) {
    const now = performance.now();
    ports = ports.filter((port) => {
      const queued = port.transmitter.queuedAtExit();
      if (queued === 0) return false;
      if (queued !== port.queued) Object.assign(port, { queued, movedAt: now });
      if (now - port.movedAt < port.transmitter.stallLimit) return true;
      abandon(port.transmitter, queued);
      return false;
    });
    if (ports.length > 0) Bun.sleepSync(POLL_MS);
  }
  const handedOver = performance.now();
  for (const transmitter of guarded) {
    if (!transmitter.drainChipAtExit(handedOver)) abandon(transmitter, 0);
  }
  guarded.clear();
}

function abandon(transmitter: Transmitter, count: number): void {
  const { tty } = transmitter;
  guarded.delete(transmitter);
  reportUnsent(tty.path, count, true);
  tty.query(abi.ioctl.TCFLSH, abi.queues.TCOFLUSH);
  unlock(tty);
  tty.abandon();
}
