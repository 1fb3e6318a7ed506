import { invalidOptions } from "../base/arguments.js";
import { bytesOf, type Framing } from "../port/for-messages.js";
import type { Exchange, Exchanger } from "./exchanger.js";
import {
  COLLECT_KEYS,
  type CollectOptions,
  type Message,
  REQUEST_KEYS,
  type RequestOptions,
  SEND_KEYS,
  type SendOptions,
  type Settings,
  settingsOf,
  testOf,
} from "./options.js";
import type { TurnQueue } from "./turn-queue.js";

/** A conversation's calls for one `exclusive` task, until it ends. */
export interface Turn<Frame> {
  /** As the conversation's `request`. */
  request(message: Message, options?: RequestOptions<Frame>): Promise<Frame>;
  /** As the conversation's `collect`. */
  collect(message: Message, options: CollectOptions<Frame>): Promise<Frame[]>;
  /** As the conversation's `send`. */
  send(message: Message, options?: SendOptions): Promise<void>;
}

/** Where calls go, and under which settings. */
export interface Route<Frame> {
  readonly exchanger: Pick<Exchanger<Frame>, "run">;
  readonly framing: Framing<Frame>;
  readonly queue: TurnQueue;
  readonly settings: Settings;
  /** Throws if no call may be made from here now. */
  readonly admit: (action: string) => void;
}

const ANY = (): boolean => true;

/** The three calls, which a conversation and its exclusive turns have alike but queue apart. */
export function turnOn<Frame>({
  exchanger,
  framing,
  queue,
  settings: base,
  admit,
}: Route<Frame>): Turn<Frame> {
  function call<Options extends SendOptions, Result>(
    action: string,
    keys: readonly string[],
    message: Message,
    options: Options,
    replyOf: (action: string, options: Options) => Pick<Exchange<Frame>, "belongs" | "ends">,
    resultOf: (frames: Frame[]) => Result,
  ): Promise<Result> {
    try {
      admit(action);
      const settings = settingsOf(action, base, options, keys);
      const { belongs, ends } = replyOf(action, options);
      const bytes = (settings.secret ? encodeSecret : encode)(
        action,
        message,
        options.raw ? undefined : framing,
      );
      const limit = Math.min(settings.timeout, settings.idleTimeout);
      return exchanger.run(queue, { bytes, settings, limit, belongs, ends }, resultOf);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  return {
    request: (message, options = {}) =>
      call("make a request", REQUEST_KEYS, message, options, oneFrame, (frames) => frames[0] as Frame),
    collect: (message, options) =>
      call("collect a reply", COLLECT_KEYS, message, options ?? {}, manyFrames, (frames) => frames),
    send: (message, options = {}) => call("send", SEND_KEYS, message, options, noFrames, () => {}),
  };
}

function noFrames(): object {
  return {};
}

function oneFrame<Frame>(
  action: string,
  { accept = ANY }: RequestOptions<Frame>,
): Pick<Exchange<Frame>, "ends"> {
  return { ends: testOf(action, "accept", accept) };
}

function manyFrames<Frame>(
  action: string,
  { accept = ANY, until }: CollectOptions<Frame>,
): Pick<Exchange<Frame>, "belongs" | "ends"> {
  return { belongs: testOf(action, "accept", accept), ends: testOf(action, "until", until) };
}

/** Bytes of their own, since the caller may reuse its buffer while the message waits for its turn. */
function encode(action: string, message: Message, framing: Framing<unknown> | undefined): Uint8Array {
  const given = typeof message === "string" ? message : bytesOf(message, action, "message");
  const encoded = framing?.encode ? framing.encode(given) : given;
  return typeof encoded === "string"
    ? Buffer.from(encoded)
    : new Uint8Array(bytesOf(encoded, action, "encode's result"));
}

/** What `encode` throws may quote the message. */
function encodeSecret(action: string, message: Message, framing: Framing<unknown> | undefined): Uint8Array {
  try {
    return encode(action, message, framing);
  } catch {
    throw invalidOptions(action, {
      key: "message",
      message: "it cannot be encoded. Leave out `secret` to see why.",
    });
  }
}
