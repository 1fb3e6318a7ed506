// What a port reports about itself: its events and its totals.
import type { TermiosError } from "../base/error.js";
import type { LineError } from "./reading/input-sink.js";

interface Details {
  /** The device has gone. It fires once, with or without `reconnect`. */
  disconnect: { readonly error: TermiosError };
  /** The device is back and set up. */
  reconnect: Record<never, never>;
  /** An attempt to reconnect has failed for a new reason. Time-outs and failed writes also give the latest reason. */
  reconnecterror: { readonly error: TermiosError };
  /**
   * Bytes were dropped: noise, a frame that failed its check, half a frame from before a reconnection, or input from
   * before the settings applied. `error` is `ERR_FRAME_TOO_LONG` or `ERR_LINE_ERROR` if a loop or a conversation went
   * on after one, and `ENOBUFS` if there was no room for an unclaimed frame or an earlier connection's input.
   */
  fragment: { readonly bytes: Uint8Array; readonly error?: TermiosError | undefined };
  /**
   * A break or a damaged byte came under `lineErrors: "mark"`, or an overrun under any value but `"fail"`. `cdc_acm`
   * cannot drop a damaged byte, so there it also fires under `"drop"`. An overrun can be reported before the gap has
   * been read.
   */
  lineerror: LineError;
}

/** The events for a port's `addEventListener`, each an `Event` with these members. */
export type PortEvents = { [Name in keyof Details]: Event & Details[Name] };

export type Emit = <Name extends keyof Details>(name: Name, details: Details[Name]) => void;

/** A function that takes the name of one of the `PortEvents`, and a listener for it. */
type Listening<Options> = <Name extends keyof PortEvents>(
  name: Name,
  listener: (event: PortEvents[Name]) => void,
  options?: Options,
) => void;

interface TypedTarget extends EventTarget {
  /** Adds a listener for one of the `PortEvents`. */
  addEventListener: Listening<Parameters<EventTarget["addEventListener"]>[2]> &
    EventTarget["addEventListener"];
  /** Removes a listener. */
  removeEventListener: Listening<Parameters<EventTarget["removeEventListener"]>[2]> &
    EventTarget["removeEventListener"];
}

/** `EventTarget` itself, with the types of the events. */
export const PortEventTarget = EventTarget as new () => TypedTarget;

/** Listeners run in a microtask of their own, so that they cannot find the port halfway through a change. */
export function emitterFor(target: EventTarget): Emit {
  return (name, details) =>
    queueMicrotask(() => target.dispatchEvent(Object.assign(new Event(name), details)));
}

/** A port's totals since `open`, through all reconnections. */
export interface PortStats {
  /** The bytes received, read or not. */
  readonly received: number;
  /** The bytes that the kernel has taken, as in `bytesWritten`. */
  readonly sent: number;
  /** When the last byte came, in milliseconds since the epoch. */
  readonly lastReceived: number | undefined;
  /** The calls that have timed out, and each unanswered attempt of a `Conversation`. */
  readonly timeouts: number;
  /** The breaks, damaged bytes and overruns that were reported. */
  readonly lineErrors: number;
  /** The `fragment` events. */
  readonly fragments: number;
  /** The `reconnect` events. */
  readonly reconnects: number;
}
