import { encode, INT } from "../abi/struct.js";
import { ioctl } from "../sys/libc.js";
import { disciplineName, disciplineOf } from "../sys/line-discipline.js";
import { abi } from "../sys/target.js";
import { callOn } from "./call.js";
import { checkInteger, INT_MAX } from "./structure.js";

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
