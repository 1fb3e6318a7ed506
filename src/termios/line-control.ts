import { encode, INT } from "../abi/struct.js";
import { ioctl, outcome } from "../sys/libc.js";
import { disciplineName, disciplineOf } from "../sys/line-discipline.js";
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

/** The line discipline that a terminal runs, such as N_TTY. */
export function getLineDiscipline(fd: number): number {
  return callOn(fd, "getLineDiscipline", () => disciplineOf(fd));
}

/**
 * Switches a terminal to a line discipline, such as N_SLIP, as `ldattach` does. It stays until the terminal's
 * last descriptor is closed, and N_TTY switches back. Unread input is dropped.
 */
export function setLineDiscipline(fd: number, discipline: number): void {
  checkInteger("setLineDiscipline", "discipline", discipline, [0, INT_MAX]);
  const name = disciplineName(discipline);
  callOn(fd, "setLineDiscipline", () => ioctl(fd, abi.ioctl.TIOCSETD, encode(INT, { value: discipline })), {
    [abi.errno.EINVAL]: `this kernel has no line discipline ${name}, or its module is not loaded`,
    [abi.errno.EPERM]: `attaching line discipline ${name}, or loading its module, needs more privileges`,
  });
}
