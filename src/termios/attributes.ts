import { decode } from "../abi/struct.js";
import { TermiosError } from "../base/error.js";
import { ioctl, outcome } from "../sys/libc.js";
import { abi, glibcVersion } from "../sys/target.js";
import { terminal } from "../sys/terminal.js";
import { callOn } from "./call.js";
import { decodeTermios, encodeTermios } from "./codec.js";
import { describeRefusals, differences } from "./fields.js";
import { cflagWithSpeeds, checkSpeedInCflag, hasPlainSpeed } from "./speed.js";
import { checkChoice, checkTermios, FLAG_WORDS, type Termios } from "./structure.js";

const { termios: LIBC_STRUCT, termios2: KERNEL_STRUCT } = abi.structs;
const { TCSANOW, TCSADRAIN, TCSAFLUSH } = abi.actions;
const KERNEL_REQUESTS = {
  [TCSANOW]: abi.ioctl.TCSETS2,
  [TCSADRAIN]: abi.ioctl.TCSETSW2,
  [TCSAFLUSH]: abi.ioctl.TCSETSF2,
};
/** This release writes CIBAUD even for equal speeds; the next program to set a speed then splits them. */
const LIBC_SPLITS_SPEEDS = glibcVersion === "2.42";

/** Reads a terminal's settings into a new object. */
export function tcgetattr(fd: number): Termios {
  const plain = Buffer.alloc(LIBC_STRUCT.size);
  callOn(fd, "tcgetattr", () => outcome(terminal().tcgetattr(fd, plain)));
  if (hasPlainSpeed(decode(LIBC_STRUCT, plain).c_cflag)) return decodeTermios(LIBC_STRUCT, plain);
  const full = Buffer.alloc(KERNEL_STRUCT.size);
  callOn(fd, "tcgetattr", () => ioctl(fd, abi.ioctl.TCGETS2, full));
  return decodeTermios(KERNEL_STRUCT, full);
}

/**
 * Changes the settings of a terminal. As in C it succeeds even if the driver drops some of them: see
 * `tcsetattrVerified`. TCSADRAIN and TCSAFLUSH block until output has been sent.
 */
export function tcsetattr(fd: number, action: number, termios: Termios): void {
  checkChoice("tcsetattr", action, abi.actions);
  checkTermios("tcsetattr", termios);
  checkSpeedInCflag("tcsetattr", termios.cflag, () => [cflagWithSpeeds(termios), tcgetattr(fd).cflag]);
  const byKernel = (when: number): number =>
    ioctl(fd, KERNEL_REQUESTS[when] as number, encodeTermios(KERNEL_STRUCT, termios));
  callOn(fd, "tcsetattr", () => {
    if (LIBC_SPLITS_SPEEDS || !hasPlainSpeed(cflagWithSpeeds(termios))) return byKernel(action);
    const result = outcome(terminal().tcsetattr(fd, action, encodeTermios(LIBC_STRUCT, termios)));
    // Debian and Fedora patch glibc to report some dropped settings as EINVAL, after applying the rest.
    return result === -abi.errno.EINVAL ? byKernel(TCSANOW) : result;
  });
}

/**
 * Calls `tcsetattr`, and then reads the settings back. If the driver dropped any, it restores the old ones
 * and throws `ERR_SETTINGS_REFUSED`.
 */
export function tcsetattrVerified(fd: number, action: number, termios: Termios): void {
  const before = tcgetattr(fd);
  tcsetattr(fd, action, termios);
  const refused = differences(termios, tcgetattr(fd));
  if (refused.length === 0) return;
  tcsetattr(fd, TCSANOW, before);
  throw new TermiosError(
    "ERR_SETTINGS_REFUSED",
    `The driver of descriptor ${fd} refused ${describeRefusals(refused)}. The earlier settings are back in place.`,
    { syscall: "tcsetattr", refused },
  );
}

/** Turns off echo, line editing, signals and all translation, in place. */
export function cfmakeraw(termios: Termios): void {
  checkTermios("cfmakeraw", termios);
  const bytes = encodeTermios(LIBC_STRUCT, termios);
  terminal().cfmakeraw(bytes);
  const raw = decode(LIBC_STRUCT, bytes);
  for (const word of FLAG_WORDS) termios[word] = raw[`c_${word}`];
  Object.assign(termios.cc, raw.c_cc);
}
