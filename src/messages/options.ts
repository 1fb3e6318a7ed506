import { checkType, invalidOptions } from "../base/arguments.js";
import { show } from "../base/text.js";
import { checkDuration, checkWait } from "../base/waiting.js";
import { count } from "../port/for-messages.js";
import { immediate } from "./argument-checks.js";
import { asBuffer } from "./framings/scanning.js";

/** What a conversation sends. */
export type Message = string | Uint8Array | readonly number[];

/** A pattern sees text, one character for each byte, or a timed frame's `frame`. Other frames need a function. */
export type Match<Frame> = RegExp | ((frame: Frame) => boolean);

/** The options of a conversation, or of one call. */
export interface ConversationOptions {
  /**
   * Milliseconds for the whole reply, 1000 by default and never infinite. The message's time on the wire counts, but
   * the wait for earlier calls does not.
   */
  readonly timeout?: number | undefined;
  /**
   * Milliseconds without an accepted frame until `ETIMEDOUT`. With it, `timeout` has no default, not even the
   * conversation's. Without a `timeout`, a reply of over 100,000 frames or 16 MiB rejects with `ENOBUFS`.
   */
  readonly idleTimeout?: number | undefined;
  /** Rejects the call, running or waiting. A conversation's signal rejects every call and loop. */
  readonly signal?: AbortSignal | undefined;
  /**
   * How often to send again after a time-out, a wrong echo or a damaged reply, 0 by default. Each attempt has the
   * whole `timeout`. A disconnection, an abort or a failed write is never retried.
   */
  readonly retries?: number | undefined;
  /**
   * Milliseconds of silence needed before sending, 0 by default. If none begins within `timeout`, the call rejects
   * unsent.
   */
  readonly pause?: number | undefined;
  /**
   * As `pause`, but only after a call that was sent has failed, and 0 by default. A late reply meanwhile is
   * unclaimed, and half a frame left afterwards is a fragment. Without `settle` that half is kept, as its end may
   * still come, and can corrupt the next reply.
   */
  readonly settle?: number | undefined;
  /**
   * Whether sent bytes come back, as on some two-wire buses. They are removed before the reply, and a difference
   * rejects with `ERR_ECHO_MISMATCH`. An unfinished frame before the echo is a fragment.
   */
  readonly echo?: boolean | undefined;
  /**
   * Errors, traces and recordings show only the length of what is sent and received. Input stays hidden for one
   * `timeout` after the call, or until the next message. After a failure or a retry an echo may still come, so it
   * stays hidden until a later request has its own reply. The program itself still sees every frame and fragment.
   */
  readonly secret?: boolean | undefined;
}

/** The options of `send`. */
export interface SendOptions extends ConversationOptions {
  /** Skips the framing's `encode`. */
  readonly raw?: boolean | undefined;
}

/** The options of `request`. */
export interface RequestOptions<Frame> extends SendOptions {
  /**
   * Which frames belong to the reply, by default all. While a reply is owed, this and `until` are also tried after
   * the call has ended.
   */
  readonly accept?: Match<Frame> | undefined;
}

/** The options of `collect`. */
export interface CollectOptions<Frame> extends RequestOptions<Frame> {
  /** The reply's last frame, which is included whatever `accept` says. */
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
