import { invalidOptions } from "../base/arguments.js";
import { show } from "../base/text.js";
import { checkDuration, checkWait } from "../base/waiting.js";
import { count } from "../port/for-messages.js";
import { checkType, immediate } from "./argument-checks.js";
import { asBuffer } from "./framings/scanning.js";

/** What a conversation sends: text, bytes, or a list of byte values. */
export type Message = string | Uint8Array | readonly number[];

/**
 * A test of a frame. A pattern is tried on text as it is, on bytes as one character for each, and on the `frame`
 * of a timed frame. Frames of any other kind need a function.
 */
export type Match<Frame> = RegExp | ((frame: Frame) => boolean);

/** The options of a conversation. Each can also be given to one call, or to `exclusive` for its steps. */
export interface ConversationOptions {
  /**
   * Milliseconds from the sending until the whole reply must be there, 1000 by default. It cannot be infinite.
   * The wait for earlier calls does not count, and frames that are not accepted do not restart it. The message's
   * own time on the wire does count.
   */
  readonly timeout?: number | undefined;
  /**
   * Milliseconds without an accepted frame after which the call rejects with `ETIMEDOUT`, for a `collect` whose
   * device reports progress. With it, `timeout` has no default, and one from the conversation does not apply
   * either. Without a `timeout`, a reply of over 100,000 frames or 16 MiB rejects with `ENOBUFS`.
   */
  readonly idleTimeout?: number | undefined;
  /**
   * Rejects the call with the signal's reason, whether it is running or waiting for its turn. A conversation's
   * signal does so for every call, and for the loop of unclaimed frames.
   */
  readonly signal?: AbortSignal | undefined;
  /**
   * How often to send again after a time-out, a wrong echo or a damaged reply, 0 by default. Each attempt has the
   * whole `timeout`. Nothing is sent again after a disconnection, an abort or a write that failed.
   */
  readonly retries?: number | undefined;
  /**
   * Milliseconds for which the line must have been silent before a message is sent, 0 by default. If no such
   * silence has begun within `timeout`, the call rejects with `ETIMEDOUT` and sends nothing. The silence is not
   * checked again if the message then has to wait behind `configure` or other output.
   */
  readonly pause?: number | undefined;
  /**
   * Milliseconds of silence to wait for after a call that was sent has failed, 0 by default. The failed call
   * rejects at once, and it is the next sending that waits, as for `pause`. A late reply that comes meanwhile is
   * unclaimed, and is not taken for the next. Half a frame that is left after the silence is a fragment. Without
   * `settle` it is kept, as its end may still come, and then it can spoil the next reply.
   */
  readonly settle?: number | undefined;
  /**
   * Whether every byte that is sent comes back, as on a two-wire bus whose receiver stays on. Exactly that many
   * bytes are then taken before the reply. If they differ, the call rejects with `ERR_ECHO_MISMATCH`. Input that
   * the framing has not yet decided on when the echo comes is a fragment.
   */
  readonly echo?: boolean | undefined;
  /**
   * Errors, traces and recordings show only the length of what is sent and received. Input stays hidden for one
   * `timeout` after the call, or until the next message if the call had its reply. If it failed or was retried, an echo
   * may still come, so input is hidden until a later request has had its own reply. Frames are not hidden from
   * the program, whether they are replies, unclaimed or fragments.
   */
  readonly secret?: boolean | undefined;
}

/** The options of `send`. */
export interface SendOptions extends ConversationOptions {
  /** Sends the message as it is, without the framing's `encode`: with no line end, for example. */
  readonly raw?: boolean | undefined;
}

/** The options of `request`. */
export interface RequestOptions<Frame> extends SendOptions {
  /**
   * Which frames belong to the reply. Without it, every frame does. The others are unclaimed. While a reply is
   * owed, this and `until` are also tried on frames that come after the call has ended.
   */
  readonly accept?: Match<Frame> | undefined;
}

/** The options of `collect`. */
export interface CollectOptions<Frame> extends RequestOptions<Frame> {
  /** Which frame is the last of the reply. It is part of the result, whatever `accept` says. */
  readonly until: Match<Frame>;
}

/** A conversation's options with nothing left out. */
export interface Settings {
  /** These two are infinite if they do not apply, but never both. */
  readonly timeout: number;
  readonly idleTimeout: number;
  readonly signal: AbortSignal | undefined;
  readonly retries: number;
  readonly pause: number;
  readonly settle: number;
  readonly echo: boolean;
  readonly secret: boolean;
}

export const DEFAULTS: Settings = {
  timeout: 1000,
  idleTimeout: Number.POSITIVE_INFINITY,
  signal: undefined,
  retries: 0,
  pause: 0,
  settle: 0,
  echo: false,
  secret: false,
};

export const CONVERSATION_KEYS: readonly string[] = [
  "retries",
  "pause",
  "settle",
  "echo",
  "idleTimeout",
  "secret",
];
export const SEND_KEYS: readonly string[] = [...CONVERSATION_KEYS, "raw"];
export const REQUEST_KEYS: readonly string[] = [...SEND_KEYS, "accept"];
export const COLLECT_KEYS: readonly string[] = [...REQUEST_KEYS, "until"];

/** Checks options, and lays them over those in force. Signals add up. */
export function settingsOf(
  action: string,
  base: Settings,
  options: SendOptions,
  keys: readonly string[],
): Settings {
  // A pattern has no keys, and so would pass for no options at all.
  if (options instanceof RegExp || typeof options === "function") {
    const message = "a pattern or a function goes inside the options, as in { accept: /^OK$/ }.";
    throw invalidOptions(action, { key: "", message });
  }
  checkWait(action, options, keys);
  const {
    idleTimeout = base.idleTimeout,
    timeout = options.idleTimeout === undefined ? base.timeout : Number.POSITIVE_INFINITY,
    retries = base.retries,
    pause = base.pause,
    settle = base.settle,
  } = options;
  const { echo = base.echo, secret = base.secret, raw = false } = options;
  if (options.timeout !== undefined) checkDuration(action, "timeout", timeout);
  if (options.idleTimeout !== undefined) checkDuration(action, "idleTimeout", idleTimeout);
  checkDuration(action, "pause", pause);
  checkDuration(action, "settle", settle);
  count("retries", retries, 0, action);
  checkType(action, "echo", echo, "boolean");
  checkType(action, "secret", secret, "boolean");
  checkType(action, "raw", raw, "boolean");
  const signal =
    base.signal && options.signal
      ? AbortSignal.any([base.signal, options.signal])
      : (options.signal ?? base.signal);
  return { timeout, idleTimeout, signal, retries, pause, settle, echo, secret };
}

export function testOf<Frame>(action: string, key: string, match: Match<Frame>): (frame: Frame) => boolean {
  if (typeof match === "function") return immediate(action, key, match);
  // Unlike `test`, `search` does not depend on where a pattern with the flag g last matched.
  if (match instanceof RegExp) return (frame) => textOf(action, key, frame).search(match) >= 0;
  throw invalidOptions(action, {
    key,
    message: `${show(match)} is not allowed; use a pattern such as /^OK$/, or a function.`,
  });
}

function textOf(action: string, key: string, frame: unknown): string {
  if (typeof frame === "string") return frame;
  if (frame instanceof Uint8Array) return asBuffer(frame).toString("latin1");
  if (typeof frame === "object" && frame !== null && "frame" in frame)
    return textOf(action, key, frame.frame);
  const message = `a pattern can test only text or bytes, and this frame is ${show(frame)}; use a function.`;
  throw invalidOptions(action, { key, message });
}
