import { TermiosError } from "../base/error.js";
import { show } from "../base/text.js";
import { abi } from "../sys/target.js";

/** `struct termios` as plain data. Flag words may be signed, as JavaScript's bit operators leave them. */
export interface Termios {
  /** The input flags, such as ICRNL. */
  iflag: number;
  /** The output flags, such as OPOST. */
  oflag: number;
  /**
   * The control flags, such as CS8. Its speed bits (CBAUD and CIBAUD) follow from `ispeed` and `ospeed`,
   * never the other way round.
   */
  cflag: number;
  /** The local flags, such as ECHO and ICANON. */
  lflag: number;
  /** The number of the line discipline. Changing it does not switch the discipline: `setLineDiscipline` does. */
  line: number;
  /** The `NCCS` control characters, each 0 to 255. The indexes are `VMIN` and the like. */
  cc: number[];
  /** The input speed in bits a second. 0 means the same as `ospeed`. */
  ispeed: number;
  /** The output speed in bits a second. 0 hangs up. */
  ospeed: number;
}

export const FLAG_WORDS = ["iflag", "oflag", "cflag", "lflag"] as const;
export type FlagWord = (typeof FLAG_WORDS)[number];

export const INT_MAX = 2 ** 31 - 1;
export const UINT_MAX = 2 ** 32 - 1;

/** FFI would wrap or round any number into range, and so turn a mistake into a valid request. */
export function checkInteger(
  call: string,
  name: string,
  value: unknown,
  [least, most]: readonly [number, number],
): void {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return;
  throw invalidArgument(call, `${name} must be an integer from ${least} to ${most}, not ${show(value)}`);
}

export function checkDescriptor(call: string, fd: unknown): void {
  if (typeof fd === "number" && Number.isInteger(fd) && fd >= 0 && fd <= INT_MAX) return;
  throw new TermiosError("EBADF", `${call}: ${show(fd)} is not a file descriptor.`, {
    syscall: call,
    errno: abi.errno.EBADF,
  });
}

export function checkChoice(call: string, value: unknown, choices: Readonly<Record<string, number>>): void {
  if (Object.values(choices).includes(value as number)) return;
  throw invalidArgument(call, `expected one of ${Object.keys(choices).join(", ")}, not ${show(value)}`);
}

export function checkTermios(call: string, termios: Termios): void {
  if (typeof termios !== "object" || termios === null) {
    throw invalidArgument(call, `expected a termios object as tcgetattr returns it, not ${show(termios)}`);
  }
  for (const word of FLAG_WORDS) checkInteger(call, word, termios[word], [-INT_MAX - 1, UINT_MAX]);
  checkInteger(call, "line", termios.line, [0, 255]);
  checkInteger(call, "ispeed", termios.ispeed, [0, UINT_MAX]);
  checkInteger(call, "ospeed", termios.ospeed, [0, UINT_MAX]);
  const { cc } = termios;
  if (!Array.isArray(cc) || cc.length !== abi.limits.NCCS) {
    throw invalidArgument(call, `cc must be an array of NCCS (${abi.limits.NCCS}) numbers`);
  }
  for (const [index, value] of cc.entries()) checkInteger(call, `cc[${index}]`, value, [0, 255]);
  // `cc[VDSUSP] = 0` with a name that Linux lacks would otherwise set cc["undefined"] and pass.
  const stray = Object.keys(cc)[cc.length];
  if (stray !== undefined) throw invalidArgument(call, `cc has no index ${show(stray)}`);
}

export function invalidArgument(call: string, reason: string): TermiosError {
  return new TermiosError("EINVAL", `${call}: ${reason}.`, { syscall: call, errno: abi.errno.EINVAL });
}
