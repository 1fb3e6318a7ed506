import { outcome } from "../sys/libc.js";
import { abi } from "../sys/target.js";
import { terminal } from "../sys/terminal.js";
import { callOn, type Reasons } from "./call.js";
import { checkInteger, INT_MAX } from "./structure.js";

const REASONS: Reasons = {
  [abi.errno.ENOTTY]: "it is not the controlling terminal of this process",
  [abi.errno.ESRCH]: "there is no such process group",
  [abi.errno.EPERM]: "that process group is in another session",
};

/**
 * The process group in the foreground of this process's controlling terminal. A pty's master answers for its
 * slave, with 0 if there is no such group.
 */
export function tcgetpgrp(fd: number): number {
  return callOn(fd, "tcgetpgrp", () => outcome(terminal().tcgetpgrp(fd)), REASONS);
}

/**
 * Puts a process group of this session in the foreground of the controlling terminal. As in C, a caller in the
 * background is stopped by SIGTTOU unless it ignores that signal.
 */
export function tcsetpgrp(fd: number, group: number): void {
  checkInteger("tcsetpgrp", "group", group, [1, INT_MAX]);
  callOn(fd, "tcsetpgrp", () => outcome(terminal().tcsetpgrp(fd, group)), REASONS);
}

/** The session that has this controlling terminal. A pty's master answers for its slave. */
export function tcgetsid(fd: number): number {
  const reasons = {
    [abi.errno.ENOTTY]:
      `${REASONS[abi.errno.ENOTTY]}, nor the master of a pty that is a controlling terminal`,
  };
  return callOn(fd, "tcgetsid", () => outcome(terminal().tcgetsid(fd)), reasons);
}
