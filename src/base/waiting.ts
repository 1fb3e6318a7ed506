import { invalidOptions, LONGEST_TIMER, unknownKey } from "./arguments.js";
import { portError, type TermiosError } from "./error.js";
import { show } from "./text.js";

/** Every call that can wait accepts these options. */
export interface WaitOptions {
  /** Milliseconds until the call rejects with `ETIMEDOUT`. With 0, it takes only what is ready. */
  readonly timeout?: number | undefined;
  /** Rejects the call with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export const NO_OPTIONS: WaitOptions = {};
const NO_NAMES: readonly string[] = [];

/** Checks `timeout` and `signal`, and that there are no other keys than those and `others`. */
export function checkWait(action: string, options: WaitOptions, others: readonly string[] = NO_NAMES): void {
  if (options === NO_OPTIONS) return;
  if (typeof options !== "object" || options === null || options instanceof AbortSignal) {
    throw invalidOptions(action, { key: "", message: `expected { timeout, signal }, not ${show(options)}.` });
  }
  for (const key in options) {
    if (key === "timeout" || key === "signal" || others.includes(key)) continue;
    throw unknownKey(action, key, ["timeout", "signal", ...others]);
  }
  const { timeout, signal } = options;
  if (timeout !== undefined && timeout !== Number.POSITIVE_INFINITY)
    checkDuration(action, "timeout", timeout);
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw invalidOptions(action, { key: "signal", message: `${show(signal)} is not an AbortSignal.` });
  }
}

export function checkDuration(action: string, key: string, value: unknown): void {
  if (typeof value === "number" && value >= 0 && value <= LONGEST_TIMER) return;
  throw invalidOptions(action, {
    key,
    message: `${show(value)} is not allowed; use 0 to ${LONGEST_TIMER} milliseconds.`,
  });
}

export function timedOut(
  action: string,
  path: string,
  timeout: number | undefined,
  detail = "",
): TermiosError {
  return portError(
    "ETIMEDOUT",
    path,
    `Cannot ${action} ${path}: timed out after ${timeout} ms. ${detail}`.trim(),
  );
}

/** Calls back at the time-out or the abort, unless the returned function is called first. */
export function onExpiry({ timeout, signal }: WaitOptions, expire: (aborted: boolean) => void): () => void {
  const abort = (): void => expire(true);
  const timed = timeout !== undefined && timeout !== Number.POSITIVE_INFINITY;
  const timer = timed ? setTimeout(expire, Math.ceil(timeout), false) : undefined;
  signal?.addEventListener("abort", abort);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  };
}

/** Runs a task under one signal that stands for the time-out, the caller's signal and `ended`. */
export async function withDeadline<Result>(
  options: WaitOptions,
  timeoutError: () => Error,
  task: (signal: AbortSignal) => Promise<Result>,
  ended?: AbortSignal,
): Promise<Result> {
  options.signal?.throwIfAborted();
  const controller = new AbortController();
  const disarm = onExpiry(options, (aborted) =>
    controller.abort(aborted ? options.signal?.reason : timeoutError()),
  );
  const end = (): void => controller.abort(ended?.reason);
  ended?.addEventListener("abort", end);
  try {
    return await task(controller.signal);
  } finally {
    ended?.removeEventListener("abort", end);
    disarm();
  }
}

/** Settles as the promise does, or sooner with the signal's reason. */
export function abortable<Result>(promise: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/**
 * A sleep that an abort ends with its reason, and that `wake` cuts short without one.
 * It does not keep the process alive: the call it serves does that.
 */
export function pause(milliseconds: number, signal: AbortSignal, wake?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      wake?.removeEventListener("abort", end);
      if (signal.aborted) reject(signal.reason);
      else resolve();
    };
    const delay = wake?.aborted ? 0 : Math.ceil(milliseconds);
    const timer = delay === Number.POSITIVE_INFINITY ? undefined : setTimeout(end, delay).unref();
    signal.addEventListener("abort", end);
    wake?.addEventListener("abort", end);
  });
}

/** Test runners mark their timers so. Nobody may advance them, so a job cannot wait for one. */
export function timersAreFake(): boolean {
  return Boolean((setTimeout as { clock?: unknown }).clock);
}
