import { atExit } from "../../../base/at-exit.js";
import { FLOCK_ONLY, type LineOptions } from "../../../options/index.js";
import { libc, outcome, readSmallFile } from "../../../sys/libc.js";
import { abi } from "../../../sys/target.js";
import type { Tty } from "../descriptor.js";
import { openError } from "../errors.js";
import { realPath } from "../opening/identify.js";
import { hasUucpLock, warnOfReaders } from "./other-programs.js";

const { LOCK_EX, LOCK_NB, LOCK_UN } = abi.system;
const { EAGAIN, EBUSY } = abi.errno;

const locked = new Map<Tty, { readonly real: string; release(): void; cancelWarning(): void }>();

/** Asked before opening, since even an open that is then refused raises the holder's DTR and RTS. */
export async function refuseIfClaimed(path: string, asked: LineOptions): Promise<void> {
  const wanted = realPath(path) ?? path;
  if ([...locked].some(([tty, { real }]) => real === wanted && !tty.hungUp))
    throw await openError(path, "flock", EBUSY);
  if (!(FLOCK_ONLY in asked) && (await hasUucpLock(path))) throw await openError(path, "open", EBUSY);
}

/** Takes both kinds of lock, which do not see each other. Root's open ignores TIOCEXCL, so that is asked for. */
export async function lock(tty: Tty, asked: LineOptions): Promise<void> {
  // A lock that came with a descriptor is its giver's to release.
  if (tty.adopted && readSmallFile(`/proc/self/fdinfo/${tty.fd}`).includes("FLOCK")) return;
  const exclusive = tty.queryInt(abi.ioctl.TIOCGEXCL);
  // First, or the advice would find this process holding the flock.
  if (exclusive && !tty.adopted) throw await openError(tty.path, "ioctl", EBUSY);
  const result = outcome(libc().flock(tty.fd, LOCK_EX | LOCK_NB));
  if (result < 0) throw await openError(tty.path, "flock", result === -EAGAIN ? EBUSY : -result);
  const thorough = !(FLOCK_ONLY in asked);
  // A pty keeps the flag for as long as its master is open, so a holder that is killed would leave it locked.
  if (thorough && !tty.isPty) tty.query(abi.ioctl.TIOCEXCL);
  const cancelWarning = thorough && !tty.adopted ? warnOfReaders(tty.path) : () => {};
  const cancelAtExit = atExit(release);
  locked.set(tty, { real: realPath(tty.path) ?? tty.path, release, cancelWarning });

  function release(): void {
    locked.delete(tty);
    cancelAtExit();
    cancelWarning();
    if (!exclusive) tty.query(abi.ioctl.TIOCNXCL);
    libc().flock(tty.fd, LOCK_UN);
  }
}

/** Closing would not do: TIOCEXCL lasts while anyone has the port open, and a forked child shares the flock. */
export function unlock(tty: Tty): void {
  locked.get(tty)?.release();
}

export function cancelReaderWarning(tty: Tty): void {
  locked.get(tty)?.cancelWarning();
}
