import type { PortStats, SerialPort } from "../../port/index.js";
import type { Profiles } from "../profiles.js";

/** What a handler is given beside its port. */
export interface HandlerContext<Name extends string = string, App = unknown> {
  /** The name of the profile. */
  readonly name: Name;
  /** The profile's `app`. */
  readonly app: App;
  /** Aborted when the device goes, when the profile is stopped, and once the handler has ended. */
  readonly signal: AbortSignal;
}

/** Serves one connection. The port is closed for it when it returns or throws. */
export type Handler<Name extends string = string, App = unknown> = (
  port: SerialPort,
  context: HandlerContext<Name, App>,
) => unknown;

/** How one handler is doing. It is plain data, and a key that does not apply is absent. */
export interface HandlerStatus<Name extends string = string> {
  /** The name of the profile, which the devices of a `multiple` one share. */
  readonly name: Name;
  /** The path or URL of its port, once that is known. */
  readonly path?: string;
  /** It is `waiting` for its device or for a restart. It is `done` once it has returned or has been stopped. */
  readonly state: "waiting" | "running" | "done" | "failed";
  /** When it entered that state, in milliseconds since the epoch. */
  readonly since: number;
  /** How often the handler has been called again, after a throw or a disconnection. */
  readonly restarts: number;
  /** Why it is waiting or has failed. With `done`, it says that the last output could not be sent. */
  readonly error?: { readonly code?: string; readonly message: string };
  /** The sum of `port.stats` over its connections. */
  readonly stats: PortStats;
}

/** The `change` event: a handler's `state` has changed, or the reason why it waits. */
export interface SupervisorEvent<Name extends string = string> extends Event {
  /** The status of that handler. */
  readonly status: HandlerStatus<Name>;
  /** What was thrown, with its stack, where `status.error` has only its code and message. */
  readonly error: unknown;
}

/** The running handlers of `supervise`. */
export interface Supervisor<Loaded extends Profiles = Profiles> extends EventTarget, AsyncDisposable {
  /** The status of each handler, in the order of the profiles. */
  status(): HandlerStatus<Loaded["names"][number]>[];
  /**
   * Stops profiles that are gone or disabled, restarts those whose options or `app` changed, and starts new ones.
   * Others stay as they are, even if `done` or `failed`. It resolves once the old handlers have stopped. A new one
   * starts after its own old one, and once all the old ports have closed, so profiles can swap devices. An `app` is
   * compared as it is written, and the one at the top of the file restarts nothing.
   */
  reload(profiles: Loaded): Promise<void>;
  /**
   * Aborts each handler's signal, and closes its port in the next turn of the event loop. It waits 2 s at most for
   * output and handlers, never rejects, and may be repeated. A handler that awaits it takes all of those 2 s.
   */
  close(): Promise<void>;
  /** Adds a listener for `change`. It runs in a microtask of its own, and may call any method. */
  addEventListener: ChangeListening<Loaded> & EventTarget["addEventListener"];
  /** Removes a listener. */
  removeEventListener: ChangeListening<Loaded> & EventTarget["removeEventListener"];
}

/** A function that takes the name `change`, and a listener for it. */
type ChangeListening<Loaded extends Profiles> = (
  name: "change",
  listener: (event: SupervisorEvent<Loaded["names"][number]>) => void,
  options?: Parameters<EventTarget["addEventListener"]>[2],
) => void;
