import { atExit, reportUnsent } from "../../base/at-exit.js";
import { cannot } from "../../base/error.js";
import type { Endpoint } from "../../base/url.js";
import { pause } from "../../base/waiting.js";
import { type ResolvedOptions, requestedSettings, wireTime } from "../../options/index.js";
import { actionOfSetting, linesNamedIn } from "../signals.js";
import type {
  Backlog,
  Capabilities,
  SettingsResult,
  Setup,
  Transport,
  TransportListener,
} from "../transport.js";
import { Connection } from "./connection.js";
import { dial } from "./dial.js";
import { Inbox } from "./inbox.js";
import type { RemotePortState } from "./remote-state.js";
import { LINE_SETTINGS, unsentSettings, updated } from "./unsent-settings.js";

const LONGEST_POLL_MS = 50;
const STALL_MS = 2000;
/** A server that is short of room asks for more in steps of up to this many bytes. */
const WINDOW_STEP = 65_536;
/** The most that is taken to wait in a server. Where the rate means nothing, the estimate would grow without end. */
const SERVER_BUFFER = 4 * WINDOW_STEP;
/** For waiting, on a raw port whose rate nobody has named. */
const ASSUMED_RATE = 57_600;
const LONGEST_WAIT_MS = 3_600_000;
const LINGER_MS = 500;
/** Output that is still unsent after this long waits for the peer, and not just for the network. */
const FLUSH_LAG_MS = 50;

const ONLY_DATA = "raw TCP carries only data. Use rfc2217:// if the server speaks it";
const NOT_SENT = "Raw TCP carries no settings, so the server's own setting applies.";

/** A raw TCP port: the program's bytes, and not one more. RFC 2217 builds on it. */
export class TcpTransport implements Transport {
  readonly path: string;
  readonly settings: { current: SettingsResult; apply(setup: Setup): Promise<void> };
  readonly buffers: Capabilities["buffers"] = {
    backlog: () => this.backlog(),
    discardInput: (signal) => this.discardInput(signal),
    // A close resets the connection. A purge would wait for a stalled server, and drop bytes that count as sent.
    discardOutput: async (signal, closing) => (closing ? undefined : this.discardOutput(signal)),
  };
  readonly whyMissing: NonNullable<Transport["whyMissing"]> = {
    modemLines: ONLY_DATA,
    breaks: ONLY_DATA,
    counters: "a server does not report its driver's counters",
    descriptor: "a port on the network has no terminal descriptor",
  };
  protected readonly endpoint: Endpoint;
  protected readonly connection: Connection;
  protected readonly inbox: Inbox;
  #listener: TransportListener | undefined;
  #cancelAtExit: (() => void) | undefined;
  /** When the server's UART will have sent all that it was given, going by the rate. */
  #busyUntil = 0;

  constructor(path: string, endpoint: Endpoint, options: ResolvedOptions) {
    this.path = path;
    this.endpoint = endpoint;
    const current = { settings: requestedSettings(options), refused: [], unverified: [] };
    this.settings = { current, apply: (setup) => this.configure(setup) };
    this.connection = new Connection(path, {
      data: (bytes) => this.decode(bytes),
      arrived: () => this.inbox.announce(),
      writable: () => this.onRoom(),
      stallLimit: () => this.#stallLimit,
      ended: (error) => this.inbox.end(error),
    });
    this.inbox = new Inbox(this.connection);
  }

  /** Settings come first, so that a call that must fail does not disturb the server. */
  async open(setup: Setup): Promise<void> {
    await this.configure(setup);
    await this.connect(setup.signal);
    if (setup.options.discardOnOpen) this.inbox.discard();
  }

  async inspect(signal: AbortSignal, _options?: ResolvedOptions): Promise<RemotePortState> {
    await this.connect(signal);
    return { path: this.path, protocol: "tcp", settings: {} };
  }

  start(listener: TransportListener): void {
    this.#listener = listener;
    this.#cancelAtExit = atExit(() =>
      reportUnsent(this.path, this.payloadAmong(this.connection.drainAtExit())),
    );
    this.inbox.start(listener);
  }

  receive(room: number): boolean {
    return this.inbox.deliver(room);
  }

  watchInput(wanted: boolean): void {
    this.inbox.watch(wanted);
  }

  send(bytes: Uint8Array): number {
    const count = this.transmit(bytes);
    this.#busyUntil = performance.now() + this.timeToSend() + this.timeFor(count);
    return count;
  }

  /** Neither protocol tells more than that the server's machine has the bytes. */
  async drain(signal: AbortSignal): Promise<void> {
    for (let delay = 0.5; this.backlog().bytes > 0; delay *= 1.5)
      await pause(Math.min(delay, LONGEST_POLL_MS), signal);
  }

  async close(deadline?: AbortSignal): Promise<void> {
    this.#cancelAtExit?.();
    // What is left by now has been reported as never sent.
    if (this.backlog().bytes > 0) this.connection.reset();
    else await this.connection.close(LINGER_MS + this.timeToSend(), deadline);
  }

  protected async connect(signal: AbortSignal): Promise<void> {
    await this.connection.open(await dial(this.path, this.endpoint, signal));
  }

  protected async configure({ options, asked }: Setup): Promise<void> {
    const lines = linesNamedIn(asked);
    if (options.strict && lines.length > 0)
      throw cannot("ERR_UNSUPPORTED", actionOfSetting(asked), this.path, ONLY_DATA);
    const given = LINE_SETTINGS.filter((name) => asked[name] !== undefined);
    this.settings.current = updated(this.settings.current, Object.keys(asked), {
      settings: requestedSettings(options),
      refused: lines.map((setting) => ({
        setting,
        requested: Boolean(asked[setting]),
        actual: "unsupported",
      })),
      unverified: [...given.map((setting) => ({ setting, reason: NOT_SENT })), ...unsentSettings(asked)],
    });
  }

  /** Puts the device's bytes among these into the inbox, and returns how many commands there were. */
  protected decode(bytes: Uint8Array): number {
    this.inbox.append(bytes);
    return 0;
  }

  /** Returns how many of the program's bytes were taken. */
  protected transmit(bytes: Uint8Array): number {
    return this.connection.write(bytes);
  }

  /** How many of the program's bytes are among the last `count` that the kernel took, or have yet to follow. */
  protected payloadAmong(count: number): number {
    return count;
  }

  protected async discardInput(_signal: AbortSignal): Promise<void> {
    this.inbox.discard();
  }

  protected async discardOutput(signal: AbortSignal): Promise<void> {
    if (this.connection.unsent() === 0) return;
    await pause(FLUSH_LAG_MS, signal);
    const kept = this.payloadAmong(this.connection.unsent());
    if (kept === 0) return;
    const why = `the connection keeps ${kept} bytes and will still send them. Closing the port drops them`;
    throw cannot("ERR_UNSUPPORTED", "discard the output of", this.path, why);
  }

  protected backlog(): Backlog {
    const bytes = this.payloadAmong(this.connection.unacknowledged());
    return { bytes, transmitting: false, stallLimit: this.#stallLimit };
  }

  protected onRoom(): void {
    this.#listener?.writable();
  }

  /** Milliseconds that the server's UART still needs. `atMost` is how many bytes it is now known to have at most. */
  protected timeToSend(atMost = SERVER_BUFFER): number {
    const now = performance.now();
    this.#busyUntil = Math.min(this.#busyUntil, now + this.timeFor(atMost));
    return Math.max(this.#busyUntil - now, 0);
  }

  protected timeFor(bytes: number): number {
    const { settings } = this.settings.current;
    const known = settings.baudRate > 0 ? settings : { ...settings, baudRate: ASSUMED_RATE };
    return Math.min(wireTime(known, bytes), LONGEST_WAIT_MS);
  }

  get #stallLimit(): number {
    return STALL_MS + this.timeFor(WINDOW_STEP);
  }
}
