// Bun cannot poll an epoll descriptor, so a thread sits in epoll_wait and posts each event.
import { encode } from "../../abi/struct.js";
import { atExit } from "../../base/at-exit.js";
import { orThrow } from "../errno.js";
import { libc, outcome } from "../libc.js";
import { abi } from "../target.js";
import { startThread } from "./thread.js";

const { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLLET, EPOLL_CLOEXEC, EPOLL_CTL_ADD } = abi.system;
const EVENT = abi.structs.epoll_event;
const BATCH = 256;
/** A message is `token * EVENT_RANGE + events`, or a list of those: a bare number crosses threads fastest. */
const EVENT_RANGE = 2 * Math.max(EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP);
/** The words of `shared`: the thread's state, and how many messages have not been handled. */
const [STATE, PENDING] = [0, 1];
const [STARTING, RUNNING, STOPPING, STOPPED] = [0, 1, 2, 3];
/** With this many the thread sleeps. Events then merge in the kernel, and a busy program gets them in batches. */
const MOST_PENDING = 2;
/** Only a thread that Bun has killed takes this long to leave its loop. */
const STOP_MS = 2000;

const SOURCE = `
onmessage = ({ data: { epoll, shared } }) => {
  const bytes = new Uint8Array(${EVENT.size * BATCH});
  const events = new DataView(bytes.buffer);
  const packed = (_, index) =>
    events.getUint32(index * ${EVENT.size} + ${EVENT.fields.data.offset}, true) * ${EVENT_RANGE} +
    events.getUint32(index * ${EVENT.size} + ${EVENT.fields.events.offset}, true);
  Atomics.compareExchange(shared, ${STATE}, ${STARTING}, ${RUNNING});
  postMessage(null);
  let count = 0;
  while (Atomics.load(shared, ${STATE}) === ${RUNNING}) {
    count = outcome(libc.epoll_wait(epoll, bytes, ${BATCH}, -1));
    if (count === -${abi.errno.EINTR}) continue;
    if (count < 0) break;
    const pending = Atomics.add(shared, ${PENDING}, 1) + 1;
    postMessage(count === 1 ? packed(0, 0) : Array.from({ length: count }, packed));
    if (pending >= ${MOST_PENDING}) Atomics.wait(shared, ${PENDING}, pending);
  }
  Atomics.store(shared, ${STATE}, ${STOPPED});
  Atomics.notify(shared, ${STATE});
  if (count < 0 && count !== -${abi.errno.EINTR}) throw new Error("epoll_wait failed with errno " + -count);
};`;

export interface Watcher {
  readonly started: Promise<void>;
  /** `epoll_ctl`, edge-triggered. The token 0 is the watcher's own. */
  control(operation: number, fd: number, token: number, events: number): void;
}

/** Makes an epoll set and its thread, which last as long as `keepThreads` says. */
export function startWatcherThread(
  deliver: (token: number, events: number) => void,
  onEnd: (failure?: Error) => void,
): Watcher {
  const shared = new Int32Array(new SharedArrayBuffer(8));
  const { promise: started, resolve, reject } = Promise.withResolvers<void>();
  started.catch(() => {});
  const descriptors: number[] = [];
  const own = (syscall: string, result: number): number => {
    descriptors.push(check(syscall, result));
    return result;
  };
  const closeAll = (): void => descriptors.forEach((fd) => void libc().close(fd));
  const unpack = (packed: number): void => deliver(Math.floor(packed / EVENT_RANGE), packed % EVENT_RANGE);

  function message(packed: number | number[] | null): void {
    if (packed === null) return void resolve();
    try {
      if (typeof packed === "number") unpack(packed);
      else for (const each of packed) unpack(each);
    } finally {
      // Bun runs no timer for as long as messages keep coming, so a flood has to wait for the loop to turn.
      if (Atomics.load(shared, PENDING) >= MOST_PENDING) setImmediate(acknowledge);
      else acknowledge();
    }
  }

  function acknowledge(): void {
    if (Atomics.sub(shared, PENDING, 1) >= MOST_PENDING) Atomics.notify(shared, PENDING);
  }

  try {
    const epoll = own("epoll_create1", outcome(libc().epoll_create1(EPOLL_CLOEXEC)));
    const wake = own("eventfd", outcome(libc().eventfd(0, abi.system.EFD_CLOEXEC)));
    const control: Watcher["control"] = (operation, fd, data, events) => {
      const event = encode(EVENT, { events: (events | EPOLLET) >>> 0, data });
      check("epoll_ctl", outcome(libc().epoll_ctl(epoll, operation, fd, event)));
    };
    control(EPOLL_CTL_ADD, wake, 0, EPOLLIN);
    const thread = startThread(SOURCE, {
      message,
      ended(failure): void {
        cancelAtExit?.();
        if (leaveLoop(shared, wake)) closeAll();
        reject(failure);
        onEnd(failure);
      },
    });
    thread.post({ epoll, shared });
    // The end of a Worker, unlike that of the process, frees neither a waiting thread nor descriptors.
    const cancelAtExit = Bun.isMainThread ? undefined : atExit(thread.stop);
    return { started, control };
  } catch (error) {
    closeAll();
    throw error;
  }
}

/** Inside its loop the thread cannot be terminated, and would use a closed descriptor. It leaves in microseconds. */
function leaveLoop(shared: Int32Array, wake: number): boolean {
  if (Atomics.exchange(shared, STATE, STOPPING) !== RUNNING) return true;
  libc().write(wake, new BigUint64Array([1n]), BigUint64Array.BYTES_PER_ELEMENT);
  Atomics.store(shared, PENDING, -BATCH);
  Atomics.notify(shared, PENDING);
  return Atomics.wait(shared, STATE, STOPPING, STOP_MS) !== "timed-out";
}

function check(syscall: string, result: number): number {
  return orThrow(result, { action: "wait for events", syscall });
}
