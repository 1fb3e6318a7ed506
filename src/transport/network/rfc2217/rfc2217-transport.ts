import { defined } from "../../../base/arguments.js";
import { cannot } from "../../../base/error.js";
import { LARGEST_PAGE } from "../../../base/page.js";
import { show } from "../../../base/text.js";
import { pause } from "../../../base/waiting.js";
import type { ResolvedOptions } from "../../../options/index.js";
import { describeRefusals } from "../../../termios/fields.js";
import { actionOfSetting, OUTPUT_LINES, type Signals } from "../../signals.js";
import type { Backlog, Capabilities, Setup } from "../../transport.js";
import type { RemotePortState } from "../remote-state.js";
import { TcpTransport } from "../tcp-transport.js";
import { LINE_SETTINGS, type LineSetting, updated } from "../unsent-settings.js";
import { ANSWER_MS, Client } from "./client.js";
import { type Command, encodeCommand } from "./commands.js";
import { applySettings, commandsFor, PURGE_INPUT, refusalsIn, settingsIn } from "./settings.js";

/** What a server's driver may hold after the server has passed everything on: a page of the server's machine. */
const UART_QUEUE = LARGEST_PAGE;

/** A port behind an RFC 2217 server. All that it knows of the device is the server's word. */
export class Rfc2217Transport extends TcpTransport {
  readonly #client = new Client(this.connection, this.inbox, this.endpoint.ignoresControl === true);
  /** A break that is on: until it is turned off, or for a time. */
  #breaking: "held" | "timed" | undefined;
  #outputsAsked = false;

  readonly modemLines: Capabilities["modemLines"] = {
    get: async (signal) => {
      await this.#requireInputs("read the modem lines of", signal);
      return this.#signals(signal);
    },
    set: (lines, signal) => this.#command(actionOfSetting(lines), commandsFor(OUTPUT_LINES, lines), signal),
    watch: async (lines, signal) => {
      await this.#requireInputs("wait for the modem lines of", signal);
      // Both begin now: a change must not be missed while the server is asked for DTR and RTS.
      const change = this.inbox.expect(this.#client.lines.nextChange(lines, signal));
      const both = Promise.all([change, this.#withOutputs(signal)]);
      both.catch(() => {});
      return () => both.then(async ([inputs]) => ({ ...(await this.#signals(signal)), ...inputs }));
    },
  };

  readonly breaks: Capabilities["breaks"] = { set: (state, signal) => this.#setBreak(state, signal) };

  override async open(setup: Setup): Promise<void> {
    this.settings.current = await this.#negotiate(setup, () => applySettings(this.#client, this.path, setup));
  }

  /** Asks for everything, and changes nothing. */
  override inspect(signal: AbortSignal, options?: ResolvedOptions): Promise<RemotePortState> {
    const client = this.#client;
    return this.#negotiate({ signal }, async () => {
      const answers = await client.ask(
        LINE_SETTINGS.map((topic) => ({ topic })),
        signal,
      );
      if (!client.lines.knowsInputs) await client.ask([{ topic: "modemState" }], signal, client.briefLimit);
      const signals = await this.#withOutputs(signal);
      return defined({
        path: this.path,
        protocol: "rfc2217",
        settings: settingsIn(answers),
        signals: Object.keys(signals).length > 0 ? signals : undefined,
        differences:
          options &&
          refusalsIn(answers.map((each) => ({ ...each, value: options[each.topic as LineSetting] }))),
      }) as RemotePortState;
    });
  }

  override close(deadline?: AbortSignal): Promise<void> {
    this.#endBreak();
    return super.close(deadline);
  }

  protected override async configure(setup: Setup): Promise<void> {
    if (commandsFor(LINE_SETTINGS, setup.asked).length > 0) await this.#letUartFinish(setup.signal);
    this.settings.current = await applySettings(this.#client, this.path, setup, this.settings.current);
  }

  protected override discardInput(signal: AbortSignal): Promise<void> {
    this.inbox.clear();
    return this.inbox.holdUntil(this.#command("discard the input of", [PURGE_INPUT], signal));
  }

  protected override async discardOutput(signal: AbortSignal): Promise<void> {
    // The purge travels behind the data, so it is of use only if that has all gone.
    if (this.connection.unsent() > 0) await super.discardOutput(signal);
    await this.#command("discard the output of", [{ topic: "purge", value: "output" }], signal);
    this.timeToSend(0);
  }

  protected override backlog(): Backlog {
    const backlog = super.backlog();
    return this.#breaking === "timed" ? { ...backlog, stallLimit: Number.POSITIVE_INFINITY } : backlog;
  }

  protected override decode(bytes: Uint8Array): number {
    return this.#client.parser.push(bytes);
  }

  protected override transmit(bytes: Uint8Array): number {
    return this.#client.send(bytes, () => this.onRoom());
  }

  protected override payloadAmong(count: number): number {
    return this.#client.outbox.payloadAmong(count);
  }

  protected override onRoom(): void {
    if (this.#client.outbox.flush()) super.onRoom();
  }

  /** Connects, agrees on RFC 2217, and then takes the first steps. */
  async #negotiate<Result>(
    { signal, again }: Pick<Setup, "signal" | "again">,
    firstSteps: () => Promise<Result>,
  ): Promise<Result> {
    await this.connect(signal);
    try {
      const agreed = await this.#client.negotiate(signal);
      if (agreed) return await firstSteps();
      const what =
        agreed === false
          ? "the server speaks Telnet, but refuses RFC 2217"
          : `the server did not answer as an RFC 2217 server within ${ANSWER_MS} ms`;
      const raw = this.path.replace(/^\w+([^?]*).*/s, "tcp$1");
      const why = `${what}. If it is a raw port, use ${raw}. Otherwise switch RFC 2217 on in the server`;
      // A server that has spoken it before is more likely starting up, and a time-out is tried again.
      throw cannot(again && agreed === undefined ? "ETIMEDOUT" : "ERR_UNSUPPORTED", "open", this.path, why);
    } catch (cause) {
      if (cause !== this.connection.over.reason) throw cause;
      // A server that cannot serve says why in plain text, as ser2net's "Port already in use", and hangs up.
      const text = /[^\r\n]*$/.exec(new TextDecoder().decode(this.inbox.bytes.subarray(-80)).trim())?.[0];
      const why = text
        ? `It said ${show(text)}`
        : "It may have another client, or its serial device may be missing";
      throw cannot("ECONNRESET", "open", this.path, `the server ended the connection at once. ${why}`, {
        cause,
      });
    }
  }

  /** Commands that must be confirmed. */
  async #command(action: string, commands: readonly Command[], signal: AbortSignal): Promise<void> {
    const answers = (await this.#client.ask(commands, signal)).filter(
      ({ topic }) => !this.#client.ignores(topic),
    );
    const refused = refusalsIn(answers);
    if (refused.length > 0)
      throw cannot(
        "ERR_SETTINGS_REFUSED",
        action,
        this.path,
        `the server refused ${describeRefusals(refused)}`,
        {
          refused,
        },
      );
    if (answers.some(({ answer }) => answer === undefined)) {
      const why = `the server did not confirm it within ${ANSWER_MS} ms, so it may or may not take effect.`;
      throw cannot("ETIMEDOUT", action, this.path, `${why} ${this.#whyUnanswered(commands)}`);
    }
    const { current } = this.settings;
    const confirmed = answers.map(({ topic }) => topic);
    this.settings.current = updated(current, confirmed, { settings: current.settings });
  }

  #whyUnanswered([command]: readonly Command[]): string {
    if (this.inbox.full) return "Its answer is queued behind unread input";
    if (this.backlog().bytes > 0 || this.timeToSend() > 0)
      return "The command is queued behind unsent output";
    const remedy =
      command?.topic === "purge"
        ? ""
        : ". If this one applies commands without answering, end its address with ?ign_set_control";
    return `Some servers never answer this, and others do not when their port cannot do it${remedy}`;
  }

  async #requireInputs(action: string, signal: AbortSignal): Promise<void> {
    const { lines } = this.#client;
    this.inbox.catchUp();
    if (!lines.knowsInputs) await this.#client.ask([{ topic: "modemState" }], signal);
    if (!lines.knowsInputs)
      throw cannot("ERR_UNSUPPORTED", action, this.path, "the server does not report them");
  }

  /** DTR and RTS that could not be asked for count as on, which is how opening a port leaves them. */
  async #signals(signal: AbortSignal): Promise<Signals> {
    const levels = await this.#withOutputs(signal);
    return (this.#outputsAsked ? levels : { dtr: true, rts: true, ...levels }) as Signals;
  }

  /** ser2net 4.5.1 to 4.6.5 crashes if it is asked for DTR or RTS of a port that has no modem lines. */
  async #withOutputs(signal: AbortSignal): Promise<Partial<Signals>> {
    const { lines, briefLimit } = this.#client;
    if (lines.exist && !this.#outputsAsked) {
      const unknown = OUTPUT_LINES.filter((name) => lines.levels[name] === undefined);
      await this.#client.ask(
        unknown.map((topic) => ({ topic })),
        signal,
        briefLimit,
      );
      this.#outputsAsked = true;
    }
    return lines.levels;
  }

  async #setBreak(state: number | boolean, signal: AbortSignal): Promise<void> {
    const turn = (value: boolean): Promise<void> =>
      this.#command("send a break on", [{ topic: "break", value }], signal);
    if (state === false) {
      this.#breaking = undefined;
      return turn(false);
    }
    await this.#letUartFinish(signal);
    this.#breaking = state === true ? "held" : "timed";
    try {
      const started = turn(true);
      if (state === true) return await started;
      // It ends on time, however late the answer to its start is.
      const failed = new AbortController();
      started.catch((error: unknown) => failed.abort(error));
      await pause(state, AbortSignal.any([signal, failed.signal]));
      await Promise.all([turn(false), started]);
      this.#breaking = undefined;
    } catch (error) {
      this.#endBreak();
      throw error;
    }
  }

  /** Without waiting for the answer. */
  #endBreak(): void {
    if (this.#breaking) this.#client.outbox.command(encodeCommand({ topic: "break", value: false }));
    this.#breaking = undefined;
  }

  /** A server acts on a command at once, even on bytes that are still in its UART, so their time is waited out. */
  async #letUartFinish(signal: AbortSignal): Promise<void> {
    const limit = this.timeToSend();
    // Any answer shows that the server has passed on all that came before the question.
    if (limit > this.timeFor(UART_QUEUE)) await this.#client.ask([{ topic: "baudRate" }], signal, limit);
    const rest = this.timeToSend(UART_QUEUE);
    if (rest > 0) await pause(rest, signal);
  }
}
