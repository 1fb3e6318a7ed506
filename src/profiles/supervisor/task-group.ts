import { portError, type TermiosError } from "../../base/error.js";
import { pause } from "../../base/waiting.js";
import type { SerialPort } from "../../port/index.js";
import { hold, release } from "../../sys/keep-alive.js";
import { describeFailure, type Failure, NO_STATS, sameFailure } from "./status.js";
import { Task, type TaskOptions } from "./task.js";
import type { HandlerStatus } from "./types.js";

interface GroupOptions extends TaskOptions {
  /** The path of each device that matches, under a key that is new after a replug. Rejects if there is none. */
  find(): Promise<ReadonlyMap<string, string>>;
  open(signal: AbortSignal, path?: string): Promise<SerialPort>;
}

/** A profile with `multiple`: a task for each device, from its arrival to its removal. */
export class TaskGroup {
  readonly #options: GroupOptions;
  readonly #stopping = new AbortController();
  readonly #watching: Promise<void>;
  /** Those whose device is there. */
  readonly #present = new Map<string, Task>();
  /** Also those that are finishing. */
  readonly #tasks = new Set<Task>();
  /** What stands for the profile while it has no task. */
  #empty: {
    readonly state: "waiting" | "done";
    readonly since: number;
    readonly failure?: Failure | undefined;
  } = {
    state: "waiting",
    since: Date.now(),
  };

  constructor(options: GroupOptions) {
    this.#options = options;
    hold();
    this.#watching = options.after.then(() => this.#watch()).finally(release);
  }

  status(): HandlerStatus[] {
    if (this.#tasks.size > 0) return [...this.#tasks].flatMap((task) => task.status());
    const { state, since, failure } = this.#empty;
    const error = failure && { error: describeFailure(failure) };
    return [{ name: this.#options.name, state, since, restarts: 0, ...error, stats: { ...NO_STATS } }];
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#watching, ...[...this.#tasks].map((task) => task.stop())]);
    this.#setEmpty("done");
  }

  async released(): Promise<void> {
    await Promise.all([...this.#tasks].map((task) => task.released()));
  }

  async #watch(): Promise<void> {
    const { signal } = this.#stopping;
    using watch = this.#options.watch();
    while (!signal.aborted) {
      const change = watch?.next();
      let failure: Failure | undefined;
      const found = await this.#options.find().catch((error: unknown) => {
        failure = { error };
        // Any other error, such as EMFILE, says nothing about the devices.
        return (error as TermiosError).code === "ENOENT" ? new Map<string, string>() : undefined;
      });
      if (signal.aborted) return;
      if (found) this.#update(found);
      if (!sameFailure(failure, this.#empty.failure)) this.#setEmpty("waiting", failure);
      const idle = found && watch?.isComplete;
      await pause(idle ? Number.POSITIVE_INFINITY : this.#options.retry.maxDelay, signal, change).catch(
        () => {},
      );
    }
  }

  #update(found: ReadonlyMap<string, string>): void {
    for (const [key, task] of this.#present) {
      if (found.has(key)) continue;
      this.#present.delete(key);
      void task.finish().then(() => {
        this.#tasks.delete(task);
        if (!this.#stopping.signal.aborted) this.#setEmpty("waiting", this.#empty.failure);
      });
    }
    for (const [key, path] of found) {
      if (this.#present.has(key)) continue;
      const task = new Task({ ...this.#options, path, open: (signal) => this.#open(key, path, signal) });
      this.#present.set(key, task);
      this.#tasks.add(task);
    }
  }

  /** The kernel gives a path to the next device that comes, which may be of another kind. */
  async #open(key: string, path: string, signal: AbortSignal): Promise<SerialPort> {
    if ((await this.#options.find()).has(key)) return this.#options.open(signal, path);
    throw portError("ENOENT", path, `Cannot open ${path}: the device was removed.`);
  }

  #setEmpty(state: "waiting" | "done", failure?: Failure): void {
    this.#empty = { state, since: Date.now(), failure };
    if (this.#tasks.size === 0) this.#options.report(this.status()[0] as HandlerStatus, failure);
  }
}
