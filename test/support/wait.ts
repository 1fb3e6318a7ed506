import { real } from "./clock.js";

/** An emulated board sets a longer one. */
const LONGEST_WAIT_MS = Number(process.env.TEST_LONGEST_WAIT_MS ?? 25_000);

/** Waits until a condition holds, in real time. The bound only keeps a failure from hanging. */
export async function until(condition: () => unknown, what = String(condition)) {
  const deadline = real.now() + LONGEST_WAIT_MS;
  while (!(await condition())) {
    if (real.now() > deadline) throw new Error(`Never happened: ${what}`);
    await real.sleep(2);
  }
}

/** What a promise rejects with, or what a function throws. It is a failure if neither does. */
export async function failure(action) {
  let result: unknown;
  try {
    result = await (typeof action === "function" ? action() : action);
  } catch (error) {
    return error;
  }
  throw new Error(`Expected a failure, got ${Bun.inspect(result)}`);
}

/** Whether a promise is unsettled once all that is ready has run. Wait first for what shows that it had its chance. */
export function isPending(promise) {
  const settled = () => false;
  const nextTurn = new Promise((resolve) => real.setImmediate(resolve, true));
  return Promise.race([promise.then(settled, settled), nextTurn]);
}

/**
 * Whether a promise is still unsettled after a while of real time. It is for what waits in the kernel, a thread or
 * another process. For all else there is the simulated clock's `stillPending`.
 */
export function stillPending(promise, milliseconds = 50) {
  const settled = () => false;
  return Promise.race([promise.then(settled, settled), real.sleep(milliseconds).then(() => true)]);
}
