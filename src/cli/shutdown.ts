import { readFileSync } from "node:fs";
import { constants } from "node:os";

/** Those that are sent to end a process, and can be caught. */
const SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM"] as const;

/** Every reason to stop leads here, so that there is one way out and it puts everything back. */
export class Shutdown implements Disposable {
  /** The signal that asked for it, if one did. */
  caught: NodeJS.Signals | undefined;
  /** The first thing that went wrong. */
  failure: unknown;
  /** Resolves at the first reason to stop. */
  readonly begun: Promise<void>;
  /** Resolves at a signal, after which nothing may wait long. */
  readonly signalled: Promise<void>;
  readonly #controller = new AbortController();
  readonly #onSignal: (name: NodeJS.Signals) => void;

  constructor() {
    this.begun = new Promise((resolve) => this.signal.addEventListener("abort", () => resolve()));
    const { promise, resolve } = Promise.withResolvers<void>();
    this.signalled = promise;
    this.#onSignal = (name) => {
      this.caught ??= name;
      resolve();
      this.stop();
    };
    for (const name of notIgnored()) process.on(name, this.#onSignal);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  stop(): void {
    this.#controller.abort();
  }

  /** An error during the shutdown is caused by it, and is not reported. */
  fail(error: unknown): void {
    if (!this.signal.aborted) this.failure = error;
    this.stop();
  }

  [Symbol.dispose](): void {
    for (const name of SIGNALS) process.off(name, this.#onSignal);
  }
}

/** A handler would undo `nohup`. */
function notIgnored(): readonly NodeJS.Signals[] {
  try {
    const ignored = BigInt(`0x${/^SigIgn:\s*(\w+)/m.exec(readFileSync("/proc/self/status", "latin1"))?.[1]}`);
    return SIGNALS.filter((name) => ((ignored >> BigInt(constants.signals[name] - 1)) & 1n) === 0n);
  } catch {
    return SIGNALS;
  }
}
