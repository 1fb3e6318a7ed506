import { abortable } from "../../../base/waiting.js";
import type { Connection } from "../connection.js";
import type { Inbox } from "../inbox.js";
import {
  agrees,
  type Command,
  decodeMessage,
  encodeCommand,
  isControl,
  type Topic,
  type Value,
} from "./commands.js";
import { Negotiation } from "./negotiation.js";
import { Outbox } from "./outbox.js";
import { RemoteLines } from "./remote-lines.js";
import { TelnetParser } from "./telnet.js";

/** How long a server has to answer. */
export const ANSWER_MS = 3000;
/** The least wait for an answer that many servers never give. */
const BRIEF_MS = 500;
/** A differing answer may be a late one, or meant for another client, so the right one gets this long to follow. */
const CORRECTION_MS = 200;

export interface Answered extends Command {
  /** Undefined if none came in time. */
  readonly answer: Value | undefined;
}

interface Pending {
  readonly topic: Topic | "negotiation";
  readonly value?: Value | undefined;
  readonly settle: (answer: Value | undefined) => void;
  timer?: ReturnType<typeof setTimeout>;
  differing?: Value;
}

/** The client's side of RFC 2217. It pairs answers with commands, which the protocol does not number. */
export class Client {
  readonly lines: RemoteLines = new RemoteLines();
  readonly outbox: Outbox;
  readonly parser: TelnetParser;
  readonly #connection: Connection;
  readonly #inbox: Inbox;
  readonly #negotiation: Negotiation;
  readonly #ignoresControl: boolean;
  readonly #pending = new Set<Pending>();
  #roundTrip = 0;
  #suspended = false;
  #resume: (() => void) | undefined;

  constructor(connection: Connection, inbox: Inbox, ignoresControl: boolean) {
    this.#connection = connection;
    this.#inbox = inbox;
    this.#ignoresControl = ignoresControl;
    this.outbox = new Outbox(connection);
    this.#negotiation = new Negotiation(
      (bytes) => this.outbox.command(bytes),
      (agreed) => this.#answer("negotiation", agreed),
    );
    this.parser = new TelnetParser({
      data: (bytes) => inbox.append(bytes),
      negotiation: (verb, option) => this.#negotiation.receive(verb, option),
      subnegotiation: (bytes) => this.#receive(bytes),
    });
  }

  /** Milliseconds to wait for an answer that may well never come. */
  get briefLimit(): number {
    return Math.min(BRIEF_MS + 4 * this.#roundTrip, ANSWER_MS);
  }

  /** Whether the server speaks RFC 2217; undefined if it does not say. */
  async negotiate(signal: AbortSignal): Promise<Value | undefined> {
    const started = performance.now();
    const agreed = this.#expect({ topic: "negotiation" }, ANSWER_MS);
    this.#negotiation.begin();
    return abortable(agreed, signal).finally(() => {
      this.#roundTrip = performance.now() - started;
    });
  }

  /** Commands pass even while the server has suspended the flow, as one may be what frees it. */
  send(bytes: Uint8Array, onResume: () => void): number {
    if (!this.#suspended) return this.outbox.data(bytes);
    if (this.#resume === undefined)
      void this.#inbox.expect(new Promise<void>((resolve) => (this.#resume = resolve))).then(onResume);
    return 0;
  }

  /** Whether the address says not to wait for the answer to this. */
  ignores(topic: Topic): boolean {
    return this.#ignoresControl && isControl(topic);
  }

  /** Sends commands in one packet, and gives the answers that come in time. */
  ask(commands: readonly Command[], signal: AbortSignal, limit: number = ANSWER_MS): Promise<Answered[]> {
    const answers = commands.map(async (command) => {
      if (!this.ignores(command.topic)) return { ...command, answer: await this.#expect(command, limit) };
      if (command.value !== undefined) this.lines.update(command.topic, command.value);
      return { ...command, answer: undefined };
    });
    this.outbox.command(Buffer.concat(commands.map(encodeCommand)));
    return abortable(Promise.all(answers), signal);
  }

  #expect({ topic, value }: Pick<Pending, "topic" | "value">, limit: number): Promise<Value | undefined> {
    const { promise, resolve } = Promise.withResolvers<Value | undefined>();
    const pending: Pending = {
      topic,
      value,
      settle: (answer) => {
        clearTimeout(pending.timer);
        if (this.#pending.delete(pending)) resolve(answer);
      },
    };
    this.#pending.add(pending);
    this.#giveUpAfter(pending, limit);
    const answer = abortable(promise, this.#connection.over);
    return this.#inbox.expect(answer.finally(() => clearTimeout(pending.timer)));
  }

  #giveUpAfter(pending: Pending, limit: number): void {
    clearTimeout(pending.timer);
    pending.timer = setTimeout(() => {
      // So that a busy event loop is not taken for a silent server.
      this.#inbox.catchUp();
      pending.settle(pending.differing);
    }, limit).unref();
  }

  #receive(bytes: Uint8Array): void {
    const message = decodeMessage(bytes);
    if (message === undefined || this.ignores(message.topic)) return;
    const { topic, value } = message;
    if (topic === "suspend" || topic === "resume") this.#suspended = topic === "suspend";
    if (topic === "resume") {
      this.#resume?.();
      this.#resume = undefined;
    }
    this.lines.update(topic, value);
    if (this.#pending.size > 0) this.#answer(topic, value);
  }

  #answer(topic: Pending["topic"], answer: Value): void {
    const candidates = [...this.#pending].filter((pending) => pending.topic === topic);
    const answered = candidates.find(({ value }) => agrees(topic, value, answer));
    const contradicted = candidates.find(({ differing }) => differing === undefined);
    // What came before the answer was read by the server before the purge, and so is stale too.
    if (answered?.value === "input") this.#inbox.clear();
    if (answered) answered.settle(answer);
    else if (contradicted) {
      contradicted.differing = answer;
      this.#giveUpAfter(contradicted, CORRECTION_MS);
    }
  }
}
