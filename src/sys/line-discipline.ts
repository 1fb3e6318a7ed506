import { ioctlInt } from "./libc.js";
import { abi } from "./target.js";

/** The number of a terminal's line discipline, or minus errno. The kernel answers this under any discipline. */
export function disciplineOf(fd: number): number {
  return ioctlInt(fd, abi.ioctl.TIOCGETD);
}

/** Such as `N_SLIP`, or the number if it has no name. */
export function disciplineName(discipline: number): string {
  return Object.entries(abi.disciplines).find(([, value]) => value === discipline)?.[0] ?? String(discipline);
}
