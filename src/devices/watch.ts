import { checkOptions, invalidOptions } from "../base/arguments.js";
import { show } from "../base/text.js";
import { type DirectoryWatch, watchDirectory } from "../sys/directory-watch.js";
import { keepingAlive } from "../sys/keep-alive.js";
import { portsOf } from "./list.js";
import { usbMatches } from "./match.js";
import { checkDevice, type Selector } from "./selector.js";
import { rooted } from "./system/files.js";
import { scanTtys, usbWithStrings } from "./system/sysfs.js";
import { watchVirtualAdapters } from "./system/virtual.js";
import type { PortEvent, PortInfo, PortWatcher, WatchOptions } from "./types.js";

type Step = IteratorResult<PortEvent, undefined>;
const DONE: Step = { done: true, value: undefined };

const ACTION = "watch for ports";
const optionsSchema = {
  type: "object",
  properties: {
    existing: { type: "boolean" },
    keepAlive: { type: "boolean" },
    signal: { type: "object" },
    match: { type: "object" },
  },
} as const;

interface Seen {
  readonly port: PortInfo;
  /** Read once, on arrival. */
  readonly usb: Promise<PortInfo["usb"]>;
}

export function watchPorts(options: WatchOptions = {}): PortWatcher {
  const { signal, match } = options ?? {};
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidOptions(ACTION, { key: "signal", message: `${show(signal)} is not an AbortSignal.` });
  checkOptions(
    ACTION,
    optionsSchema,
    signal || match ? { ...options, signal: undefined, match: undefined } : options,
  );
  return new Watcher(options, match === undefined ? undefined : checkSelectors(match));
}

function checkSelectors(match: NonNullable<WatchOptions["match"]>): Selector[] {
  const selectors = [match].flat();
  if (selectors.length > 0 && !selectors.some((selector) => typeof selector === "string"))
    return selectors.map((selector) => checkDevice(ACTION, selector));
  // A port is reported before udev has made the links that a path might name.
  const message = `${show(match)} is not allowed; use a selector such as { usb: "0403:6001" }, or a list of them.`;
  throw invalidOptions(ACTION, { key: "match", message });
}

function matches(selector: Selector, { usb, uart }: PortInfo): boolean {
  if (!("uart" in selector)) return usb !== undefined && usbMatches(selector, usb);
  return selector.uart === "header" ? uart?.header === true : uart?.number === selector.uart;
}

// Not a generator: one would start only at the first `next`, and could not be stopped while it waits.
class Watcher implements PortWatcher {
  readonly #signal: AbortSignal | undefined;
  readonly #keepAlive: boolean;
  readonly #selectors: readonly Selector[] | undefined;
  readonly #events: PortEvent[] = [];
  /** Keeps events in order while their USB strings are read. */
  #described: Promise<void> = Promise.resolve();
  #unwatchVirtual: (() => void) | undefined;
  readonly #waiting: PromiseWithResolvers<Step>[] = [];
  #directory: DirectoryWatch | undefined;
  #known = new Map<string, Seen>();
  #unreported: { readonly reason: unknown } | undefined;

  constructor(
    { signal, existing = false, keepAlive = true }: WatchOptions,
    selectors: Selector[] | undefined,
  ) {
    this.#selectors = selectors;
    this.#signal = signal;
    this.#keepAlive = keepAlive;
    if (signal?.aborted) {
      this.#abort();
      return;
    }
    // Watch before looking, so that no change falls between the two.
    this.#directory = watchDirectory(rooted("/dev"), () => this.#rescan());
    signal?.addEventListener("abort", this.#abort);
    this.#unwatchVirtual = watchVirtualAdapters(() => this.#rescan());
    this.#rescan(existing);
  }

  next(): Promise<Step> {
    const failure = this.#unreported;
    this.#unreported = undefined;
    if (failure) return Promise.reject(failure.reason);
    if (this.#directory === undefined) return Promise.resolve(DONE);
    const step = Promise.withResolvers<Step>();
    this.#waiting.push(step);
    this.#deliver();
    return this.#keepAlive ? keepingAlive(step.promise) : step.promise;
  }

  async return(): Promise<Step> {
    this.close();
    return DONE;
  }

  close(): void {
    this.#signal?.removeEventListener("abort", this.#abort);
    this.#unwatchVirtual?.();
    this.#directory?.close();
    this.#directory = undefined;
    this.#events.length = 0;
    for (const step of this.#waiting.splice(0)) step.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  readonly #abort = (): void => this.#fail(this.#signal?.reason);

  #fail(reason: unknown): void {
    if (this.#waiting.length === 0) this.#unreported = { reason };
    for (const step of this.#waiting.splice(0)) step.reject(reason);
    this.close();
  }

  /** Runs on each change and not on each `next`, since sysfs forgets a port that has left. */
  #rescan(report = true): void {
    const [before, now] = [this.#known, new Map<string, Seen>()];
    try {
      for (const [key, port] of portsOf(scanTtys())) {
        now.set(key, { port, usb: before.get(key)?.usb ?? usbWithStrings(port) });
      }
    } catch (error) {
      this.#fail(error);
      return;
    }
    this.#known = now;
    if (!report) return;
    for (const [key, seen] of before) if (!now.has(key)) this.#report("remove", seen);
    for (const [key, seen] of now) if (!before.has(key)) this.#report("add", seen);
  }

  #report(type: PortEvent["type"], seen: Seen): void {
    this.#described = Promise.all([seen.usb, this.#described]).then(([usb]) => {
      const port = usb ? { ...seen.port, usb } : seen.port;
      if (this.#selectors?.some((selector) => matches(selector, port)) === false) return;
      this.#events.push({ type, port });
      this.#deliver();
    });
  }

  #deliver(): void {
    for (const value of this.#events.splice(0, this.#waiting.length))
      this.#waiting.shift()?.resolve({ done: false, value });
  }
}
