let holders = 0;
/** Not a timer, which a test's fake timers would try to run to its end. */
let anchor: { ref(): void; unref(): void } | undefined;

/** Keeps the process running until the matching `release`. The threads that do the waiting never do. */
export function hold(): void {
  if (holders++ > 0) return;
  if (anchor === undefined) {
    const { port1, port2 } = new MessageChannel();
    // The other end is kept, as losing it would close this one.
    anchor = Object.assign(port1, { onmessage: () => port2 }) as unknown as NonNullable<typeof anchor>;
  }
  anchor.ref();
}

export function release(): void {
  if (--holders === 0) anchor?.unref();
}

/** Keeps the process running until the promise settles. */
export function keepingAlive<Result>(promise: Promise<Result>): Promise<Result> {
  hold();
  return promise.finally(release);
}
