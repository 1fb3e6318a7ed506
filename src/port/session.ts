import { TermiosError } from "../base/error.js";
import { explainedError, type Remedy } from "../base/remedy.js";
import { printable } from "../base/text.js";
import { pause, timedOut, type WaitOptions } from "../base/waiting.js";
import {
  type LineOptions,
  OPTION_DEFAULTS,
  type PortOptions,
  PROFILE_NAME,
  requestedSettings,
  withChanges,
  withDefaults,
} from "../options/index.js";
import { hold, release } from "../sys/keep-alive.js";
import type { Capabilities, Connector, SettingsResult, Transport } from "../transport/index.js";
import { CallQueue } from "./call-queue.js";
import { type CloseResult, type Farewell, finishOutput, Patience } from "./closing.js";
import { connect, connectFirst } from "./connect.js";
import { type Emit, emitterFor } from "./events.js";
import { inletOf } from "./reading/fill-buffer.js";
import { ReadQueue } from "./reading/read-queue.js";
import { backoffOf, persist } from "./reconnecting/attempts.js";
import { SilenceWatch } from "./reconnecting/silence-watch.js";
import { Tracer } from "./tracing/tracer.js";
import { WriteQueue } from "./write-queue.js";

const RECONNECT: Remedy = { option: "reconnect", value: true, effect: "waits for it to come back" };

/** The life of a port: connected, away and reconnecting, closing, closed. Reads and writes outlast each transport. */
export class Session {
  readonly reader: ReadQueue;
  readonly writer: WriteQueue;
  readonly tracer: Tracer;
  readonly closed: Promise<TermiosError | undefined>;
  #options: PortOptions;
  #transport: Transport;
  #attached = true;
  #usable = new AbortController();
  #emit: Emit = () => {};
  readonly #connector: Connector;
  readonly #stopping = new AbortController();
  readonly #settle: (error: TermiosError | undefined) => void;
  /** The release of a lost transport, and the attempts to replace it. */
  #recovery: Promise<void> | undefined;
  #closing: Promise<CloseResult> | undefined;
  readonly #patience = new Patience();
  /** Why there will be no other transport. */
  #end: TermiosError | undefined;
  /** Why the last attempt to reconnect failed. */
  #setback: TermiosError | undefined;
  #silence: SilenceWatch | undefined;
  readonly #expecting: CallQueue<undefined> = new CallQueue((call, aborted) => {
    const { signal, timeout } = call.options;
    this.#expecting.reject(
      call,
      aborted ? signal?.reason : timedOut("wait for", this.path, timeout, this.absence),
    );
  });

  private constructor(connector: Connector, options: PortOptions, transport: Transport, tracer: Tracer) {
    this.tracer = tracer;
    this.#connector = connector;
    this.#options = options;
    this.#transport = transport;
    const { promise, resolve } = Promise.withResolvers<TermiosError | undefined>();
    this.closed = promise;
    this.#settle = resolve;
    this.reader = new ReadQueue(this, withDefaults(options).readBufferSize);
    this.writer = new WriteQueue(this);
  }

  static async open(connector: Connector, options: PortOptions, wait: WaitOptions): Promise<Session> {
    const tracer = new Tracer(connector.name, (options as { [PROFILE_NAME]?: string })[PROFILE_NAME]);
    const transport = await connectFirst(connector, options, wait, tracer);
    const session = new Session(connector, options, transport, tracer);
    await session.#start(transport);
    return session;
  }

  get path(): string {
    return this.#transport.path;
  }

  get profile(): string | undefined {
    return (this.#options as { [PROFILE_NAME]?: string })[PROFILE_NAME];
  }

  /** The current transport, or the last one while there is none. */
  get transport(): Transport {
    return this.#transport;
  }

  get settings(): SettingsResult {
    const { settings } = this.#transport;
    return (
      settings?.current ?? {
        settings: requestedSettings(withDefaults(this.#options)),
        refused: [],
        unverified: [],
      }
    );
  }

  capability<Name extends keyof Capabilities>(name: Name, action: string): Capabilities[Name] {
    const transport = this.#transport;
    const { path, whyMissing } = transport;
    if (transport[name]) return transport[name] as Capabilities[Name];
    const why = whyMissing?.[name] ?? "it carries only data";
    throw new TermiosError("ERR_UNSUPPORTED", printable(`Cannot ${action} ${path}: ${why}.`), { path });
  }

  /** What a reconnection asks for. */
  get options(): PortOptions {
    return this.#options;
  }

  /** Whether the transport is open, as it still is while a close waits for output. */
  get attached(): boolean {
    return this.#attached;
  }

  /** Aborted, with the error for calls to reject with, as soon as the current transport takes no more of them. */
  get usable(): AbortSignal {
    return this.#usable.signal;
  }

  /** Why calls that need the device cannot be made now. */
  get unusable(): TermiosError | undefined {
    const loss: TermiosError | undefined = this.#usable.signal.reason;
    if (this.#end || !loss || !this.#setback) return this.#end ?? loss;
    return new TermiosError(loss.code, `${loss.message} ${describeSetback(this.#setback)}`, {
      path: loss.path,
      cause: this.#setback,
    });
  }

  /** While the device is not there, a sentence or two on why not. */
  get absence(): string | undefined {
    if (this.#attached) return undefined;
    return this.#setback ? `The device is away. ${describeSetback(this.#setback)}` : "The device is away.";
  }

  get deaf(): boolean {
    return this.#attached && this.#transport.inputPaused === true;
  }

  /** Whether the device has gone and may come back. */
  get away(): boolean {
    return !this.#attached && this.#end === undefined;
  }

  reportTo(target: EventTarget): void {
    this.#emit = emitterFor(target);
  }

  /** Keeps changes that have been made, for a reconnection to make again. */
  remember(changes: LineOptions): void {
    this.#options = withChanges(this.#options, changes);
  }

  /** Resolves once the device is there, and rejects if the port ends first. */
  async whenBack(options: WaitOptions): Promise<void> {
    options.signal?.throwIfAborted();
    if (this.unusable === undefined) return;
    if (this.#end) throw this.#end;
    await this.#expecting.add(undefined, options);
  }

  /** The transport, for a call that needs the device now. */
  requireTransport(): Transport {
    if (this.unusable) throw this.unusable;
    return this.#transport;
  }

  receive(limit: number): boolean {
    if (!this.#attached) return false;
    if (this.#closing === undefined) return this.#transport.receive(limit - this.reader.input.length);
    // While closing, input is read and dropped: a far end that echoes would stall if it were not.
    const more = this.#transport.receive(OPTION_DEFAULTS.readBufferSize);
    this.reader.input.clear();
    return more;
  }

  dropped(bytes: Uint8Array, error?: TermiosError): void {
    this.#emit("fragment", error ? { bytes, error } : { bytes });
  }

  send(bytes: Uint8Array): number {
    const count = this.#attached ? this.#transport.send(bytes) : 0;
    this.tracer.bytes("sent", bytes, count);
    return count;
  }

  idle(): void {
    this.#transport.buffers?.stopWaitingForRoom();
  }

  close(options: WaitOptions): Promise<CloseResult> {
    this.#patience.limitBy(options);
    // Only the first caller hears of a loss; a second close has nothing to do but wait.
    if (this.#closing) return this.#closing.catch((error: TermiosError) => ({ unsent: error?.unsent ?? 0 }));
    hold();
    this.#closing = this.#close(options).finally(release);
    return this.#closing;
  }

  async #close(options: WaitOptions): Promise<CloseResult> {
    const { path, transport } = this;
    const closed = new TermiosError("ERR_PORT_CLOSED", printable(`${path} has been closed.`), { path });
    this.#stopping.abort(closed);
    this.#silence?.stop();
    this.#usable.abort(closed);
    this.reader.input.clear();
    this.#finish(closed);
    let farewell: Farewell = { unsent: 0 };
    if (this.#attached) farewell = await finishOutput(transport, this.writer, this.#patience, closed);
    if (this.#attached) {
      this.#attached = false;
      await transport.close(this.#patience.signal);
    }
    this.#patience.end();
    await this.#recovery;
    if (farewell.error) this.tracer.event({ type: "error", error: farewell.error });
    this.tracer.event({ type: "close" });
    this.#settle(farewell.error);
    if (farewell.lostAccepted) throw options.signal?.aborted ? options.signal.reason : farewell.error;
    return { unsent: farewell.unsent };
  }

  #finish(error: TermiosError): void {
    this.#end = error;
    this.reader.finish(error);
    for (const call of this.#expecting.list()) this.#expecting.reject(call, error);
  }

  async #start(transport: Transport): Promise<void> {
    const { path } = transport;
    const inlet = inletOf(this.reader.input, path, (error) => this.#emit("lineerror", error));
    this.tracer.opened(path, this.settings);
    try {
      transport.start({
        ...inlet,
        data: (bytes) => {
          this.#silence?.heard();
          this.tracer.bytes("received", bytes, bytes.length);
          inlet.data(bytes);
        },
        lineError: (kind, fails, span) => {
          this.#silence?.heard();
          this.tracer.event({ type: "lineerror", kind });
          inlet.lineError(kind, fails, span);
        },
        // Late enough for a listener that is added as soon as `open` resolves.
        fragment: (bytes) => void setImmediate(() => this.dropped(bytes)),
        readable: () => this.reader.fill(),
        writable: () => this.writer.advance(),
        ended: (loss) => this.#lose(transport, loss),
      });
    } catch (error) {
      await transport.close();
      throw error;
    }
    this.#watchForSilence(transport);
  }

  #watchForSilence(transport: Transport): void {
    const limit = backoffOf(this.#options)?.afterSilence;
    if (limit === undefined) return;
    const { path } = transport;
    const message = printable(
      `Nothing has come from ${path} for ${limit} ms (reconnect.afterSilence), so it is being closed and opened again.`,
    );
    const isListening = (): boolean => {
      this.reader.fill();
      return !this.reader.full && !this.deaf;
    };
    this.#silence = new SilenceWatch(limit, isListening, () =>
      this.#lose(transport, new TermiosError("ERR_DISCONNECTED", message, { path })),
    );
  }

  #noteSetback(error: TermiosError): void {
    if (error.message !== this.#setback?.message) this.#emit("reconnecterror", { error });
    this.#setback = error;
  }

  #lose(transport: Transport, { code, message, path, cause }: TermiosError): void {
    if (transport !== this.#transport || !this.#attached) return;
    this.#attached = false;
    this.#silence?.stop();
    const remedy = this.#options.reconnect ? undefined : RECONNECT;
    const error = explainedError(code, { text: message, remedy }, { path, cause });
    this.tracer.event({ type: "error", error });
    this.#usable.abort(error);
    this.writer.cancel(error, "all");
    if (!this.#closing) {
      this.#emit("disconnect", { error });
      if (this.#options.reconnect) this.reader.cut();
      else this.#finish(error);
    }
    this.#recovery = this.#recover(transport, error);
  }

  async #recover(lost: Transport, error: TermiosError): Promise<void> {
    // First of all: while the dead descriptor is open, the adapter cannot have its name back.
    await lost.close();
    const { signal } = this.#stopping;
    const backoff = backoffOf(this.#options);
    if (backoff === undefined) {
      if (!this.#closing || this.#usable.signal.reason === error) this.#settle(error);
      return;
    }
    try {
      await pause(Math.min(backoff.initialDelay, backoff.maxDelay), signal);
      const transport = await persist(
        () => connect(this.#connector, this.#options, signal, this.tracer, true),
        {
          connector: this.#connector,
          backoff,
          signal,
          provenSettings: true,
          onFailure: (failure) => this.#noteSetback(failure),
        },
      );
      if (signal.aborted) return await transport.close();
      this.#transport = transport;
      this.#attached = true;
      this.#setback = undefined;
      this.#usable = new AbortController();
      await this.#start(transport);
      this.#emit("reconnect", {});
      for (const call of this.#expecting.list()) this.#expecting.resolve(call, undefined);
    } catch (failure) {
      this.#attached = false;
      if (signal.aborted) return;
      const final = givenUp(this.path, failure as TermiosError);
      this.#usable.abort(final);
      this.#finish(final);
      this.#settle(final);
    }
  }
}

function describeSetback({ message }: TermiosError): string {
  return `The last attempt to reconnect said: ${message}`;
}

function givenUp(path: string, cause: TermiosError): TermiosError {
  if (cause.code === "ERR_SETTINGS_REFUSED") return cause;
  const message = printable(`${path} was disconnected, and reconnecting has stopped. ${cause.message}`);
  return new TermiosError("ERR_DISCONNECTED", message, { path, cause });
}
