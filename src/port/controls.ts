import { checkOptions, defined, invalidOptions, rejectProblems } from "../base/arguments.js";
import { TermiosError } from "../base/error.js";
import type { Schema } from "../base/schema-check.js";
import { printable, show } from "../base/text.js";
import { checkDuration, checkWait, timedOut, type WaitOptions, withDeadline } from "../base/waiting.js";
import {
  findConflicts,
  type LineOptions,
  lineSchema,
  withChanges,
  withDefaults,
  withoutMode,
} from "../options/index.js";
import { hold, release } from "../sys/keep-alive.js";
import {
  actionOfSetting,
  type Counters,
  INPUT_SIGNALS,
  type InputSignal,
  type OutputSignals,
  type SignalChange,
  type Signals,
  type Transport,
} from "../transport/index.js";
import type { Session } from "./session.js";
import { type Tracer, traceFailure } from "./tracing/tracer.js";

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

/** Line control. What acts on the output queues behind it; the modem lines do not, as they may be what frees it. */
export class Controls {
  readonly #session: Session;
  #lastModemCall: Promise<unknown> = Promise.resolve();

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
    return this.#afterOutput("send a break on", options, (_transport, signal) => {
      this.#session.tracer.event({ type: "break", milliseconds });
      return this.#session.capability("breaks", "send a break on").set(milliseconds, signal);
    });
  }

  configure(typed: LineOptions, options: WaitOptions): Promise<void> {
    const given = withoutMode("configure", typed);
    const session = this.#session;
    checkOptions("configure", lineSchema, given);
    checkWait("configure", options);
    const changes = defined(given);
    return this.#afterOutput("configure", options, async (transport, signal) => {
      const next = withDefaults(withChanges(session.options, changes));
      rejectProblems("configure", findConflicts(next));
      await transport.settings?.apply({ options: next, asked: changes, signal });
      session.remember(changes);
      session.tracer.settings("configure", session.settings);
    });
  }

  async discard(direction: Direction): Promise<void> {
    checkOptions("discard", DIRECTION, direction);
    const session = this.#session;
    const { reader, writer, path } = session;
    // While the device is away there is still input to drop, and no output.
    const transport = session.away ? undefined : session.requireTransport();
    this.#session.tracer.event({ type: "discard", direction });
    const discards: (Promise<void> | undefined)[] = [];
    if (direction !== "output") {
      discards.push(transport?.buffers?.discardInput(session.usable));
      reader.discard();
    }
    if (direction !== "input" && transport) {
      const message = printable(`The output of ${path} was discarded.`);
      writer.cancel(new TermiosError("ECANCELED", message, { path }), "writes");
      discards.push(transport.buffers?.discardOutput(session.usable));
    }
    hold();
    await Promise.all(discards).finally(release);
  }

  getSignals(options: WaitOptions): Promise<Signals> {
    checkWait("read the modem lines", options);
    return this.#inOrder("read the modem lines of", options, async (_transport, signal) =>
      traced(
        this.#session.tracer,
        await this.#session.capability("modemLines", "read the modem lines of").get(signal),
      ),
    );
  }

  setSignals(given: OutputSignals, options: WaitOptions): Promise<void> {
    const session = this.#session;
    checkOptions("set the modem lines", SIGNALS, given);
    checkWait("set the modem lines", options);
    const { break: held, ...lines } = defined(given);
    const setting = this.#inOrder("set the modem lines of", options, async (_transport, signal) => {
      if (Object.keys(lines).length > 0)
        await session.capability("modemLines", actionOfSetting(lines)).set(lines, signal);
      session.remember(lines);
      if (Object.keys(lines).length > 0) this.#session.tracer.event({ type: "setSignals", signals: lines });
    });
    if (held === undefined) return setting;
    const transport = session.requireTransport();
    const breaking = session.writer.enqueue("send a break on", options, async (signal) => {
      await setting;
      if (held) await transport.drain(signal);
      await this.#session.capability("breaks", "send a break on").set(held, signal);
      this.#session.tracer.event({ type: "setSignals", signals: { break: held } });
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
    return this.#run(`${action} of`, options, async (_transport, signal) => {
      // In its turn, so that it hears the answer to a `setSignals` that is called after it.
      const change = await this.#takeTurn(signal, () =>
        this.#session.capability("modemLines", `${action} of`).watch(lines, signal),
      );
      return traced(this.#session.tracer, await change());
    });
  }

  counters(): Promise<Counters> {
    this.#session.requireTransport();
    return this.#session.capability("counters", "read the counters of").get();
  }

  #afterOutput(
    action: string,
    options: WaitOptions,
    then: (transport: Transport, signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const transport = this.#session.requireTransport();
    return this.#session.writer.enqueue(action, options, async (signal) => {
      await transport.drain(signal);
      signal.throwIfAborted();
      await then(transport, signal);
    });
  }

  #inOrder<Result>(
    action: string,
    options: WaitOptions,
    task: (transport: Transport, signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    return this.#run(action, options, (transport, signal) =>
      this.#takeTurn(signal, () => task(transport, signal)),
    );
  }

  #takeTurn<Result>(signal: AbortSignal, task: () => Promise<Result>): Promise<Result> {
    const result = this.#lastModemCall.then(() => {
      signal.throwIfAborted();
      return task();
    });
    this.#lastModemCall = result.catch(() => {});
    return result;
  }

  /** Settles with the task, or sooner at the time-out, the abort, a close or a disconnection. */
  #run<Result>(
    action: string,
    options: WaitOptions,
    task: (transport: Transport, signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const transport = this.#session.requireTransport();
    const ended = this.#session.usable;
    hold();
    return withDeadline(
      options,
      () => timedOut(action, transport.path, options.timeout),
      (deadline) => {
        const controller = new AbortController();
        const { promise, resolve, reject } = Promise.withResolvers<Result>();
        const stop = (): void => {
          controller.abort(deadline.aborted ? deadline.reason : ended.reason);
          reject(controller.signal.reason);
        };
        for (const signal of [deadline, ended]) signal.addEventListener("abort", stop);
        task(transport, controller.signal).then(resolve, reject);
        promise.catch(traceFailure);
        return promise.finally(() => ended.removeEventListener("abort", stop));
      },
    ).finally(release);
  }
}

function traced<Levels extends Signals>(tracer: Tracer, levels: Levels): Levels {
  const { cts, dsr, dcd, ri, dtr, rts } = levels;
  tracer.event({ type: "signals", signals: { cts, dsr, dcd, ri, dtr, rts } });
  return levels;
}
