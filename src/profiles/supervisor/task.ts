import { TermiosError } from "../../base/error.js";
import { pause } from "../../base/waiting.js";
import type { PortStats, SerialPort } from "../../port/index.js";
import { type Backoff, givenUp, retryRule } from "../../port/reconnect.js";
import { hold, release } from "../../sys/keep-alive.js";
import { type Outcome, serve } from "./connection.js";
import type { DeviceWatch } from "./devices.js";
import { addStats, describeFailure, type Failure, NO_STATS, type Report, sameFailure } from "./status.js";
import type { HandlerStatus } from "./types.js";

/** A handler that ran for this long was working, so its throw starts the delays and `giveUpAfter` afresh. */
const HEALTHY_AFTER_MS = 10_000;

export interface TaskOptions {
  readonly name: string;
  readonly path?: string;
  readonly retry: Backoff;
  /** It starts once this has resolved. */
  readonly after: Promise<unknown>;
  readonly report: Report;
  /** One attempt. */
  open(signal: AbortSignal): Promise<SerialPort>;
  watch(): DeviceWatch | undefined;
  handler(port: SerialPort, signal: AbortSignal): unknown;
}

interface State {
  readonly kind: HandlerStatus["state"];
  readonly since: number;
  readonly failure?: Failure | undefined;
}

/** An unbroken series of failures. */
interface Series {
  delay: number;
  readonly deadline: number;
}

/** One handler on one device: waiting and running in turn, until it is done or has failed. */
export class Task {
  /** Never rejects. */
  readonly ended: Promise<void>;
  readonly #options: TaskOptions;
  /** Ends the waits and the attempts to open. */
  readonly #retrying = new AbortController();
  /** Ends the connection. */
  readonly #serving = new AbortController();
  #state: State = { kind: "waiting", since: Date.now() };
  #path: string | undefined;
  #started = false;
  #calls = 0;
  #port: SerialPort | undefined;
  #earlierStats: PortStats = NO_STATS;

  constructor(options: TaskOptions) {
    this.#options = options;
    this.#path = options.path;
    hold();
    this.ended = options.after
      .then(() => this.#run())
      .catch((error: unknown) =>
        this.#retrying.signal.aborted ? this.#enter("done") : this.#enter("failed", { error }),
      )
      .finally(release);
  }

  status(): [HandlerStatus] {
    const { kind, since, failure } = this.#state;
    return [
      {
        name: this.#options.name,
        ...(this.#path !== undefined && { path: this.#path }),
        state: kind,
        since,
        restarts: Math.max(this.#calls - 1, 0),
        ...(failure && { error: describeFailure(failure) }),
        stats: addStats(this.#earlierStats, this.#port?.stats),
      },
    ];
  }

  /** Lets the current connection, if there is one, be the last. */
  finish(): Promise<void> {
    this.#retrying.abort();
    return this.ended;
  }

  stop(): Promise<void> {
    this.#serving.abort();
    return this.finish();
  }

  /** After `stop`, resolves once it holds no device. Its handler may still be running then. */
  async released(): Promise<void> {
    if (this.#started) await (this.#port?.closed ?? this.ended);
  }

  /** The only place where the state changes. */
  #enter(kind: State["kind"], failure?: Failure): void {
    const before = this.#state;
    this.#state = { kind, since: kind === before.kind ? before.since : Date.now(), failure };
    if (kind !== before.kind || !sameFailure(failure, before.failure))
      this.#options.report(...this.status(), failure);
  }

  async #run(): Promise<void> {
    this.#started = true;
    let series = this.#newSeries();
    let last: Outcome["kind"] | undefined;
    for (let reconnects = 0; ; ) {
      const port = await this.#open(series).catch((error: TermiosError) => {
        throw last === "disconnected" ? givenUp(this.#path as string, error) : error;
      });
      this.#earlierStats = { ...this.#earlierStats, reconnects };
      const started = performance.now();
      const { kind, failure } = await this.#serve(port);
      if (kind === "returned" || kind === "stopped") return this.#enter("done", failure);
      if (kind === "disconnected") reconnects++;
      const again = last === "threw" && kind === "threw" && performance.now() - started < HEALTHY_AFTER_MS;
      if (!again) series = this.#newSeries();
      last = kind;
      await this.#backOff(series, failure as Failure);
    }
  }

  async #open(series: Series): Promise<SerialPort> {
    const { signal } = this.#retrying;
    using cleanup = new DisposableStack();
    let watch: DeviceWatch | undefined;
    const mayRetry = retryRule(this.#calls > 0);
    for (;;) {
      signal.throwIfAborted();
      // Before the attempt, so that no arrival falls between it and the wait after it.
      const arrival = watch?.next();
      try {
        const port = await this.#options.open(signal);
        if (!signal.aborted) return port;
        await port.close();
      } catch (error) {
        signal.throwIfAborted();
        this.#enter("waiting", { error });
        if (!(error instanceof TermiosError && mayRetry(error))) throw error;
        // Only now, as most devices are there at the first attempt. An absent one may have come since.
        watch ??= cleanup.use(this.#options.watch());
        const absent = error.code === "ENOENT";
        if (absent && watch && !arrival) continue;
        await this.#backOff(series, { error }, arrival ?? watch?.next(), absent && watch?.isComplete);
      }
    }
  }

  async #serve(port: SerialPort): Promise<Outcome> {
    const { handler } = this.#options;
    this.#port = port;
    this.#path = port.path;
    this.#calls++;
    this.#enter("running");
    const onDisconnect = (failure: Failure): void => this.#enter("waiting", failure);
    const outcome = await serve(port, (signal) => handler(port, signal), this.#serving.signal, onDisconnect);
    this.#earlierStats = addStats(this.#earlierStats, port.stats);
    this.#port = undefined;
    return outcome;
  }

  #newSeries(): Series {
    const { initialDelay, giveUpAfter = Number.POSITIVE_INFINITY } = this.#options.retry;
    return { delay: initialDelay, deadline: performance.now() + giveUpAfter };
  }

  /** Waits for the next attempt, or throws the failure if it is time to give up. When `idle`, only an arrival counts. */
  async #backOff(series: Series, failure: Failure, arrival?: AbortSignal, idle = false): Promise<void> {
    const { initialDelay, maxDelay } = this.#options.retry;
    const remaining = series.deadline - performance.now();
    if (remaining <= 0) throw failure.error;
    this.#enter("waiting", failure);
    await pause(
      idle ? remaining : Math.min(series.delay, maxDelay, remaining),
      this.#retrying.signal,
      arrival,
    );
    series.delay = arrival?.aborted ? initialDelay : series.delay * 2;
  }
}
