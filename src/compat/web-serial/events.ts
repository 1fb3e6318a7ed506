// With a type for `this`, ports would not be assignable to the published types.
/** A listener, or null for none. */
type Handler = ((event: Event) => void) | null;
/** The arguments of the standard `addEventListener`. */
type Adding = Parameters<EventTarget["addEventListener"]>;
/** The arguments of the standard `removeEventListener`. */
type Removing = Parameters<EventTarget["removeEventListener"]>;
type ConnectionType = "connect" | "disconnect";

/** The classes are exported for `instanceof`. As in a browser, a program cannot construct them. */
export const CONSTRUCTOR_KEY: unique symbol = Symbol("constructor key");

const [NONE, CAPTURING_PHASE, AT_TARGET, BUBBLING_PHASE] = [0, 1, 2, 3];

/** Each event that is on its way, and whether a listener has stopped it. */
const dispatching = new WeakMap<Event, { stopped: boolean }>();

/**
 * What `serial` and its ports share. An event goes down from `serial` to a port and up again, as in a document.
 * Bun's targets have no parents, so each direction has its listeners on a hidden target of its own.
 */
export class ConnectionTarget extends EventTarget {
  readonly #parent: ConnectionTarget | undefined;
  readonly #capturing = new EventTarget();
  readonly #bubbling = new EventTarget();
  readonly #relays = new WeakMap<object, (event: Event) => void>();
  readonly #handlers = new Map<string, Handler>();
  readonly #callHandler = (event: Event): void => this.#handlers.get(event.type)?.call(this, event);

  constructor(key: typeof CONSTRUCTOR_KEY, parent?: ConnectionTarget) {
    if (key !== CONSTRUCTOR_KEY)
      throw new TypeError("Illegal constructor. Import `serial`, and ask it for ports with requestPort().");
    super();
    this.#parent = parent;
  }

  /** This function is called when a port arrives. */
  get onconnect(): Handler {
    return this.#get("connect");
  }

  set onconnect(handler: Handler) {
    this.#set("connect", handler);
  }

  /** This function is called when a port leaves. */
  get ondisconnect(): Handler {
    return this.#get("disconnect");
  }

  set ondisconnect(handler: Handler) {
    this.#set("disconnect", handler);
  }

  /** Adds a listener, which with `capture` on `serial` gets a port's event before the port does. */
  override addEventListener(...[type, listener, options]: Adding): void {
    if (listener) this.#listenersFor(options).addEventListener(type, this.#relayTo(listener), options);
  }

  /** Removes a listener that was added with the same `capture`. */
  override removeEventListener(...[type, listener, options]: Removing): void {
    if (listener) this.#listenersFor(options).removeEventListener(type, this.#relayTo(listener), options);
  }

  /** Sends an event through the capture, target and bubble phases, and returns false if a listener cancelled it. */
  override dispatchEvent(event: Event): boolean {
    if (!(event instanceof Event)) throw new TypeError("dispatchEvent takes an Event.");
    if (dispatching.has(event))
      throw new DOMException("The event is already being dispatched.", "InvalidStateError");
    const dispatch = { stopped: event.cancelBubble };
    dispatching.set(event, dispatch);
    const parent = this.#parent;
    const path = parent ? [this, parent] : [this];
    const visit = (currentTarget: ConnectionTarget, listeners: EventTarget, eventPhase: number): void => {
      if (dispatch.stopped) return;
      shadow(event, { currentTarget, eventPhase });
      listeners.dispatchEvent(event);
    };
    shadow(event, { target: this, srcElement: this, composedPath: () => [...path] });
    if (parent) visit(parent, parent.#capturing, CAPTURING_PHASE);
    visit(this, this.#capturing, AT_TARGET);
    visit(this, this.#bubbling, AT_TARGET);
    if (parent && event.bubbles) visit(parent, parent.#bubbling, BUBBLING_PHASE);
    shadow(event, { currentTarget: null, eventPhase: NONE, composedPath: () => [] });
    dispatching.delete(event);
    return !event.defaultPrevented;
  }

  #listenersFor(options: Adding[2]): EventTarget {
    return (typeof options === "object" ? options?.capture : options) ? this.#capturing : this.#bubbling;
  }

  /** The same function each time, so that the hidden target knows a listener that is added twice or removed. */
  #relayTo(listener: NonNullable<Adding[1]>): (event: Event) => void {
    return this.#relays.getOrInsertComputed(listener, () => (event) => {
      try {
        if (typeof listener === "function") listener.call(this, event);
        else listener.handleEvent(event);
      } finally {
        // The hidden target clears the flag when it is done.
        const dispatch = dispatching.get(event);
        if (dispatch && event.cancelBubble) dispatch.stopped = true;
      }
    });
  }

  #get(type: ConnectionType): Handler {
    return this.#handlers.get(type) ?? null;
  }

  #set(type: ConnectionType, handler: Handler): void {
    const callable = typeof handler === "function";
    this.#handlers.set(type, callable ? handler : null);
    if (callable) this.addEventListener(type, this.#callHandler);
    else this.removeEventListener(type, this.#callHandler);
  }
}

/** Overrides the event's properties that would expose the hidden targets. */
function shadow(event: Event, members: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(members))
    Object.defineProperty(event, name, { value, configurable: true });
}
