import { TermiosError } from "../../base/error.js";
import { pause } from "../../base/waiting.js";
import { type PortOptions, RECONNECT_DEFAULTS } from "../../options/index.js";
import type { Connector } from "../../transport/index.js";

interface Backoff {
  readonly initialDelay: number;
  readonly maxDelay: number;
  readonly giveUpAfter?: number;
  readonly afterSilence?: number;
  readonly waitForDevice: boolean;
}

interface Pursuit {
  readonly connector: Pick<Connector, "watch">;
  readonly backoff: Backoff;
  readonly signal: AbortSignal;
  /** Whether the device has taken these settings before. */
  readonly provenSettings: boolean;
  /** Told of each attempt that fails. */
  readonly onFailure: (error: TermiosError) => void;
}

// Waiting mends none of these. It does mend the rest: a device comes, udev sets its group a moment later,
// and ModemManager lets go of it after a look.
const HOPELESS: readonly string[] = ["ERR_AMBIGUOUS_DEVICE", "ERR_INVALID_OPTION", "ENOTTY", "EISDIR"];
const REFUSALS: readonly string[] = ["ERR_SETTINGS_REFUSED", "ERR_UNSUPPORTED"];
/** When a USB request fails, drivers put the old setting back, so a passing fault looks like a refusal. */
const REFUSALS_FORGIVEN = 4;

export function backoffOf({ reconnect }: PortOptions): Backoff | undefined {
  return reconnect ? { ...RECONNECT_DEFAULTS, ...(reconnect === true ? {} : reconnect) } : undefined;
}

/**
 * Tries until an attempt succeeds, waiting longer each time, and at once when the device's node changes.
 * On giving up it throws the last attempt's error.
 */
export async function persist<Result>(attempt: () => Promise<Result>, pursuit: Pursuit): Promise<Result> {
  const { connector, backoff, signal, provenSettings, onFailure } = pursuit;
  const deadline = performance.now() + (backoff.giveUpAfter ?? Number.POSITIVE_INFINITY);
  let forgiven = provenSettings ? REFUSALS_FORGIVEN : 0;
  using cleanup = new DisposableStack();
  let nodeWatch: ReturnType<NonNullable<Connector["watch"]>>;
  let arrival: AbortSignal | undefined;
  for (let delay = backoff.initialDelay; ; ) {
    // Before the attempt, so that no arrival falls between it and the wait after it.
    arrival = nodeWatch?.next();
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof TermiosError) || signal.aborted) throw error;
      onFailure(error);
      const remaining = deadline - performance.now();
      if (REFUSALS.includes(error.code)) forgiven--;
      if (HOPELESS.includes(error.code) || forgiven < 0 || remaining <= 0) throw error;
      // Only now, as most devices are there at the first attempt.
      nodeWatch ??= cleanup.use(connector.watch?.());
      arrival ??= nodeWatch?.next();
      await pause(Math.min(delay, backoff.maxDelay, remaining), signal, arrival);
      delay = arrival?.aborted ? backoff.initialDelay : delay * 2;
    }
  }
}
