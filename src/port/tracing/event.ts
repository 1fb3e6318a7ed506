import type { LineErrorKind, RefusedSetting, TermiosError, UnverifiedSetting } from "../../base/error.js";
import type { PortSettings } from "../../options/index.js";
import type { OutputSignals, Signals } from "../../transport/index.js";

/** What a `TraceEvent` tells. Branch on `type`. */
export type TraceDetails =
  | {
      /** The port has handed bytes to the kernel, or taken them from it. The subscriber may keep `bytes`. */
      readonly type: "sent" | "received";
      readonly bytes: Uint8Array;
      /** The bytes belong to a `secret` exchange, and have been replaced by as many zeros. */
      readonly secret?: true;
    }
  | {
      /** The port has been opened, or opened again, or `configure` has changed it. */
      readonly type: "open" | "configure";
      readonly settings: PortSettings;
      readonly refused: readonly RefusedSetting[];
      readonly unverified: readonly UnverifiedSetting[];
    }
  | {
      /** The program has changed output lines. */
      readonly type: "setSignals";
      readonly signals: OutputSignals;
    }
  | {
      /** The program has read the modem lines, or has waited for one to change. */
      readonly type: "signals";
      readonly signals: Signals;
    }
  | {
      /** The program has sent a break. */
      readonly type: "break";
      readonly milliseconds: number;
    }
  | {
      /** The program has dropped unread or unsent bytes. */
      readonly type: "discard";
      readonly direction: "input" | "output" | "both";
    }
  | {
      /** A break, a damaged byte or an overrun has come. */
      readonly type: "lineerror";
      readonly kind: LineErrorKind;
    }
  | {
      /** A call has failed, or the device has gone. */
      readonly type: "error";
      readonly error: TermiosError;
    }
  | {
      /** The port has been closed. */
      readonly type: "close";
    };

/**
 * What every port of the process publishes on the `node:diagnostics_channel` named `bun-termios`. Subscribers run
 * in a microtask after the event, in order, and may call anything.
 *
 * @example
 * ```ts
 * import { subscribe } from "node:diagnostics_channel";
 * import type { TraceEvent } from "bun-termios";
 *
 * subscribe("bun-termios", (message) => {
 *   const event = message as TraceEvent;
 *   if (event.type === "sent") console.log(event.path, event.bytes);
 * });
 * ```
 */
export type TraceEvent = TraceDetails & {
  /** The path or URL of the port. */
  readonly path: string;
  /** The name of the profile that the port was opened from, if any. */
  readonly profile?: string;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
};
