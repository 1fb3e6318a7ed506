import { abi } from "./target.js";
import { keepThreads } from "./threads/thread.js";
import { startWatcherThread, type Watcher } from "./threads/watcher.js";

const { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLL_CTL_ADD, EPOLL_CTL_MOD, EPOLL_CTL_DEL } = abi.system;

/** Told of edges only: after `readable`, read until the kernel has no more or there will be no next one. */
export interface ReadinessListener {
  readable(): void;
  writable?(): void;
  /** A hangup or, with a cause, the loss of the watcher thread. */
  ended(cause?: Error): void;
}

export interface Watch {
  /** Asks for `readable` calls. On at first. While it is off, input wakes no thread. */
  wantReadable(wanted: boolean): void;
  /** Asks for one `writable` call. A tty reports room after every transmission, so that is not watched all along. */
  wantWritable(): void;
  /** Takes the descriptor out of the set, since even polling a tty can wait for a request that is under way. */
  suspend(): void;
  /** Puts it back. Whatever it is ready for by then is reported. */
  resume(): void;
  /** Call it before closing the descriptor. Events already on their way are dropped. */
  stop(): void;
}

// Listeners are found by a token and not by descriptor, since a closed descriptor's number comes back at once.
const listeners = new Map<number, ReadinessListener>();
let lastToken = 0;
let watcher: Watcher | undefined;

/** Call it under `keepThreads`. `watch` need not wait for the start, but learns of a failure only through `ended`. */
export function sharedWatcher(): Watcher {
  watcher ??= startWatcherThread(deliver, endAll);
  return watcher;
}

/** Adds a descriptor to the one epoll set that all of them share. */
export function watch(fd: number, listener: ReadinessListener): Watch {
  using _ = keepThreads();
  const token = ++lastToken;
  const set = sharedWatcher();
  let events = EPOLLIN;
  let suspended = false;
  let wantsRoom = false;
  set.control(EPOLL_CTL_ADD, fd, token, events);
  listeners.set(token, { ...listener, writable });
  const threads = keepThreads();

  const control = (operation: number): void => {
    if (set === watcher && listeners.has(token)) set.control(operation, fd, token, events);
  };
  const suspend = (): void => {
    try {
      if (!suspended) control(EPOLL_CTL_DEL);
    } catch {
      // The program has closed the descriptor, which took it out of the set.
    }
    suspended = true;
  };
  const want = (event: number, wanted: boolean): void => {
    const before = events;
    events = wanted ? events | event : events & ~event;
    if (events !== before && !suspended) control(EPOLL_CTL_MOD);
  };
  function writable(): void {
    wantsRoom = false;
    listener.writable?.();
    // Only afterwards, as a long write asks again each time.
    want(EPOLLOUT, wantsRoom);
  }
  return {
    wantReadable: (wanted) => want(EPOLLIN, wanted),
    wantWritable(): void {
      wantsRoom = true;
      want(EPOLLOUT, true);
    },
    suspend,
    resume(): void {
      if (suspended) control(EPOLL_CTL_ADD);
      suspended = false;
    },
    stop(): void {
      suspend();
      listeners.delete(token);
      threads[Symbol.dispose]();
    },
  };
}

function endAll(failure?: Error): void {
  watcher = undefined;
  if (failure) for (const listener of [...listeners.values()]) listener.ended(failure);
}

function deliver(token: number, events: number): void {
  // Looked up afresh each time, as one call may stop the watch.
  if (events & EPOLLIN) listeners.get(token)?.readable();
  if (events & (EPOLLERR | EPOLLHUP)) listeners.get(token)?.ended();
  else if (events & EPOLLOUT) listeners.get(token)?.writable?.();
}
