import { timersAreFake } from "../base/waiting.js";
import { hold, release } from "./keep-alive.js";
import { abi, LIBC } from "./target.js";
import { interruptThread, UNBLOCK_WAKE_SIGNAL } from "./threads/interrupt.js";
import { keepThreads, startThread, type Thread } from "./threads/thread.js";

/**
 * A call that may wait in the kernel. The buffer of an `ioctl` holds what C wrote afterwards.
 * A `write` is one call: its outcome is the number of bytes taken, which may be fewer, or -EAGAIN.
 * A `script` is the source of a function, for calls that depend on each other and must follow at once. It can use
 * `libc` and `outcome`, gets the input and the report, and returns an outcome. The report holds what it wrote.
 */
export type Step =
  | readonly [name: "script", source: string, input: unknown, report: Uint8Array]
  | readonly [name: "close", fd: number]
  | readonly [name: "write", fd: number, bytes: Uint8Array]
  | readonly [name: "ioctl", fd: number, request: number, argument: Uint8Array | number]
  | readonly [name: "sleep", milliseconds: number];

/** How long a job waits for a busy helper before it gets a new one: most calls are over sooner. */
const QUEUE_MS = 10;
/** For all idle helpers but the last: starting one takes longer than a short time-out. */
const IDLE_LIFE_MS = 5000;
/** A signal that lands just before the system call is lost, so it is sent again. */
const INTERRUPT_EVERY_MS = 5;
/** Should that signal be lost with no timer to repeat it, a sleep still notices the abort this soon. */
const LONGEST_NAP_MS = 100;
/** The words of a job's `shared`. */
const [CANCELLED, THREAD_ID, DONE, OUTCOME] = [0, 1, 2, 3];
/** At exit, how long to wait for a thread to start, or for a call that no signal ends. */
const EXIT_GRACE_MS = 5000;

// ppoll times a sleep on the monotonic clock. Atomics.wait would follow a step of the wall clock.
const HELPER = `
${UNBLOCK_WAKE_SIGNAL}
const EINTR = ${abi.errno.EINTR};
const { ppoll } = ffi.dlopen("${LIBC}", { ppoll: { args: ["ptr", "u64", "ptr", "ptr"] } }).symbols;
function sleepUntil(end) {
  const nap = Math.min(end - performance.now(), ${LONGEST_NAP_MS});
  if (nap > 0) ppoll(null, 0, new BigInt64Array([0n, BigInt(Math.ceil(nap * 1e6))]), null);
  return performance.now() < end ? -EINTR : 0;
}
function run(shared, [name, ...args]) {
  if (name === "close") return outcome(libc.close(...args));
  if (name === "write") args.push(args[1].length);
  if (name === "sleep") args[0] += performance.now();
  while (!Atomics.load(shared, ${CANCELLED})) {
    const result = name === "sleep" ? sleepUntil(...args)
      : name === "script" ? new Function("libc", "outcome", "return " + args[0])(libc, outcome)(args[1], args[2])
      : outcome(libc[name](...args));
    if (result !== -EINTR) return result;
  }
  return -EINTR;
}
onmessage = ({ data: { steps, shared } }) => {
  Atomics.store(shared, ${THREAD_ID}, libc.syscall(${abi.system.SYS_gettid}, 0, 0, 0));
  let result = 0;
  for (const step of steps) if ((result = run(shared, step)) < 0) break;
  Atomics.store(shared, ${OUTCOME}, result);
  Atomics.store(shared, ${DONE}, 1);
  Atomics.notify(shared, ${DONE});
  postMessage({ result, filled: steps.map((step) => step[3]) });
};
postMessage(null);`;

interface Job {
  readonly steps: readonly Step[];
  readonly shared: Int32Array;
  readonly resolve?: (outcome: number) => void;
  readonly reject?: (error: unknown) => void;
}

interface Reply {
  readonly result: number;
  /** For each step that is an `ioctl` or a `script`, its last argument. */
  readonly filled: readonly (Uint8Array | number)[];
}

const waiting: Job[] = [];
const jobs = new WeakMap<readonly Step[], Job>();
const idle: Helper[] = [];
let helpers = 0;
let starting = false;
let queueTimer: ReturnType<typeof setTimeout> | undefined;
/** The job at the head of the queue, for which `queueTimer` runs. */
let timed: Job | undefined;

/**
 * Runs steps in order on a helper thread, up to the first that fails, and resolves with the last outcome.
 * An abort makes that -EINTR, unless the call had already succeeded. Helpers are started as needed, so a
 * call that is stuck holds up no other; Bun's own pool has a fixed size and serves file I/O too.
 */
export async function runBlocking(steps: readonly Step[], signal?: AbortSignal): Promise<number> {
  const { promise, resolve, reject } = Promise.withResolvers<number>();
  const job = jobOf(steps, { resolve, reject });
  const { shared } = job;
  let repeat: ReturnType<typeof setInterval> | undefined;
  const interrupt = (): void => {
    const threadId = Atomics.load(shared, THREAD_ID);
    if (threadId !== 0) interruptThread(threadId);
  };
  const cancel = (): void => {
    // A close has to happen all the same. The abort only cuts its wait short.
    if (waiting.includes(job) && steps[0]?.[0] !== "close") {
      waiting.splice(waiting.indexOf(job), 1);
      resolve(-abi.errno.EINTR);
      assign();
      return;
    }
    Atomics.store(shared, CANCELLED, 1);
    interrupt();
    repeat = setInterval(interrupt, INTERRUPT_EVERY_MS);
  };
  using _ = keepThreads();
  hold();
  try {
    waiting.push(job);
    jobs.set(steps, job);
    if (signal?.aborted) cancel();
    else signal?.addEventListener("abort", cancel);
    assign();
    return await promise;
  } finally {
    release();
    clearInterval(repeat);
    signal?.removeEventListener("abort", cancel);
  }
}

/**
 * The same for a listener of `exit`, which gets no turn of the event loop: it blocks, and aborts the steps after
 * `timeout` milliseconds. If `runBlocking` was given this very list of steps, it goes by that run.
 */
export function runAtExit(steps: readonly Step[], timeout: number): number {
  const begun = jobs.get(steps);
  const job = begun ?? jobOf(steps);
  const { shared } = job;
  if (!begun || waiting.includes(job)) {
    const helper = idle.pop() ?? addHelper();
    if (helper === undefined) return -abi.errno.EINTR;
    helper.take(job);
  }
  const running = (): boolean => Atomics.wait(shared, DONE, 0, INTERRUPT_EVERY_MS) === "timed-out";
  let end = performance.now() + EXIT_GRACE_MS;
  while (Atomics.load(shared, THREAD_ID) === 0 && running() && performance.now() < end);
  end = performance.now() + timeout;
  while (running() && performance.now() < end);
  Atomics.store(shared, CANCELLED, 1);
  end = performance.now() + EXIT_GRACE_MS;
  while (running() && Atomics.load(shared, THREAD_ID) !== 0 && performance.now() < end)
    interruptThread(Atomics.load(shared, THREAD_ID));
  return Atomics.load(shared, DONE) ? Atomics.load(shared, OUTCOME) : -abi.errno.EINTR;
}

/** Starts the first helper ahead of its job. Call it under `keepThreads`. */
export function startHelper(): void {
  if (helpers === 0) new Helper();
}

function jobOf(steps: readonly Step[], settle?: Pick<Job, "resolve" | "reject">): Job {
  // Posting a view copies all of the buffer behind it, and a queued write must not see later changes.
  const copies = steps.map(
    (step): Step => (step[0] === "write" ? ["write", step[1], new Uint8Array(step[2])] : step),
  );
  return { steps: copies, shared: new Int32Array(new SharedArrayBuffer(16)), ...settle };
}

function assign(): void {
  while (waiting.length > 0 && idle.length > 0) idle.pop()?.take(waiting.shift() as Job);
  while (waiting.length > 0 && !starting && (helpers === 0 || timersAreFake())) addHelper();
  const next = starting ? undefined : waiting[0];
  if (next === timed) return;
  clearTimeout(queueTimer);
  timed = next;
  if (next === undefined) return;
  queueTimer = setTimeout(() => {
    addHelper();
    assign();
  }, QUEUE_MS);
}

/** If none can start, the job that has waited longest fails. */
function addHelper(): Helper | undefined {
  try {
    return new Helper();
  } catch (error) {
    waiting.shift()?.reject?.(error);
    return undefined;
  }
}

class Helper {
  readonly #thread: Thread = startThread<Reply | null>(HELPER, {
    message: (reply) => this.#finish(reply),
    ended: (failure) => this.#end(failure),
  });
  #started = false;
  #job: Job | undefined;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor() {
    helpers++;
    starting = true;
  }

  take(job: Job): void {
    clearTimeout(this.#idleTimer);
    this.#job = job;
    this.#thread.post({ steps: job.steps, shared: job.shared });
  }

  #finish(reply: Reply | null): void {
    if (reply === null) [this.#started, starting] = [true, false];
    else if (this.#job) {
      for (const [index, [, , , argument]] of this.#job.steps.entries()) {
        if (argument instanceof Uint8Array) argument.set(reply.filled[index] as Uint8Array);
      }
      this.#job.resolve?.(reply.result);
    }
    this.#job = undefined;
    if (idle.push(this) > 1)
      this.#idleTimer = setTimeout(() => idle.length > 1 && this.#thread.stop(), IDLE_LIFE_MS).unref();
    assign();
  }

  #end(failure: Error | undefined): void {
    clearTimeout(this.#idleTimer);
    if (idle.includes(this)) idle.splice(idle.indexOf(this), 1);
    if (!this.#started) starting = false;
    helpers--;
    if (failure) (this.#job ?? waiting.shift())?.reject?.(failure);
    assign();
  }
}
