import { encode, INT } from "../../abi/struct.js";
import { disciplineOf } from "../../sys/line-discipline.js";
import { abi } from "../../sys/target.js";
import { Tty } from "./descriptor.js";
import { cancelReaderWarning } from "./locking/lock.js";
import type { Transmitter } from "./sending/transmitter.js";

const HANGUP_POLL_MS = 250;

/**
 * Pauses a port, and gives a blocking copy of its descriptor, which stays open until `end` whatever becomes of the
 * port. `end` undoes what a borrower may leave behind outside the settings.
 */
export async function lendDevice(
  transmitter: Transmitter,
  onHangup: () => void,
): Promise<{ fd: number; end(): Promise<void> }> {
  const { tty } = transmitter;
  const [discipline, exclusive] = [disciplineOf(tty.fd), tty.queryInt(abi.ioctl.TIOCGEXCL)];
  cancelReaderWarning(tty);
  tty.lent = true;
  const copy = await Tty.adopt(tty.fd, false).catch((error: unknown) => {
    tty.lent = false;
    throw error;
  });
  // To watch the descriptor would cost a wake-up for each of the borrower's chunks.
  const timer = setInterval(() => tty.hungUp && onHangup(), HANGUP_POLL_MS).unref();

  async function end(): Promise<void> {
    clearInterval(timer);
    if (!tty.hungUp) {
      // If one of these fails, so does applying the settings, which says why.
      const attempt = (request: number, argument: Uint8Array | number): Promise<void> =>
        tty.request(request, argument, "take back").catch(() => {});
      if (disciplineOf(copy.fd) !== discipline)
        await attempt(abi.ioctl.TIOCSETD, encode(INT, { value: discipline }));
      await attempt(abi.ioctl.TCXONC, abi.flows.TCOON);
      // pppd clears this as it leaves.
      if (exclusive) tty.query(abi.ioctl.TIOCEXCL);
      await drainWhileMoving(transmitter);
    }
    await copy.close();
    tty.lent = false;
  }
  return { fd: copy.fd, end };
}

/** The borrower's last bytes have to go at its own rate, but flow control may have stopped them for good. */
async function drainWhileMoving(transmitter: Transmitter): Promise<void> {
  for (let before = Number.POSITIVE_INFINITY; ; ) {
    const limit = AbortSignal.timeout(Math.ceil(transmitter.stallLimit));
    await transmitter.drain(limit).catch(() => {});
    const { bytes } = transmitter.backlog();
    if (!limit.aborted || bytes >= before) return;
    before = bytes;
  }
}
