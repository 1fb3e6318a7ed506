// What a port reports about itself: its events and its totals.
import type { TermiosError } from "../base/error.js";
import type { LineError } from "./reading/input-sink.js";

interface Details {
  /** The device has gone. This fires once for each disconnection, with or without `reconnect`. */
  disconnect: { readonly error: TermiosError };
  /** The device is back, and has been set up. `port.path` may have changed. */
  reconnect: Record<never, never>;
  /**
   * An attempt to reconnect has failed, for another reason than the attempt before it. While the device is
   * away, the latest reason is also in the message of a time-out and of a failed write.
   */
  reconnecterror: { readonly error: TermiosError };
  /**
   * Bytes that belong to no frame have been dropped. They are noise, a frame that failed its check, half a
   * frame from before a reconnection, or input that came just before the port's settings were in place.
   * `error` is there if `frames` or a `Conversation` went on after `ERR_FRAME_TOO_LONG` or `ERR_LINE_ERROR`,
   * and is `ENOBUFS` for an unclaimed frame, or unread input from before a reconnection, that had no room.
   */
  fragment: { readonly bytes: Uint8Array; readonly error?: TermiosError | undefined };
  /**
   * A break or a damaged byte has come under `lineErrors: "mark"`, or an overrun under any value but
   * `"fail"`. On `cdc_acm`, which cannot drop a damaged byte, it also fires for one under `"drop"`. An
   * overrun is reported when the driver's counter rises, which can be before the gap has been read.
   */
  lineerror: LineError;
}

/**
 * The events of a `SerialPort`, by name. Each is an `Event` with the members that are shown. Listening does
 * not keep the process alive.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 *
 * const port = await SerialPort.open("/dev/ttyUSB0", { baudRate: 9600, reconnect: true });
 * port.addEventListener("disconnect", ({ error }) => console.warn(error.message));
 * ```
 */
export type PortEvents = { [Name in keyof Details]: Event & Details[Name] };

export type Emit = <Name extends keyof Details>(name: Name, details: Details[Name]) => void;

/** A function that takes the name of one of the `PortEvents`, and a listener for it. */
type Listening<Options> = <Name extends keyof PortEvents>(
  name: Name,
  listener: (event: PortEvents[Name]) => void,
  options?: Options,
) => void;

interface TypedTarget extends EventTarget {
  /**
   * Adds a listener for one of the `PortEvents`: `disconnect`, `reconnect`, `reconnecterror`, `fragment` or
   * `lineerror`.
   */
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
  /** The bytes received, whether or not they have been read. */
  readonly received: number;
  /** The bytes that the kernel has taken, as in `bytesWritten`. */
  readonly sent: number;
  /** When the last byte came, in milliseconds since the epoch. It is undefined until one has. */
  readonly lastReceived: number | undefined;
  /** The calls that have timed out, and each unanswered attempt of a `Conversation`. */
  readonly timeouts: number;
  /** The breaks, damaged bytes and overruns that the port was told of. See the option `lineErrors`. */
  readonly lineErrors: number;
  /** The `fragment` events. */
  readonly fragments: number;
  /** The `reconnect` events. */
  readonly reconnects: number;
}
