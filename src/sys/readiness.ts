import { encode } from "../abi/struct.js";
import { orThrow } from "./errno.js";
import { libc, outcome } from "./libc.js";
import { abi } from "./target.js";
import { descriptorShortage } from "./thread.js";
import type { EventSet, Waker } from "./waking/waker.js";
import { startWatcherThread } from "./waking/watcher-thread.js";

const { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLLET, EPOLL_CTL_ADD, EPOLL_CTL_MOD, EPOLL_CTL_DEL } =
  abi.system;
const BATCH = 256;
const LAST_TOKEN = 2 ** 32 - 1;

/** Told of edges only: after `readable`, read until the kernel has no more or there will be no next one. */
export interface Listener {
  readable(): void;
  writable?(): void;
  /** A hangup or, with a cause, the loss of the watching thread. */
  ended(cause?: Error): void;
}

export interface Watch {
  /** Asks for `writable` calls. Off at first, as a tty reports room after every transmission. */
  wantWritable(wanted: boolean): void;
  /** Takes the descriptor out of the set, since even polling a tty can wait for a request that is under way. */
  suspend(): void;
  /** Puts it back. Whatever it is ready for by then is reported. */
  resume(): void;
  /** Call it before closing the descriptor. Events already on their way are dropped. */
  stop(): void;
}

// Listeners are found by a token and not by descriptor, since a closed descriptor's number comes back at once.
const listeners = new Map<number, Listener>();
let lastToken = 0;
let sharedEpoll: number | undefined;
let waker: Waker | undefined;

/** Resolves once events can be heard. `watch` needs no such wait, but learns of a failure only through `ended`. */
export function startWatching(): Promise<void> {
  return ensureWaker().started;
}

/** Whether a way to wait is running or on its way. */
export function hasWatcher(): boolean {
  return waker !== undefined;
}

/** Adds a descriptor to the one epoll set that all of them share. */
export function watch(fd: number, listener: Listener): Watch {
  ensureWaker();
  const epoll = ensureEpoll();
  do lastToken = (lastToken % LAST_TOKEN) + 1;
  while (listeners.has(lastToken));
  const token = lastToken;
  control(epoll, EPOLL_CTL_ADD, { fd, token, events: EPOLLIN });
  listeners.set(token, listener);
  if (listeners.size === 1) waker?.setBusy?.(true);

  let events = EPOLLIN;
  let suspended = false;
  return {
    wantWritable(wanted): void {
      const before = events;
      events = wanted ? EPOLLIN | EPOLLOUT : EPOLLIN;
      if (events !== before && !suspended && listeners.has(token))
        control(epoll, EPOLL_CTL_MOD, { fd, token, events });
    },
    suspend(): void {
      if (!suspended && listeners.has(token)) libc().epoll_ctl(epoll, EPOLL_CTL_DEL, fd, null);
      suspended = true;
    },
    resume(): void {
      if (suspended && listeners.has(token)) control(epoll, EPOLL_CTL_ADD, { fd, token, events });
      suspended = false;
    },
    stop(): void {
      if (!listeners.delete(token)) return;
      if (!suspended) libc().epoll_ctl(epoll, EPOLL_CTL_DEL, fd, null);
      if (listeners.size === 0) waker?.setBusy?.(false);
    },
  };
}

function ensureEpoll(): number {
  if (sharedEpoll !== undefined) return sharedEpoll;
  const created = outcome(libc().epoll_create1(abi.system.EPOLL_CLOEXEC));
  const epoll = orThrow(created, { action: "wait for events", syscall: "epoll_create1" });
  // The kernel closes a process's descriptors when it ends, but not those of a Worker.
  if (!Bun.isMainThread) process.once("exit", () => (waker?.leave() ?? true) && libc().close(epoll));
  sharedEpoll = epoll;
  return epoll;
}

function ensureWaker(): Waker {
  if (waker) return waker;
  const shortage = descriptorShortage();
  if (shortage) throw shortage;
  waker = startWatcherThread(eventSet(endAll));
  if (listeners.size > 0) waker.setBusy?.(true);
  return waker;
}

function endAll(cause: Error): void {
  waker = undefined;
  for (const listener of [...listeners.values()]) listener.ended(cause);
}

function eventSet(fail: EventSet["fail"]): EventSet {
  const epoll = ensureEpoll();
  const add: EventSet["add"] = (fd, token, events) => control(epoll, EPOLL_CTL_ADD, { fd, token, events });
  return { epoll, batch: BATCH, add, deliver, fail };
}

function control(
  epoll: number,
  operation: number,
  entry: { fd: number; token: number; events: number },
): void {
  const event = encode(abi.structs.epoll_event, {
    events: (entry.events | EPOLLET) >>> 0,
    data: entry.token,
  });
  const result = outcome(libc().epoll_ctl(epoll, operation, entry.fd, event));
  orThrow(result, { action: "wait for events", syscall: "epoll_ctl" });
}

function deliver(token: number, events: number): void {
  // Looked up afresh each time, as one call may stop the watch.
  if (events & EPOLLIN) listeners.get(token)?.readable();
  if (events & (EPOLLERR | EPOLLHUP)) listeners.get(token)?.ended();
  else if (events & EPOLLOUT) listeners.get(token)?.writable?.();
}
