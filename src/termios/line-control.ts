import { ioctl, outcome } from "../sys/libc.js";
import { abi } from "../sys/target.js";
import { terminal } from "../sys/terminal.js";
import { callOn } from "./call.js";
import { checkChoice, checkInteger, INT_MAX } from "./structure.js";

/**
 * Sends a break, blocking meanwhile: a quarter of a second for a `duration` of 0 or less, otherwise that
 * many milliseconds, rounded up to a multiple of 100.
 */
export function tcsendbreak(fd: number, duration: number): void {
  checkInteger("tcsendbreak", "duration", duration, [-INT_MAX - 1, INT_MAX]);
  // musl ignores the duration, so a timed break makes the request that glibc would.
  callOn(fd, "tcsendbreak", () =>
    duration > 0
      ? ioctl(fd, abi.ioctl.TCSBRKP, Math.ceil(duration / 100))
      : outcome(terminal().tcsendbreak(fd, 0)),
  );
}

/** Blocks until all output has been sent, however long that takes. */
export function tcdrain(fd: number): void {
  callOn(fd, "tcdrain", () => outcome(terminal().tcdrain(fd)));
}

/** Drops unread input (TCIFLUSH), unsent output (TCOFLUSH) or both (TCIOFLUSH). */
export function tcflush(fd: number, queue: number): void {
  checkChoice("tcflush", queue, abi.queues);
  callOn(fd, "tcflush", () => outcome(terminal().tcflush(fd, queue)));
}

/** Pauses or resumes our output (TCOOFF, TCOON), or asks the far end to (TCIOFF, TCION). */
export function tcflow(fd: number, action: number): void {
  checkChoice("tcflow", action, abi.flows);
  callOn(fd, "tcflow", () => outcome(terminal().tcflow(fd, action)));
}
