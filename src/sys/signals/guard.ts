// Decides which signals the native handler takes, for as long as any terminal is in raw mode.

import { abi } from "../target.js";
import { compileHandler } from "./handler.js";

/** What a shell's user can send to end or stop a job, and a handler can catch. */
const GUARDED = [
  "SIGHUP",
  "SIGINT",
  "SIGQUIT",
  "SIGTERM",
  "SIGUSR1",
  "SIGUSR2",
  "SIGALRM",
  "SIGTSTP",
] as const;
/** Nothing tells of a running job's return to the foreground, or of the removal of a signal's listener. */
const REVIEW_EVERY_MS = 100;

const { signals } = abi;

/** Watches over one terminal, from the settings that it has now. */
export interface SignalGuard {
  /** Call it once the terminal has the settings that it should get again after a stop. */
  noteSettings(): void;
  /**
   * Call it before the earlier settings are put back, or a SIGCONT would undo that. It returns false if the job is
   * in the background, where the terminal is the shell's and must be left alone.
   */
  prepareToRestore(): boolean;
  release(): void;
}

let native: ReturnType<typeof compileHandler> | undefined;
let guards = 0;
let releaseSignals: (() => void) | undefined;
let nextReview: ReturnType<typeof setTimeout> | undefined;

/** For the main thread only. Throws if Bun may not compile C, as under `--no-ffi-cc`. */
export function guardAgainstSignals(fd: number): SignalGuard {
  native ??= compileHandler();
  const { hold, note_wanted, leave, release } = native;
  const held = hold(fd);
  if (guards++ === 0) releaseSignals = takeSignals();
  return {
    noteSettings: () => note_wanted(held),
    prepareToRestore: () => leave(held) === 0,
    release(): void {
      release(held);
      if (--guards === 0) releaseSignals?.();
    },
  };
}

function takeSignals(): () => void {
  const { kill } = process;
  // Many a listener removes itself and sends the signal again, too soon for the next review.
  const reviewAndKill: typeof kill = (...given) => {
    if (guards > 0) review();
    return kill.apply(process, given);
  };
  process.kill = reviewAndKill;
  process.on("SIGCONT", review);
  process.on("newListener", reviewSoon);
  native?.arm(signals.SIGCONT);
  review();
  return () => {
    for (const name of [...GUARDED, "SIGCONT"] as const) native?.disarm(signals[name]);
    process.off("newListener", reviewSoon);
    process.off("SIGCONT", review);
    if (process.kill === reviewAndKill) process.kill = kill;
    clearTimeout(nextReview);
  };
}

/** A program's own listener replaces our handler, and decides what the signal means for as long as it is there. */
function review(): void {
  const unhandled = GUARDED.filter((name) => process.listenerCount(name) === 0);
  for (const name of unhandled) native?.arm(signals[name]);
  if (native?.reclaim() || unhandled.length < GUARDED.length) reviewSoon();
}

function reviewSoon(): void {
  clearTimeout(nextReview);
  nextReview = setTimeout(review, REVIEW_EVERY_MS).unref();
}
