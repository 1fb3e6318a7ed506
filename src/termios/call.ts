import { retrying, systemError } from "../sys/errno.js";
import { disciplineName, disciplineOf } from "../sys/line-discipline.js";
import { abi, assertSupported } from "../sys/target.js";
import { checkDescriptor } from "./structure.js";

/** What an errno means for one call on a terminal, where the usual text would mislead. */
export type Reasons = Readonly<Record<number, string>>;

/** Makes a call on a descriptor, again if a signal interrupts it, and throws if it fails. */
export function callOn(fd: number, syscall: string, call: () => number, reasons?: Reasons): number {
  assertSupported();
  checkDescriptor(syscall, fd);
  const result = retrying(call);
  if (result >= 0) return result;
  const action = `call ${syscall} on descriptor ${fd}`;
  throw systemError(-result, { action, syscall, reason: reasonFor(fd, -result, reasons) });
}

function reasonFor(fd: number, errno: number, reasons: Reasons | undefined): string | undefined {
  const discipline = disciplineOf(fd);
  if (discipline < 0) return undefined;
  if (reasons) return reasons[errno];
  // A discipline answers one of these to a request that it does not implement.
  if (discipline === abi.disciplines.N_TTY || (errno !== abi.errno.ENOTTY && errno !== abi.errno.EINVAL))
    return undefined;
  return `its line discipline is ${disciplineName(discipline)}, which does not support that call`;
}
