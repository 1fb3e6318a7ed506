// A simulated clock. It replaces the global timers, so the code under test needs no hook.
import { drainMicrotasks } from "bun:jsc";

/** The real ones, for a test that also waits for the kernel while the clock stands still. */
export const real = {
  setTimeout,
  clearTimeout,
  setImmediate,
  clearImmediate,
  sleep: Bun.sleep,
  now: performance.now.bind(performance),
};

/** So many turns in a row take no time. Later ones do, or a loop that polls the time would never end. */
const FREE_TURNS = 200;
const TURN_MS = 0.125;
const HOUR = 3_600_000;

class Timer {
  due = 0;
  referenced = true;
  constructor(clock, callback, delay, repeats) {
    this.clock = clock;
    this.callback = callback;
    this.delay = delay;
    this.repeats = repeats;
  }
  ref() {
    this.referenced = true;
    return this;
  }
  unref() {
    this.referenced = false;
    return this;
  }
  hasRef() {
    return this.referenced;
  }
  refresh() {
    this.clock.cancel(this);
    return this.clock.schedule(this, this.delay);
  }
  [Symbol.dispose]() {
    this.clock.cancel(this);
  }
}

/**
 * Until it is disposed, time passes only when a test lets it. Promises, immediates and
 * real input and output go on meanwhile. Timers that are left at the end never fire.
 */
class Clock {
  now;
  /** By due time, and then by age. */
  #timers = [];
  #immediates = new Set();
  #pump;
  #driving = 0;
  #turnsInARow = 0;
  #replaced = [];

  constructor(start) {
    this.now = start;
    const timer =
      (repeats) =>
      (callback, delay, ...values) => {
        const time = delay >= 1 && delay < 2 ** 31 ? Math.trunc(delay) : 1;
        return this.schedule(new Timer(this, () => callback(...values), time, repeats), time);
      };
    const clear = (otherwise) => (handle) =>
      handle instanceof Timer ? handle.clock.cancel(handle) : otherwise(handle);
    // The `clock` property is how test runners mark their timers as fake.
    this.#replace(globalThis, "setTimeout", Object.assign(timer(false), { clock: this }));
    this.#replace(globalThis, "setInterval", timer(true));
    this.#replace(globalThis, "setImmediate", (callback, ...values) => this.#soon(() => callback(...values)));
    this.#replace(globalThis, "clearTimeout", clear(real.clearTimeout));
    this.#replace(globalThis, "clearInterval", clear(real.clearTimeout));
    this.#replace(globalThis, "clearImmediate", clear(real.clearImmediate));
    this.#replace(performance, "now", () => this.now);
    this.#replace(Date, "now", () => Math.floor(performance.timeOrigin + this.now));
    this.#replace(Bun, "sleep", (time) => new Promise((resolve) => this.after(time, resolve)));
    this.#replace(Bun, "sleepSync", (time) => this.block(time));
    this.#replace(AbortSignal, "timeout", (time) => {
      const controller = new AbortController();
      this.after(time, () => controller.abort(new DOMException("Timed out.", "TimeoutError"))).unref();
      return controller.signal;
    });
  }

  [Symbol.dispose]() {
    for (const [owner, name, original] of this.#replaced.splice(0)) owner[name] = original;
    this.#timers = [];
  }

  /** How many timers are set, whether they keep the process alive or not. */
  get timers() {
    return this.#timers.length;
  }

  /** Like `setTimeout`, but the delay may be 0 or a fraction. */
  after(delay, callback) {
    return this.schedule(new Timer(this, callback, delay, false), delay);
  }

  /** Lets time pass, and runs all that is due in it. With 0, it runs what is ready. */
  async advance(time = 0) {
    const end = this.now + time;
    await this.#run(end, () => false);
    this.now = Math.max(this.now, end);
  }

  /** Lets time pass until the promise settles, and settles as it does. It does not wait for real input. */
  async until(promise, limit = HOUR) {
    if (await this.stillPending(promise, limit))
      throw new Error(`The promise is still pending after ${limit} ms.`);
    return promise;
  }

  /** As `until`, for a promise that also needs real input. How much time passes meanwhile has no upper bound. */
  async waitFor(promise) {
    while (await this.stillPending(promise, 1)) await real.sleep(1);
    return promise;
  }

  /** Lets time pass, and says whether the promise is still unsettled. */
  async stillPending(promise, time = 1000) {
    const state = watch(promise);
    const end = this.now + time;
    await this.#run(end, () => state.settled);
    if (!state.settled) this.now = Math.max(this.now, end);
    return !state.settled;
  }

  /** Lets time pass until no timer is left. */
  async runUntilIdle(limit = HOUR) {
    await this.#run(this.now + limit, () => false);
    if (this.timers > 0) throw new Error(`There are still timers after ${limit} ms.`);
  }

  /** Lets time pass and runs nothing, as a busy event loop does. */
  block(time) {
    this.now += time;
  }

  schedule(timer, delay) {
    timer.due = this.now + Math.max(delay, 0);
    let index = this.#timers.length;
    while (index > 0 && this.#timers[index - 1].due > timer.due) index--;
    this.#timers.splice(index, 0, timer);
    return timer;
  }

  cancel(timer) {
    const index = this.#timers.indexOf(timer);
    if (index >= 0) this.#timers.splice(index, 1);
    this.#immediates.delete(timer);
  }

  #replace(owner, name, value) {
    this.#replaced.push([owner, name, owner[name]]);
    owner[name] = value;
  }

  #soon(callback) {
    const immediate = new Timer(this, callback, 0, false);
    this.#immediates.add(immediate);
    this.#keepPumping();
    return immediate;
  }

  /** Immediates take no time, so they also run while nobody advances the clock. */
  #keepPumping() {
    if (this.#driving > 0 || this.#immediates.size === 0) return;
    this.#pump ??= real.setImmediate(() => {
      this.#pump = undefined;
      this.#runImmediates();
    });
  }

  #runImmediates() {
    for (const immediate of [...this.#immediates]) {
      if (!this.#immediates.delete(immediate)) continue;
      immediate.callback();
      drainMicrotasks();
    }
  }

  #runDueTimers() {
    for (const now = this.now; this.#timers[0]?.due <= now; ) {
      const timer = this.#timers.shift();
      if (timer.repeats) this.schedule(timer, timer.delay);
      timer.callback();
      drainMicrotasks();
    }
  }

  async #run(end, isDone) {
    this.#driving++;
    try {
      // From a turn of its own, so that no microtask is under way when the queue is drained.
      await new Promise((resolve, reject) =>
        real.setImmediate(() => {
          try {
            resolve(this.#turns(end, isDone));
          } catch (error) {
            reject(error);
          }
        }),
      );
    } finally {
      this.#driving--;
      this.#keepPumping();
    }
  }

  #turns(end, isDone) {
    this.#turnsInARow = 0;
    while (!isDone()) {
      if (this.#immediates.size > 0) {
        if (++this.#turnsInARow > FREE_TURNS) {
          if (this.now > end) return;
          this.now += TURN_MS;
        }
        this.#runImmediates();
      } else {
        const next = this.#timers[0];
        if (next === undefined || next.due > Math.max(end, this.now)) return;
        this.#turnsInARow = 0;
        this.now = Math.max(this.now, next.due);
      }
      this.#runDueTimers();
    }
  }
}

function watch(promise) {
  const state = { settled: false };
  const note = () => {
    state.settled = true;
  };
  promise.then(note, note);
  return state;
}

/** `using clock = simulatedClock()`. `start` is the first value of `performance.now()`. */
export function simulatedClock(start = Math.ceil(real.now())) {
  return new Clock(start);
}
