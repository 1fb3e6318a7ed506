/** An epoll set, and who is to hear of its events. */
export interface EventSet {
  readonly epoll: number;
  /** How many events to take from the kernel at a time. */
  readonly batch: number;
  /** The token 0 is nobody's, so a waker may use it for descriptors of its own. */
  add(fd: number, token: number, events: number): void;
  deliver(token: number, events: number): void;
  /** The waker has stopped for good, and has freed what it held. */
  fail(cause: Error): void;
}

/** A way to get the events of a set to the event loop, which cannot poll an epoll descriptor itself. */
export interface Waker {
  readonly started: Promise<void>;
  /** Told when the set gets its first descriptor, and when it loses its last. */
  setBusy?(busy: boolean): void;
  /** Frees everything at the end of a Worker. Returns whether the set can now be closed. */
  leave(): boolean;
}
