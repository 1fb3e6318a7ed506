import type { TermiosError } from "../base/error.js";
import { warn } from "../base/warn.js";
import type { guardAgainstSignals, SignalGuard } from "../sys/signals/guard.js";
import { abi } from "../sys/target.js";
import { cfmakeraw, tcgetattr, tcsetattr } from "./attributes.js";

/** What `rawMode` returns. Disposing of it is the same as calling `restore`. */
export interface RawMode extends Disposable {
  /** Puts the earlier settings back. A second call does nothing. */
  restore(): void;
}

/**
 * Puts a terminal in raw mode, as `cfmakeraw` defines it, until the end of the scope or of the process.
 *
 * The earlier settings also come back before the process dies of SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1,
 * SIGUSR2 or SIGALRM, even if its event loop is blocked. They come back while it is stopped by SIGTSTP, and the
 * terminal is raw again once the job is in the foreground. A signal that the program ignores or listens for is
 * left to the program. Signals are watched only for calls from the main thread, and only where Bun's built-in
 * C compiler is allowed. Under `--no-ffi-cc` or `--no-addons`, a process warning says that they are not. After a
 * restart by `bun --watch`, a signal leaves the terminal raw unless it is also standard output.
 *
 * Bun does not report that a signal's listener has been removed. So while a terminal is raw, `process.kill` is
 * wrapped, and a program that has such listeners is checked every 100 ms.
 */
export function rawMode(fd: number): RawMode {
  const before = tcgetattr(fd);
  const raw = structuredClone(before);
  cfmakeraw(raw);
  const guard = guardOf(fd);
  try {
    tcsetattr(fd, abi.actions.TCSANOW, raw);
  } catch (error) {
    guard?.release();
    throw error;
  }
  guard?.noteSettings();
  let restored = false;
  const restore = (): void => {
    if (restored) return;
    restored = true;
    process.off("exit", restore);
    try {
      if (guard?.prepareToRestore() ?? true) tcsetattr(fd, abi.actions.TCSANOW, before);
    } catch (error) {
      // A terminal that has hung up or been closed has no settings left, and this must not hide the error that ended the scope.
      if (!["EIO", "EBADF", "ENOTTY"].includes((error as TermiosError).code)) throw error;
    } finally {
      guard?.release();
    }
  };
  // Last in, first out, as scopes end.
  process.prependListener("exit", restore);
  return { restore, [Symbol.dispose]: restore };
}

/** `bun --hot` loads this file anew, and two handlers would pass a signal to each other without end. */
const GUARDING = Symbol.for("bun-termios.signal-guard");
const shared = globalThis as { [GUARDING]?: typeof guardAgainstSignals };

let warned = false;

function guardOf(fd: number): SignalGuard | undefined {
  if (!Bun.isMainThread) return undefined;
  shared[GUARDING] ??= require("../sys/signals/guard.js").guardAgainstSignals as typeof guardAgainstSignals;
  try {
    return shared[GUARDING](fd);
  } catch (error) {
    const message = `rawMode cannot restore the terminal if a signal ends the process. ${(error as Error).message}`;
    if (!warned) warn(message, "ERR_UNSUPPORTED");
    warned = true;
    return undefined;
  }
}
