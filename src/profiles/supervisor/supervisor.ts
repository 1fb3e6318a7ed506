import { invalidOptions } from "../../base/arguments.js";
import { TermiosError } from "../../base/error.js";
import { childKey } from "../../base/schema-check.js";
import { show } from "../../base/text.js";
import { ONE_CONNECTION } from "../../options/index.js";
import type { SerialPort } from "../../port/index.js";
import { type Backoff, backoffOf } from "../../port/reconnect.js";
import { type Profiles, writtenApp } from "../profiles.js";
import { type DeviceSource, SYSTEM_DEVICES } from "./devices.js";
import type { Report } from "./status.js";
import { Task } from "./task.js";
import { TaskGroup } from "./task-group.js";
import type { Handler, HandlerStatus } from "./types.js";

export type Handlers = Handler | Readonly<Record<string, Handler | undefined>>;

interface Supervised {
  /** What a reload compares. */
  readonly definition: unknown;
  readonly runner: Task | TaskGroup;
}

/** Keeps a task, or a group of them, for each enabled profile that has a device and a handler. */
export class ProfileSupervisor extends EventTarget {
  readonly #handlerOf: (name: string) => Handler | undefined;
  readonly #devices: DeviceSource;
  #supervised = new Map<string, Supervised>();
  /** By profile, what was told to stop and has not stopped yet. */
  readonly #stopping = new Map<string, Promise<unknown>>();
  /** Resolves once all that was told to stop has closed its port. */
  #released: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(profiles: Profiles, handlers: Handlers, devices: DeviceSource = SYSTEM_DEVICES) {
    super();
    checkProfiles("supervise", profiles);
    this.#handlerOf = typeof handlers === "function" ? () => handlers : lookUpIn(profiles, handlers);
    this.#devices = devices;
    this.#apply(profiles);
  }

  status(): HandlerStatus[] {
    return [...this.#supervised.values()].flatMap(({ runner }) => runner.status());
  }

  async reload(profiles: Profiles): Promise<void> {
    checkProfiles("reload", profiles);
    if (this.#closed)
      throw new TermiosError("ERR_PORT_CLOSED", "Cannot reload: the supervisor has been closed.");
    this.#apply(profiles);
    await Promise.all(this.#stopping.values());
  }

  async close(): Promise<void> {
    if (!this.#closed) this.#stop([...this.#supervised]);
    this.#closed = true;
    await Promise.all(this.#stopping.values());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #apply(profiles: Profiles): void {
    const wanted = new Map(
      profiles.names
        .filter((name) => this.#handlerOf(name) && profiles.isEnabled(name) && profiles.get(name).device)
        .map((name) => [name, [profiles.get(name), writtenApp(profiles, name), profiles.isMultiple(name)]]),
    );
    const kept = new Map(
      [...this.#supervised].filter(([name, { definition }]) => Bun.deepEquals(definition, wanted.get(name))),
    );
    this.#stop([...this.#supervised].filter(([name]) => !kept.has(name)));
    this.#supervised = new Map(
      [...wanted].map(([name, definition]) => [
        name,
        kept.get(name) ?? { definition, runner: this.#start(profiles, name) },
      ]),
    );
  }

  #stop(list: readonly [string, Supervised][]): void {
    for (const [name, { runner }] of list) {
      // A runner starts after the last of its name, so it also stops after it.
      const stopped: Promise<unknown> = runner.stop().then(() => {
        if (this.#stopping.get(name) === stopped) this.#stopping.delete(name);
      });
      this.#stopping.set(name, stopped);
    }
    this.#released = Promise.all([this.#released, ...list.map(([, { runner }]) => runner.released())]).then(
      () => {},
    );
  }

  #start(profiles: Profiles, name: string): Task | TaskGroup {
    const profile = profiles.get(name);
    const handler = this.#handlerOf(name) as Handler;
    // With `reconnect` the port watches for silence. The waiting and the next connection are the task's.
    const overrides = { reconnect: { waitForDevice: false }, [ONE_CONNECTION]: true };
    const options = {
      name,
      retry: backoffOf({ ...profile, reconnect: profile.reconnect || true }) as Backoff,
      // It may be given the device of any other, but another's handler that hangs must not hold it up.
      after: Promise.all([this.#released, this.#stopping.get(name)]),
      report: this.#report,
      open: (signal: AbortSignal, path?: string) =>
        profiles.open(name, { ...overrides, device: path, signal }),
      find: () => this.#devices.findAll(profile.device),
      watch: () => this.#devices.watch(profile.device),
      handler: (port: SerialPort, signal: AbortSignal) =>
        handler(port, { name, app: profiles.app(name), signal }),
    };
    return profiles.isMultiple(name) ? new TaskGroup(options) : new Task(options);
  }

  readonly #report: Report = (status, failure) =>
    queueMicrotask(() =>
      this.dispatchEvent(Object.assign(new Event("change"), { status, error: failure?.error })),
    );
}

function checkProfiles(action: string, profiles: Profiles): void {
  if (typeof profiles?.isEnabled === "function") return;
  const message = `${show(profiles)} is not allowed; use the result of \`await loadProfiles()\` or of defineProfiles.`;
  throw invalidOptions(action, { key: "profiles", message });
}

/** A handler that could never run is a mistake. A reload may still take its profile away. */
function lookUpIn(profiles: Profiles, handlers: Handlers): (name: string) => Handler | undefined {
  const refuse = (key: string, message: string): Error => invalidOptions("supervise", { key, message });
  // Not `isTable`, which is false for `import * as handlers`.
  const isObject = typeof handlers === "object" && handlers !== null && !Array.isArray(handlers);
  const entries = isObject ? Object.entries(handlers).filter(([, handler]) => handler !== undefined) : [];
  if (entries.length === 0)
    throw refuse(
      "handlers",
      `${show(handlers)} is not allowed; use a function, or functions by profile name in a plain object.`,
    );
  for (const [name, handler] of entries) {
    const key = childKey("handlers", name);
    if (typeof handler !== "function") throw refuse(key, `${show(handler)} is not allowed; use a function.`);
    if (profiles.get(name).device === undefined && profiles.isEnabled(name))
      throw refuse(key, `the profile ${show(name)} has no device. Give it one, or set enabled to false.`);
  }
  const byName = new Map(entries.map(([name, handler]) => [name, (handler as Handler).bind(handlers)]));
  return (name) => byName.get(name);
}
