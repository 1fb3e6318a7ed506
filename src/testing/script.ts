import { checkOptions, invalidOptions, LONGEST_TIMER } from "../base/arguments.js";
import { show } from "../base/text.js";
import { NO_OPTIONS, pause } from "../base/waiting.js";
import { bytesOf } from "../port/for-testing.js";
import type { Data } from "./data.js";
import type { FarEnd } from "./far-end.js";

/** What a device answers: text, bytes, or a function of the request's match, which may return nothing. */
export type Reply = Data | ((match: RegExpExecArray) => Data | undefined | Promise<Data | undefined>);

/** The options of `reply`. */
export interface ReplyOptions {
  /** Milliseconds to wait before answering. */
  readonly delay?: number | undefined;
  /** How many requests this rule answers. All, if left out. */
  readonly times?: number | undefined;
}

interface Rule {
  readonly pattern: RegExp;
  readonly reply: Reply;
  readonly delay: number;
  times: number;
}

const ACTION = "script a reply";
/** Beyond this, requests stay in the input, and in the end the port's writes wait. */
const MAX_PENDING = 1024;
const optionsSchema = {
  type: "object",
  properties: {
    delay: { type: "integer", minimum: 0, maximum: LONGEST_TIMER },
    times: { type: "integer", minimum: 1, maximum: Number.MAX_SAFE_INTEGER },
  },
} as const;

/** Takes requests from a device's input and answers them in order. */
export class Script {
  readonly #far: FarEnd;
  readonly #rules = new Set<Rule>();
  #answered: Promise<void> = Promise.resolve();
  #pending = 0;

  constructor(far: FarEnd) {
    this.#far = far;
  }

  add(request: Data | RegExp, reply: Reply, options: ReplyOptions): void {
    checkOptions(ACTION, optionsSchema, options);
    const { delay = 0, times = Number.POSITIVE_INFINITY } = options;
    const fixed = typeof reply === "function" ? reply : new Uint8Array(bytesOf(reply, ACTION, "reply"));
    this.#rules.add({ pattern: patternOf(request), reply: fixed, delay, times });
    this.#catchUp();
  }

  advance(): void {
    const { input } = this.#far.reader;
    if (this.#rules.size === 0) return;
    let text = input.text(input.length, "latin1");
    while (this.#pending < MAX_PENDING) {
      // What came before an unplug is left to reads, and goes with the next request.
      const stale = (input.boundaries.at(-1)?.position ?? input.position) - input.position;
      const found = this.#firstRequest(text.slice(stale));
      if (found === undefined) return;
      const { rule, match, end } = found;
      input.boundaries.length = 0;
      input.skip(stale + end);
      text = text.slice(stale + end);
      if (--rule.times === 0) this.#rules.delete(rule);
      this.#queueReply(rule, match);
    }
  }

  /** The request that is complete first, so that the way the bytes were cut into chunks does not matter. */
  #firstRequest(text: string): { rule: Rule; match: RegExpExecArray; end: number } | undefined {
    let first: { rule: Rule; match: RegExpExecArray; end: number } | undefined;
    for (const rule of this.#rules) {
      const match = rule.pattern.exec(text);
      if (!match?.[0]) continue;
      const end = match.index + match[0].length;
      if (first === undefined || end < first.end) first = { rule, match, end };
    }
    return first;
  }

  #queueReply(rule: Rule, match: RegExpExecArray): void {
    const { signal } = this.#far.plugged;
    this.#pending++;
    this.#answered = this.#answered
      .then(() => this.#answer(rule, match, signal))
      .catch((error: unknown) => {
        // A fault in the user's function must fail their test, and not pass for a silent device.
        if (!signal.aborted || (error as { path?: unknown })?.path !== this.#far.path) reportError(error);
      })
      .then(() => {
        if (this.#pending-- === MAX_PENDING) this.#catchUp();
      });
  }

  async #answer({ reply, delay }: Rule, match: RegExpExecArray, plugged: AbortSignal): Promise<void> {
    if (delay > 0) await pause(delay, plugged);
    if (plugged.aborted) return;
    const data = typeof reply === "function" ? await reply(match) : reply;
    if (data === undefined || plugged.aborted) return;
    await this.#far.write(bytesOf(data, "send a reply", "reply"), NO_OPTIONS);
  }

  #catchUp(): void {
    this.advance();
    this.#far.reader.fill();
  }
}

/** Patterns see one character for each byte. */
function patternOf(request: Data | RegExp): RegExp {
  const pattern =
    request instanceof RegExp
      ? new RegExp(request.source, request.flags.replace(/[gy]/g, ""))
      : new RegExp(
          Buffer.from(bytesOf(request, ACTION, "request"))
            .toString("hex")
            .replace(/../g, "\\x$&"),
        );
  if (!pattern.test("")) return pattern;
  const shown = request instanceof RegExp ? show(String(request)) : "an empty request";
  throw invalidOptions(ACTION, { key: "request", message: `${shown} matches before any byte has come.` });
}
