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
 * Applies `cfmakeraw` to a terminal until the end of the scope or of the process.
 *
 * The settings are also restored before the process dies of SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 or
 * SIGALRM, even with a blocked event loop, and from SIGTSTP until the job is in the foreground again. A signal that
 * the program ignores or listens for is left to it. Signals are handled only for calls from the main thread, and need
 * Bun's C compiler, so `--no-ffi-cc` and `--no-addons` give a warning. After a restart by `bun --watch`, a signal
 * leaves the terminal raw unless it is also standard output.
 *
 * Bun does not report the removal of a signal's listener. So meanwhile `process.kill` is wrapped, and such listeners
 * are checked every 100 ms.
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
