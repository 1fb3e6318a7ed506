import { printable } from "./text.js";

/** One of this package's codes, or the name of an errno. */
export type TermiosErrorCode =
  | `E${string}`
  | "ERR_SETTINGS_REFUSED"
  | "ERR_DISCONNECTED"
  | "ERR_PORT_CLOSED"
  | "ERR_UNSUPPORTED"
  | "ERR_FRAME_TOO_LONG"
  | "ERR_LINE_ERROR"
  | "ERR_ECHO_MISMATCH"
  | "ERR_INVALID_FRAMING"
  | "ERR_AMBIGUOUS_DEVICE"
  | "ERR_INVALID_OPTION"
  | "ERR_INVALID_RECORDING"
  | "ERR_REPLAY_MISMATCH"
  | "ERR_INVALID_PROFILE";

/** A setting for which the driver holds another value than was asked for. */
export interface RefusedSetting {
  /** The name of an option (`parity`), or of a termios flag or control character (`PARENB`). */
  readonly setting: string;
  /** The value that was asked for. */
  readonly requested: string | number | boolean;
  /** The value that the driver holds. */
  readonly actual: string | number | boolean;
}

/** A setting that nothing can confirm, such as the rate of a modem on USB. It is never an error. */
export interface UnverifiedSetting {
  /** The name of an option, such as `baudRate`. */
  readonly setting: string;
  /** Why it cannot be confirmed, as a sentence. */
  readonly reason: string;
}

/** One thing that is wrong with a set of options or a profile file. */
export interface Problem {
  /** The key path, such as `ports.gps.parity`. It is empty for a fault in the whole. */
  readonly key: string;
  /** What was found, what is allowed, and the nearest valid name. */
  readonly message: string;
  /** The profile file that has the problem, if it is in one. */
  readonly file?: string;
  /** The line of `file`, if known. The first is 1. */
  readonly line?: number;
}

/** What the receiver can report about the bytes on the wire. */
export type LineErrorKind = "break" | "parity" | "framing" | "overrun";

/** The members that an error may be given, beside its code and message. */
export type ErrorDetails = Partial<Omit<TermiosError, "code" | "name" | "message" | "stack">>;

/** Every error of this package. Branch on `code`, as the `message` may change between releases. */
export class TermiosError extends Error {
  /** This is always "TermiosError". */
  override readonly name: string = "TermiosError";
  /** What went wrong. */
  readonly code: TermiosErrorCode;
  /** The device or file concerned. */
  declare readonly path?: string | undefined;
  /** The system call that failed. */
  declare readonly syscall?: string | undefined;
  /** The positive errno of `syscall`, as in C. */
  declare readonly errno?: number | undefined;
  /** With `ERR_SETTINGS_REFUSED`: each setting the driver did not take. */
  declare readonly refused?: readonly RefusedSetting[];
  /** With `ERR_INVALID_OPTION` and `ERR_INVALID_PROFILE`: everything that is wrong. */
  declare readonly problems?: readonly Problem[];
  /** With `ERR_INVALID_PROFILE`: checking stopped early, so there are more problems than `problems` lists. */
  declare readonly moreProblems?: true | undefined;
  /** From `write`: how many of its bytes the kernel had taken. */
  declare readonly bytesWritten?: number;
  /** From `close`: how many bytes were never sent. */
  declare readonly unsent?: number;
  /** With `ERR_LINE_ERROR`: what the receiver saw. */
  declare readonly kind?: LineErrorKind;
  /**
   * The bytes that a failed read dropped: the unfinished frame before a line error or a disconnection, or those that
   * a framing or an echo failed on. After a request's time-out, it is the first 256 bytes that arrived.
   */
  declare readonly partial?: Uint8Array;

  /** Makes an error, as for a test. */
  constructor(code: TermiosErrorCode, message: string, details: ErrorDetails = {}) {
    const { cause, ...fields } = details;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    for (const [key, value] of Object.entries(fields)) {
      if (value !== undefined) Object.assign(this, { [key]: value });
    }
  }
}

/** An error about a device, whose name may hold anything and is made printable. */
export function portError(
  code: TermiosErrorCode,
  path: string,
  message: string,
  details?: ErrorDetails,
): TermiosError {
  return new TermiosError(code, printable(message), { path, ...details });
}

/** "Cannot `action` `path`: `why`." */
export function cannot(
  code: TermiosErrorCode,
  action: string,
  path: string,
  why: string,
  details?: ErrorDetails,
): TermiosError {
  return portError(code, path, `Cannot ${action} ${path}: ${why}.`, details);
}
