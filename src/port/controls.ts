import { checkOptions, checkType, defined, invalidOptions } from "../base/arguments.js";
import { cannot, portError, TermiosError } from "../base/error.js";
import type { Schema } from "../base/schema-check.js";
import { show } from "../base/text.js";
import {
  abortable,
  checkDuration,
  checkWait,
  NO_OPTIONS,
  timedOut,
  type WaitOptions,
  withDeadline,
} from "../base/waiting.js";
import { type LineOptions, lineSchema, withoutMode } from "../options/index.js";
import { keepingAlive } from "../sys/keep-alive.js";
import {
  actionOfSetting,
  type Capabilities,
  type Counters,
  INPUT_SIGNALS,
  type InputSignal,
  type OutputSignals,
  type SignalChange,
  type Signals,
  type Transport,
} from "../transport/index.js";
import { type Borrower, lendTo } from "./lending.js";
import type { Session } from "./session.js";

/** The options of `waitForSignals`. */
export interface WaitForSignalsOptions extends WaitOptions {
  /** The lines to watch; all four by default. */
  readonly lines?: readonly InputSignal[] | undefined;
}

/** Which way's bytes `discard` drops. */
export type Direction = "input" | "output" | "both";

const FLAG: Schema = { type: "boolean" };
const SIGNALS: Schema = { type: "object", properties: { dtr: FLAG, rts: FLAG, break: FLAG } };
const DIRECTION: Schema = { enum: ["input", "output", "both"] };

type Task<Result> = (signal: AbortSignal) => Promise<Result>;

/** Line control. What acts on the output queues behind it; the modem lines do not, as they may be what frees it. */
export class Controls {
  readonly #session: Session;
  #lastModemCall: Promise<unknown> = Promise.resolve();
  /** Settles when the last `lend` has, and is undefined from then on. */
  #loan: Promise<unknown> | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  drain(options: WaitOptions): Promise<void> {
    checkWait("drain", options);
    return this.#afterOutput("drain", options, async () => {});
  }

  sendBreak(milliseconds: number, options: WaitOptions): Promise<void> {
    checkDuration("send a break", "milliseconds", milliseconds);
    checkWait("send a break", options);
    const breaks = this.#require("breaks", "send a break on");
    return this.#afterOutput("send a break on", options, (signal) => {
      this.#session.tracer.event({ type: "break", milliseconds });
      return breaks.set(milliseconds, signal);
    });
  }

  configure(typed: LineOptions, options: WaitOptions): Promise<void> {
    const given = withoutMode("configure", typed);
    checkOptions("configure", lineSchema, given);
    checkWait("configure", options);
    const [changes, transport] = [defined(given), this.#session.requireTransport()];
    return this.#afterOutput("configure", options, (signal) =>
      this.#session.configure(transport, changes, signal),
    );
  }

  discard(direction: Direction, options: WaitOptions): Promise<void> {
    checkOptions("discard", DIRECTION, direction);
    checkWait("discard", options);
    const { reader, writer, tracer, path, state } = this.#session;
    // While the device is away there is still input to drop, and no output.
    const buffers = state === "reconnecting" ? undefined : this.#session.requireTransport().buffers;
    const action = `discard the ${direction === "both" ? "input and output" : direction} of`;
    const discardInput: Task<void> = async (signal) => {
      if (this.#loan) await this.#loan.then(() => signal.throwIfAborted());
      reader.discard();
      await buffers?.discardInput(signal);
    };
    const discardOutput: Task<void> = async (signal) => {
      writer.cancel(portError("ECANCELED", path, `The output of ${path} was discarded.`), "writes");
      await buffers?.discardOutput(signal);
    };
    return this.#run(action, options, async (signal) => {
      tracer.event({ type: "discard", direction });
      await Promise.all([
        direction !== "output" && discardInput(signal),
        direction !== "input" && discardOutput(signal),
      ]);
    });
  }

  getSignals(options: WaitOptions): Promise<Signals> {
    checkWait("read the modem lines", options);
    const action = "read the modem lines of";
    const modemLines = this.#require("modemLines", action);
    const get: Task<Signals> = (signal) => this.#inOrder(modemLines.get, signal).then(this.#traced);
    return this.#run(action, options, get, this.#session.stateEnded);
  }

  setSignals(given: OutputSignals, options: WaitOptions): Promise<void> {
    const session = this.#session;
    checkOptions("set the modem lines", SIGNALS, given);
    checkWait("set the modem lines", options);
    const { break: held, ...lines } = defined(given);
    // All that can throw comes before either part has begun.
    const transport = session.requireTransport();
    const modemLines = Object.keys(lines).length > 0 && this.#require("modemLines", actionOfSetting(lines));
    const breaks = held !== undefined && this.#require("breaks", "send a break on");
    options.signal?.throwIfAborted();
    const set: Task<void> = async (signal) => {
      if (!modemLines) return;
      await modemLines.set(lines, signal);
      session.remember(transport, lines);
      session.tracer.event({ type: "setSignals", signals: lines });
    };
    const action = "set the modem lines of";
    const setting = this.#run(action, options, (signal) => this.#inOrder(set, signal), session.stateEnded);
    if (!breaks) return setting;
    const breaking = session.writer.enqueue("send a break on", options, async (signal) => {
      await setting;
      if (held) await transport.drain(signal);
      await breaks.set(held, signal);
      session.tracer.event({ type: "setSignals", signals: { break: held } });
    });
    return Promise.all([setting, breaking]).then(() => {});
  }

  waitForSignals(options: WaitForSignalsOptions): Promise<SignalChange> {
    const action = "wait for the modem lines";
    checkWait(action, options, ["lines"]);
    const { lines = INPUT_SIGNALS } = options;
    if (!Array.isArray(lines) || lines.length === 0 || !lines.every((line) => INPUT_SIGNALS.includes(line))) {
      const message = `${show(String(lines))} is not allowed; use a list of ${INPUT_SIGNALS.join(", ")}.`;
      throw invalidOptions(action, { key: "lines", message });
    }
    const modemLines = this.#require("modemLines", `${action} of`);
    const wait: Task<SignalChange> = async (signal) => {
      // In order, so that it sees the answer to a `setSignals` that is called after it.
      const change = await this.#inOrder(() => modemLines.watch(lines, signal), signal);
      return this.#traced(await change());
    };
    return this.#run(`${action} of`, options, wait, this.#session.stateEnded);
  }

  async waitForDevice(options: WaitOptions): Promise<void> {
    checkWait("wait for the device", options);
    options.signal?.throwIfAborted();
    const { state, stateEnded, unusable } = this.#session;
    if (state !== "reconnecting") return unusable && Promise.reject(unusable);
    // Every state but "connected" ends the wait with an error of its own.
    await this.#run("wait for", options, () => new Promise(() => {}), stateEnded).catch((error: unknown) => {
      if (error !== stateEnded.reason || error instanceof TermiosError) throw error;
    });
  }

  counters(options: WaitOptions): Promise<Counters> {
    checkWait("read the counters", options);
    const action = "read the counters of";
    return this.#run(action, options, this.#require("counters", action).get);
  }

  lend<Result>(borrower: Borrower<Result>, options: WaitOptions): Promise<Result> {
    checkType("lend", "borrower", borrower, "function");
    checkWait("lend", options);
    const session = this.#session;
    const [descriptor, transport] = [this.#require("descriptor", "lend"), session.requireTransport()];
    const earlierCalls = this.#lastModemCall;
    const lending = this.#afterOutput("lend", options, async (signal) => {
      await abortable(earlierCalls, signal);
      return lendTo(borrower, { session, transport, descriptor, signal });
    });
    let over = false;
    const loan: Promise<unknown> = Promise.allSettled([earlierCalls, lending]).then(() => {
      if (this.#loan === loan) this.#loan = undefined;
      over = true;
      session.reader.fill();
    });
    // Later reads queue behind this one, so that they cannot take what is the borrower's.
    session.reader
      .wait({ room: 0, take: () => (over ? { frame: undefined } : undefined) }, NO_OPTIONS)
      .catch(() => {});
    [this.#loan, this.#lastModemCall] = [loan, loan];
    return lending.then(({ outcome }) => outcome);
  }

  #require<Name extends keyof Capabilities>(name: Name, action: string): Capabilities[Name] {
    const transport: Transport = this.#session.requireTransport();
    if (transport[name]) return transport[name] as Capabilities[Name];
    const { path, whyMissing } = transport;
    const error = cannot("ERR_UNSUPPORTED", action, path, whyMissing?.[name] ?? "it carries only data");
    this.#session.tracer.failure(error);
    throw error;
  }

  #afterOutput<Result>(action: string, options: WaitOptions, task: Task<Result>): Promise<Result> {
    const transport = this.#session.requireTransport();
    return this.#session.writer.enqueue(action, options, async (signal) => {
      await transport.drain(signal);
      signal.throwIfAborted();
      return task(signal);
    });
  }

  #inOrder<Result>(task: Task<Result>, signal: AbortSignal): Promise<Result> {
    const result = this.#lastModemCall.then(() => {
      signal.throwIfAborted();
      return task(signal);
    });
    this.#lastModemCall = result.catch(() => {});
    return result;
  }

  /** Settles with the task, or sooner at the time-out, the abort or `ended`. */
  #run<Result>(
    action: string,
    options: WaitOptions,
    task: Task<Result>,
    ended?: AbortSignal,
  ): Promise<Result> {
    const { path, tracer } = this.#session;
    const late = (): Error => timedOut(action, path, options.timeout, this.#session.absence);
    const result = withDeadline(options, late, (signal) => abortable(task(signal), signal), ended);
    return keepingAlive(result).catch((error: unknown) => {
      tracer.failure(error);
      throw error;
    });
  }

  readonly #traced = <Levels extends Signals>(levels: Levels): Levels => {
    const { cts, dsr, dcd, ri, dtr, rts } = levels;
    this.#session.tracer.event({ type: "signals", signals: { cts, dsr, dcd, ri, dtr, rts } });
    return levels;
  };
}
