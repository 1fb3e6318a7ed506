import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import { bind, libc, outcome } from "./libc.js";
import { abi } from "./target.js";

const messages = bind({ strerror: { args: ["i32"], returns: "cstring" } });

// libc's own texts for these mislead ("Inappropriate ioctl for device") or differ between libcs.
const PLAIN_REASONS: Readonly<Record<string, string>> = {
  ENOTTY: "it is not a terminal or serial port",
  EBADF: "the descriptor is not open",
  EBUSY: "it is in use",
  EIO: "the device does not answer",
  EMFILE: "this process has run out of file descriptors; close some or raise `ulimit -n`",
};

export function strerror(errno: number): string {
  return String(messages().strerror(errno));
}

export function errnoName(errno: number): `E${string}` {
  const names = Object.entries(abi.errno);
  return (names.find(([, value]) => value === errno)?.[0] ?? "EUNKNOWN") as `E${string}`;
}

export interface Attempt {
  /** What was tried, to follow "Cannot": `open /dev/ttyUSB0`. */
  readonly action: string;
  readonly syscall: string;
  readonly path?: string | undefined;
  /** In place of the usual text for the errno. */
  readonly reason?: string | undefined;
  readonly advice?: string;
}

export function systemError(errno: number, attempt: Attempt): TermiosError {
  const { action, syscall, path, advice = "" } = attempt;
  const code = errnoName(errno);
  const reason =
    attempt.reason ?? PLAIN_REASONS[code] ?? strerror(errno).replace(/^./, (c) => c.toLowerCase());
  const message = printable(`Cannot ${action}: ${reason} (${code}). ${advice}`.trim());
  return new TermiosError(code, message, { syscall, path, errno });
}

/** Passes a good outcome on, and throws for a bad one. */
export function orThrow(outcome: number, attempt: Attempt): number {
  if (outcome < 0) throw systemError(-outcome, attempt);
  return outcome;
}

/** Repeats a call that a signal handler interrupted. Never for `close`, which has happened all the same. */
export function retrying(call: () => number): number {
  for (;;) {
    const outcome = call();
    if (outcome !== -abi.errno.EINTR) return outcome;
  }
}

/** The errno, if the process lacks the few descriptors that Bun takes to start a thread or to load code. */
export function descriptorShortage(): number | undefined {
  const probes = Array.from({ length: 8 }, () => outcome(libc().eventfd(0, abi.system.EFD_CLOEXEC)));
  for (const fd of probes) if (fd >= 0) libc().close(fd);
  return probes.map((fd) => -fd).find((errno) => errno > 0);
}
