import { pause } from "../../../base/waiting.js";
import type { ResolvedOptions } from "../../../options/index.js";
import {
  actionOfSetting,
  type InputSignal,
  OUTPUT_LINES,
  type SignalChange,
  type Signals,
} from "../../signals.js";
import type { Backlog, Capabilities, Setup, Transport } from "../../transport.js";
import { NetworkTransport } from "../network-transport.js";
import { LINE_SETTINGS, standing } from "../outcome.js";
import type { Report } from "../remote-state.js";
import { Client } from "./client.js";
import { commandRefused, notSpoken, turnedAway, unanswered } from "./errors.js";
import type { Question } from "./questions.js";
import { applySettings, commandsFor, readSettings, refusalsIn, unansweredIn } from "./settings.js";

/** What a server's driver may hold after the server has passed everything on. */
const UART_QUEUE = 4096;

/** A port behind an RFC 2217 server. All that it knows of the device is the server's word. */
export class Rfc2217Transport extends NetworkTransport implements Transport {
  readonly #client: Client = new Client(this.connection, this.inbox, () => this.onRoom());
  /** A break that is on: until it is turned off, or for a time. */
  #breaking: "held" | "timed" | undefined;
  #outputsAsked = false;

  readonly modemLines: Capabilities["modemLines"] = {
    get: (signal) => this.#getSignals(signal),
    set: (lines, signal) => this.#command(actionOfSetting(lines), commandsFor(OUTPUT_LINES, lines), signal),
    watch: (lines, signal) => this.#watchSignals(lines, signal),
  };

  readonly breaks: Capabilities["breaks"] = { set: (state, signal) => this.#setBreak(state, signal) };

  async open(connect: () => Promise<number>, setup: Setup): Promise<void> {
    const { path } = this;
    this.outcome = await this.#greet(connect, setup, () => applySettings(this.#client, { ...setup, path }));
  }

  inspect(
    connect: () => Promise<number>,
    options: ResolvedOptions | undefined,
    signal: AbortSignal,
  ): Promise<Report> {
    return this.#greet(connect, { signal }, () => readSettings(this.#client, options, signal));
  }

  protected async configure(setup: Setup): Promise<void> {
    if (commandsFor(LINE_SETTINGS, setup.asked).length > 0) await this.#letUartFinish(setup.signal);
    this.outcome = await applySettings(this.#client, { ...setup, path: this.path }, this.outcome);
  }

  protected discardInput(signal: AbortSignal): Promise<void> {
    this.inbox.clear();
    return this.inbox.holdUntil(this.#command("discard the input of", [this.#client.inputPurge], signal));
  }

  protected override async discardOutput(signal: AbortSignal): Promise<void> {
    // The purge travels behind the data, so it is of use only if that has all gone.
    if (this.connection.unsent() > 0) await super.discardOutput(signal);
    const purge: Question = { topic: "purge", value: "output", onAnswer: () => this.timeToSend(0) };
    await this.#command("discard the output of", [purge], signal);
  }

  protected override backlog(): Backlog {
    const backlog = super.backlog();
    return this.#breaking === "timed" ? { ...backlog, stallLimit: Number.POSITIVE_INFINITY } : backlog;
  }

  async #getSignals(signal: AbortSignal): Promise<Signals> {
    const { lines } = this.#client;
    await this.#learnInputs("read the modem lines of", signal);
    const unknown = OUTPUT_LINES.filter((name) => !this.#outputsAsked && lines.levels[name] === undefined);
    await this.#client.askBriefly(unknown, signal);
    this.#outputsAsked = true;
    return lines.levels as Signals;
  }

  async #watchSignals(
    lines: readonly InputSignal[],
    signal: AbortSignal,
  ): Promise<() => Promise<SignalChange>> {
    await this.#learnInputs("wait for the modem lines of", signal);
    const change = this.inbox.expect(this.#client.lines.nextChange(lines, signal));
    // Both begin now: a change must not be missed while the server is asked for DTR and RTS.
    const both = Promise.all([this.#getSignals(signal), change]);
    both.catch(() => {});
    return () => both.then(([outputs, inputs]) => ({ ...outputs, ...inputs }));
  }

  async #setBreak(state: number | boolean, signal: AbortSignal): Promise<void> {
    const turn = (value: boolean): Promise<void> =>
      this.#command("send a break on", [{ topic: "break", value }], signal);
    if (state !== false) await this.#letUartFinish(signal);
    this.#breaking = typeof state === "number" ? "timed" : "held";
    try {
      const turned = turn(state !== false);
      if (typeof state === "number") {
        // It ends on time, however late the answer to its start is.
        const failed = new AbortController();
        turned.catch((error: unknown) => failed.abort(error));
        await pause(state, AbortSignal.any([signal, failed.signal]));
        await turn(false);
      }
      await turned;
    } catch (error) {
      if (state !== false) this.#client.tell("break", false);
      this.#breaking = undefined;
      throw error;
    }
    if (state !== true) this.#breaking = undefined;
  }

  override async close(deadline?: AbortSignal): Promise<void> {
    if (this.#breaking) this.#client.tell("break", false);
    await super.close(deadline);
  }

  protected decode(bytes: Uint8Array): number {
    return this.#client.decode(bytes);
  }

  protected transmit(bytes: Uint8Array): number {
    return this.#client.send(bytes);
  }

  protected payloadAmong(count: number): number {
    return this.#client.outbox.payloadAmong(count);
  }

  protected override onRoom(): void {
    if (this.#client.outbox.flush()) super.onRoom();
  }

  /** Connects, agrees on RFC 2217, and then takes the first steps. */
  async #greet<Result>(
    connect: () => Promise<number>,
    { signal, again }: Pick<Setup, "signal" | "again">,
    firstSteps: () => Promise<Result>,
  ): Promise<Result> {
    await this.connection.open(await connect());
    try {
      const spoken = await this.#client.negotiate(signal);
      if (spoken) return await firstSteps();
      // A server that has spoken it before is more likely starting up, and a time-out is tried again.
      throw notSpoken(
        this.path,
        again && spoken === undefined ? "ETIMEDOUT" : "ERR_UNSUPPORTED",
        spoken === false,
      );
    } catch (error) {
      throw error === this.connection.over.reason ? turnedAway(this.path, this.inbox.bytes, error) : error;
    }
  }

  /** Commands that must be confirmed. */
  async #command(action: string, commands: readonly Question[], signal: AbortSignal): Promise<void> {
    const answers = await this.#client.ask(commands, signal);
    const refused = refusalsIn(commands, answers);
    if (refused.length > 0) throw commandRefused(action, this.path, refused);
    if (unansweredIn(commands, answers).length > 0)
      throw unanswered(action, this.path, this.#whyUnanswered());
    const confirmed = Object.fromEntries(commands.map(({ topic }) => [topic, true]));
    const { refused: earlier, unverified } = this.outcome;
    this.outcome = {
      ...this.outcome,
      refused: standing(earlier, confirmed),
      unverified: standing(unverified, confirmed),
    };
  }

  #whyUnanswered(): string {
    if (this.inbox.full) return "Its answer is behind input that has not been read.";
    if (this.backlog().bytes > 0 || this.timeToSend() > 0)
      return "The command is behind output that has not gone.";
    return "Some servers never answer this, and others do not when their port cannot do it.";
  }

  async #learnInputs(action: string, signal: AbortSignal): Promise<void> {
    const { lines } = this.#client;
    this.inbox.catchUp();
    if (!lines.knowsInputs) await this.#client.ask([{ topic: "modemState" }], signal);
    if (!lines.knowsInputs) throw this.unsupported(action, "the server does not report them");
  }

  /** A server acts on a command at once, even on bytes that are still in its UART, so their time is waited out. */
  async #letUartFinish(signal: AbortSignal): Promise<void> {
    const limit = this.timeToSend();
    if (limit > this.timeFor(UART_QUEUE)) {
      // Any answer shows that the server has passed on all that came before the question.
      await this.#client.ask([{ topic: "baudRate", limit }], signal);
    }
    const rest = this.timeToSend(UART_QUEUE);
    if (rest > 0) await pause(rest, signal);
  }
}
