import { rejectProblems } from "../base/arguments.js";
import { atExit, reportUnsent } from "../base/at-exit.js";
import { portError, TermiosError } from "../base/error.js";
import { explainedError, type Remedy } from "../base/remedy.js";
import { timedOut, type WaitOptions, withDeadline } from "../base/waiting.js";
import {
  findConflicts,
  type LineOptions,
  ONE_CONNECTION,
  OPTION_DEFAULTS,
  type PortOptions,
  PROFILE_NAME,
  requestedSettings,
  wireTime,
  withChanges,
  withDefaults,
} from "../options/index.js";
import { keepingAlive } from "../sys/keep-alive.js";
import type { Connector, SettingsResult, Transport } from "../transport/index.js";
import { CloseDeadline, type CloseResult, drainOutput } from "./closing.js";
import type { Emit, PortStats } from "./events.js";
import { sinkOf } from "./reading/input-sink.js";
import { LARGEST_BATCH } from "./reading/read-ahead.js";
import { ReadQueue } from "./reading/read-queue.js";
import { backoffOf, connect, givenUp, silence } from "./reconnect.js";
import { Tracer } from "./tracing/tracer.js";
import { WriteQueue } from "./write-queue.js";

/** `error` is what calls that need the device reject with. docs/architecture.md shows what moves between the states. */
type State =
  | { readonly kind: "connected"; readonly transport: Transport; readonly error?: undefined }
  | { readonly kind: "reconnecting"; readonly error: TermiosError; lastError?: TermiosError }
  | { readonly kind: "closing"; readonly transport?: Transport | undefined; readonly error: TermiosError }
  | { readonly kind: "closed"; readonly error: TermiosError };

const RECONNECT: Remedy = { option: "reconnect", value: true, effect: "waits for it to come back" };

/** A port from `open` to `close`: its state, its requested settings, and the two queues that outlast each transport. */
export class Session {
  readonly reader: ReadQueue;
  readonly writer: WriteQueue = new WriteQueue(this);
  readonly tracer: Tracer;
  /** These two are of the current connection, or of the last one while there is none. */
  path!: string;
  settings!: SettingsResult;
  readonly #connector: Connector;
  #requested: PortOptions;
  #state!: State;
  /** Aborted when the state changes, with the new state's error. */
  #stateEnded = new AbortController();
  readonly #disconnectListeners: ((error: TermiosError) => void)[] = [];
  /** Replaced by the port, once there is one. */
  emit: Emit = () => {};
  readonly #closed = Promise.withResolvers<TermiosError | undefined>();
  readonly #deadline = new CloseDeadline();
  #closeResult: Promise<CloseResult> | undefined;
  /** The release of a lost transport, and the attempts to replace it. */
  #recovery: Promise<void> | undefined;
  readonly #counts = { received: 0, lineErrors: 0, fragments: 0, reconnects: 0 };
  #lastReceived: number | undefined;
  /** By `performance.now()`, and of line errors too. */
  #lastInput = 0;

  private constructor(connector: Connector, requested: PortOptions) {
    this.#connector = connector;
    this.#requested = requested;
    this.tracer = new Tracer(connector.name, Reflect.get(requested, PROFILE_NAME));
    this.reader = new ReadQueue(this, withDefaults(requested).readBufferSize);
  }

  static async open(connector: Connector, asked: PortOptions, wait: WaitOptions): Promise<Session> {
    const session = new Session(connector, asked);
    let lastError: TermiosError | undefined;
    const onFailure = (error: TermiosError): void => {
      lastError = error;
      session.tracer.event({ type: "error", error }, error.path);
    };
    const late = (): Error => timedOut("open", connector.name, wait.timeout, lastError?.message);
    const attempts = withDeadline(wait, late, (signal) =>
      connect(connector, { asked, again: false, signal, onFailure }),
    );
    await session.#start(await keepingAlive(attempts));
    void session.closed.then(atExit(() => reportUnsent(session.path, session.writer.queued)));
    return session;
  }

  get state(): State["kind"] {
    return this.#state.kind;
  }

  get stateEnded(): AbortSignal {
    return this.#stateEnded.signal;
  }

  /** The open transport, which there still is while a close waits for output. */
  get transport(): Transport | undefined {
    return (this.#state as { transport?: Transport }).transport;
  }

  get closed(): Promise<TermiosError | undefined> {
    return this.#closed.promise;
  }

  get stats(): PortStats {
    const [sent, { timeouts }] = [this.writer.written, this.tracer];
    return { ...this.#counts, lastReceived: this.#lastReceived, sent, timeouts };
  }

  /** Why calls that need the device cannot be made now. */
  get unusable(): TermiosError | undefined {
    const state = this.#state;
    if (state.kind !== "reconnecting" || !state.lastError) return state.error;
    const [{ code, message, path }, cause] = [state.error, state.lastError];
    return new TermiosError(code, message + describeAttempt(cause), { path, cause });
  }

  /** While the device is not there, a sentence or two on why not. */
  get absence(): string | undefined {
    const state = this.#state;
    return state.kind === "reconnecting"
      ? `The device is disconnected.${describeAttempt(state.lastError)}`
      : undefined;
  }

  /** The transport, for a call that needs the device now. */
  requireTransport(): Transport {
    if (this.#state.kind !== "connected") throw this.unusable;
    return this.#state.transport;
  }

  /** Checks and applies changes. Without any, it applies all that has been requested again. */
  async configure(
    transport: Transport,
    changes: LineOptions | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    const options = withDefaults(withChanges(this.#requested, changes ?? {}));
    // Where RS-485 is not in force, `setSignals` may have set RTS. That is no fault of this call.
    rejectProblems("configure", findConflicts({ ...options, rts: changes?.rts }));
    await transport.settings?.apply({ options, asked: changes ?? this.#requested, signal });
    this.remember(transport, changes ?? {});
    this.tracer.settings("configure", this.settings);
    // A batch that was timed for the old rate could overflow the kernel at the new one.
    if (this.#requested.readInterval) this.reader.fill();
  }

  /** Keeps changes that have been made, for a reconnection to make again. */
  remember(transport: Transport, changes: LineOptions): void {
    this.#requested = withChanges(this.#requested, changes);
    const settings = requestedSettings(withDefaults(this.#requested));
    this.settings = transport.settings?.current ?? { settings, refused: [], unverified: [] };
    // Under RS-485 the kernel drives DTR too, and a reconnection that asked for it would fail.
    if (changes.rs485 && this.settings.settings.rs485) this.#requested.dtr = undefined;
  }

  receive(limit: number): boolean {
    const { transport, reader } = this;
    if (transport === undefined) return false;
    if (this.#state.kind === "connected") return transport.receive(limit - reader.input.length);
    // While closing, input is read and dropped: a far end that echoes would stall if it were not.
    const more = transport.receive(OPTION_DEFAULTS.readBufferSize);
    reader.input.clear();
    return more;
  }

  get readInterval(): number | undefined {
    const { readInterval } = this.#requested;
    return readInterval ? Math.min(readInterval, wireTime(this.settings.settings, LARGEST_BATCH)) : undefined;
  }

  dropped(bytes: Uint8Array, error?: TermiosError): void {
    this.#counts.fragments++;
    this.emit(
      "fragment",
      error ? { bytes, error: this.tracer.redact({ type: "error", error }).error } : { bytes },
    );
  }

  send(bytes: Uint8Array): number {
    const count = this.transport?.send(bytes) ?? 0;
    this.tracer.bytes("sent", bytes, count);
    return count;
  }

  close(options: WaitOptions): Promise<CloseResult> {
    this.#deadline.limitBy(options);
    // Only the first caller is told of a loss; a second close has nothing to do but wait.
    if (this.#closeResult) return this.#closeResult.catch((error) => ({ unsent: error?.unsent ?? 0 }));
    const { promise, resolve } = Promise.withResolvers<CloseResult>();
    // First, as a framing that the close runs may close again.
    this.#closeResult = promise;
    resolve(keepingAlive(this.#close(options)));
    return promise;
  }

  /** The listener is called during the disconnection, unlike those of the public event. */
  onDisconnect(listener: (error: TermiosError) => void): void {
    this.#disconnectListeners.push(listener);
  }

  /** Handles the loss of a transport, unless it is no longer the port's. */
  disconnect(
    transport: Transport,
    { code, message: text, path, cause }: TermiosError,
    orderly = false,
  ): void {
    if (transport !== this.transport) return;
    const [state, { reconnect }] = [this.#state, this.#requested];
    const error = explainedError(code, { text, remedy: reconnect ? undefined : RECONNECT }, { path, cause });
    const kind = reconnect && !(ONE_CONNECTION in this.#requested) ? "reconnecting" : "closed";
    this.tracer.event({ type: "error", error });
    if (state.kind === "connected") {
      this.emit("disconnect", { error });
      if (orderly && kind === "closed") this.reader.decoder.finalSilence = Number.POSITIVE_INFINITY;
      this.#enter({ kind, error });
    } else {
      // A lost connection hands over all that it had, also to a port that is closing.
      this.reader.input.clear();
      this.#enter({ kind: "closing", error: state.error });
    }
    this.writer.cancel(error, "all");
    if (state.kind === "connected") for (const listener of this.#disconnectListeners) listener(error);
    // Before any attempt: while the dead descriptor is open, the adapter cannot have its name back.
    const released = transport.close();
    const next = kind === "closed" ? () => this.#closed.resolve(error) : () => this.#reconnect();
    this.#recovery = state.kind === "connected" ? released.then(next) : released;
  }

  /** The only place where the state changes. The reader is told last, as it runs the program's framings. */
  #enter(state: State): void {
    const ended = this.#stateEnded;
    this.#state = state;
    this.#stateEnded = new AbortController();
    ended.abort(state.error);
    if (state.kind === "reconnecting") this.reader.cut();
    else if (state.error) this.reader.finish(state.error);
  }

  async #close(options: WaitOptions): Promise<CloseResult> {
    const { path, transport } = this;
    const closed = portError("ERR_PORT_CLOSED", path, `${path} has been closed.`);
    this.reader.input.clear();
    this.#enter({ kind: "closing", transport, error: closed });
    const output = transport && (await drainOutput(transport, this.writer, this.#deadline, closed));
    const stillOpen = this.transport;
    this.#enter({ kind: "closed", error: closed });
    await stillOpen?.close(this.#deadline.signal);
    this.#deadline.end();
    await this.#recovery;
    if (output?.error) this.tracer.event({ type: "error", error: output.error });
    this.tracer.event({ type: "close" });
    this.#closed.resolve(output?.error);
    if (output?.lostAccepted) throw options.signal?.aborted ? options.signal.reason : output.error;
    return { unsent: output?.unsent ?? 0 };
  }

  async #reconnect(): Promise<void> {
    const [state, signal, asked] = [this.#state, this.stateEnded, this.#requested];
    if (state.kind !== "reconnecting") return;
    const onFailure = (error: TermiosError): void => {
      this.tracer.event({ type: "error", error }, error.path);
      if (error.message !== state.lastError?.message) this.emit("reconnecterror", { error });
      state.lastError = error;
    };
    try {
      const transport = await connect(this.#connector, { asked, again: true, signal, onFailure });
      if (signal.aborted) return await transport.close();
      await this.#start(transport, true);
    } catch (cause) {
      if (this.#closeResult) return;
      const error = givenUp(this.path, cause as TermiosError);
      this.#enter({ kind: "closed", error });
      this.#closed.resolve(error);
    }
  }

  async #start(transport: Transport, again = false): Promise<void> {
    const { path } = transport;
    const { reader, tracer } = this;
    this.path = path;
    this.remember(transport, {});
    this.#enter({ kind: "connected", transport });
    tracer.settings("open", this.settings, path);
    this.#watchForSilence(transport);
    const sink = sinkOf(reader.input, path, (error) => this.emit("lineerror", error));
    try {
      transport.start({
        data: (bytes) => {
          this.#lastInput = performance.now();
          this.#lastReceived = Date.now();
          this.#counts.received += bytes.length;
          tracer.bytes("received", bytes, bytes.length);
          sink.data(bytes);
        },
        lineError: (kind, fails, span) => {
          this.#lastInput = performance.now();
          this.#counts.lineErrors++;
          tracer.event({ type: "lineerror", kind });
          sink.lineError(kind, fails, span);
        },
        // Late enough for a listener that is added as soon as `open` resolves.
        fragment: (bytes) => void setImmediate(() => this.dropped(bytes)),
        readable: () => reader.fill(),
        writable: () => this.writer.advance(),
        ended: (error, orderly) => this.disconnect(transport, error, orderly),
      });
    } catch (cause) {
      this.#enter({ kind: "closed", error: givenUp(path, cause as TermiosError) });
      await transport.close();
      throw cause;
    }
    if (!again) return;
    this.#counts.reconnects++;
    this.emit("reconnect", {});
  }

  #watchForSilence(transport: Transport): void {
    const limit = backoffOf(this.#requested)?.afterSilence;
    if (limit === undefined) return;
    const { path, reader } = this;
    const message = `No data was received from ${path} for ${limit} ms (reconnect.afterSilence), so it is being closed and opened again.`;
    const lastInput = (): number | undefined => {
      reader.fill();
      return reader.full || transport.inputPaused ? undefined : this.#lastInput;
    };
    silence(limit, lastInput, this.stateEnded).then(
      () => this.disconnect(transport, portError("ERR_DISCONNECTED", path, message)),
      () => {},
    );
  }
}

function describeAttempt(error: TermiosError | undefined): string {
  return error ? ` The last attempt to reconnect failed: ${error.message}` : "";
}
