import { portError, TermiosError } from "../base/error.js";
import { pause } from "../base/waiting.js";
import { type PortOptions, RECONNECT_DEFAULTS, withDefaults } from "../options/index.js";
import type { Connector, Transport } from "../transport/index.js";

export interface Backoff {
  readonly initialDelay: number;
  readonly maxDelay: number;
  readonly giveUpAfter?: number;
  readonly afterSilence?: number;
  readonly waitForDevice: boolean;
}

interface ConnectOptions {
  readonly asked: PortOptions;
  /** Whether this is a reconnection, so that the device has taken these settings before. */
  readonly again: boolean;
  readonly signal: AbortSignal;
  readonly onFailure: (error: TermiosError) => void;
}

// Waiting fixes none of these. It does fix the rest: a device comes, udev sets its group a moment later,
// and ModemManager lets go of it after probing it.
const PERMANENT: readonly string[] = ["ERR_AMBIGUOUS_DEVICE", "ERR_INVALID_OPTION", "ENOTTY", "EISDIR"];
const REFUSALS: readonly string[] = ["ERR_SETTINGS_REFUSED", "ERR_UNSUPPORTED"];
/** When a USB request fails, drivers put the old setting back, so a passing fault looks like a refusal. */
const REFUSALS_RETRIED = 4;

export function backoffOf({ reconnect }: PortOptions): Backoff | undefined {
  return reconnect ? { ...RECONNECT_DEFAULTS, ...(reconnect === true ? {} : reconnect) } : undefined;
}

/** Gives a function that is told of each failure in a row, and says whether another attempt could succeed. */
export function retryRule(again: boolean): (error: TermiosError) => boolean {
  let refusals = again ? REFUSALS_RETRIED : 0;
  return ({ code }) => (REFUSALS.includes(code) ? refusals-- > 0 : !PERMANENT.includes(code));
}

/**
 * Makes one attempt or, for a reconnection and under `waitForDevice`, as many as it takes. It waits longer each
 * time, but not when the device's node changes. On giving up it throws the last attempt's error.
 */
export async function connect(connector: Connector, options: ConnectOptions): Promise<Transport> {
  const { asked, again, signal, onFailure } = options;
  const { initialDelay = 0, maxDelay = 0, giveUpAfter, waitForDevice } = backoffOf(asked) ?? {};
  if (again) await pause(Math.min(initialDelay, maxDelay), signal);
  const deadline = performance.now() + (giveUpAfter ?? Number.POSITIVE_INFINITY);
  const mayRetry = retryRule(again);
  using cleanup = new DisposableStack();
  let nodeWatch: ReturnType<NonNullable<Connector["watch"]>>;
  for (let delay = initialDelay; ; ) {
    // Before the attempt, so that no arrival falls between it and the wait after it.
    let arrival = nodeWatch?.next();
    try {
      return await connector.connect({ options: withDefaults(asked), asked, signal, again });
    } catch (error) {
      // A wait ends in the same way whether its time-out falls in an attempt or between two.
      if (again || waitForDevice) signal.throwIfAborted();
      if (!(error instanceof TermiosError) || signal.aborted) throw error;
      onFailure(error);
      const remaining = deadline - performance.now();
      if (!(again || waitForDevice) || !mayRetry(error) || remaining <= 0) throw error;
      // Only now, as most devices are there at the first attempt.
      nodeWatch ??= cleanup.use(connector.watch?.());
      arrival ??= nodeWatch?.next();
      await pause(Math.min(delay, maxDelay, remaining), signal, arrival);
      delay = arrival?.aborted ? initialDelay : delay * 2;
    }
  }
}

/**
 * Resolves once nothing has come for `limit` ms. `lastInput` gives the time of the last input, or undefined while
 * the port cannot take any. A device that was held back gets the whole time, counted from when it can send again.
 */
export async function silence(
  limit: number,
  lastInput: () => number | undefined,
  signal: AbortSignal,
): Promise<void> {
  let since: number | undefined = performance.now();
  for (let left = limit; left > 0; ) {
    await pause(left, signal);
    const last = lastInput();
    since = last === undefined ? undefined : Math.max(last, since ?? performance.now());
    left = since === undefined ? limit : since + limit - performance.now();
  }
}

/** The error that ends a port whose device did not come back. */
export function givenUp(path: string, cause: TermiosError): TermiosError {
  if (cause.code === "ERR_SETTINGS_REFUSED") return cause;
  const message = `${path} was disconnected, and reconnecting has stopped. ${cause.message}`;
  return portError("ERR_DISCONNECTED", path, message, { cause });
}
