import type { LineErrorKind, RefusedSetting, TermiosError, UnverifiedSetting } from "../base/error.js";
import type { NodeWatch } from "../devices/node-watch.js";
import type { LineOptions, PortSettings, ResolvedOptions } from "../options/index.js";
import type { Counters, InputSignal, OutputSignals, SignalChange, Signals } from "./signals.js";

/** Makes the connections to one device: the first, and one for each reconnection. */
export interface Connector {
  /** The device, for messages. */
  readonly name: string;
  connect(setup: Setup): Promise<Transport>;
  /** Tells when another attempt is worth making at once. */
  watch?(): NodeWatch | undefined;
}

/** One connection to a device, from its open to its close or loss. It must carry bytes, and the rest is optional. */
export interface Transport extends Partial<Capabilities> {
  readonly path: string;
  /** Whether input cannot be collected just now, so that having none proves no silence. */
  readonly inputPaused?: boolean;
  /** The most input that can be waiting here and in the kernel, if that is known. */
  readonly mostUnread?: number;
  /** For the error that a call gets when it needs what this transport lacks. */
  readonly whyMissing?: { readonly [Name in keyof Capabilities]?: string };
  /** Nothing is delivered before this. */
  start(listener: TransportListener): void;
  /** Delivers waiting input, as a rule `room` bytes at most, and returns whether more may be waiting. */
  receive(room: number): boolean;
  /** While this is off, `readable` is not called. What has come meanwhile is told of when it goes on again. */
  watchInput?(wanted: boolean): void;
  /** Returns how many bytes it took. After a short count, `writable` is called when there is room. */
  send(bytes: Uint8Array): number;
  /** Resolves once all that `send` took has left. */
  drain(signal: AbortSignal): Promise<void>;
  /** Never rejects. It waits for the last output only until `deadline` is aborted, and without one not at all. */
  close(deadline?: AbortSignal): Promise<void>;
}

export interface Capabilities {
  readonly settings: {
    readonly current: SettingsResult;
    /** On any failure, the settings stay as they were. */
    apply(setup: Setup): Promise<void>;
  };
  /** The bytes that wait in the kernel or in a server. */
  readonly buffers: {
    backlog(): Backlog;
    discardInput(signal: AbortSignal): Promise<void>;
    /** With `closing`, `close` follows at once, and may do it instead. */
    discardOutput(signal: AbortSignal, closing?: boolean): Promise<void>;
  };
  readonly modemLines: {
    get(signal: AbortSignal): Promise<Signals>;
    set(lines: Omit<OutputSignals, "break">, signal: AbortSignal): Promise<void>;
    /** Notes the lines as they are, and gives a function that waits for one of them to change from that. */
    watch(lines: readonly InputSignal[], signal: AbortSignal): Promise<() => Promise<SignalChange>>;
  };
  readonly breaks: {
    /** Holds a break for some milliseconds, or turns one on or off. */
    set(state: number | boolean, signal: AbortSignal): Promise<void>;
  };
  readonly counters: { get(): Promise<Counters> };
  readonly descriptor: {
    /** For `port.fd`. From now on, others may change its flags. */
    share(): number;
    /** Delivers what it has collected, and leaves the device alone until `end`. The settings must then be applied again. */
    lend(signal: AbortSignal): Promise<{ readonly fd: number; end(): Promise<void> }>;
  };
}

/** Where input goes, in the order of the stream. */
export interface InputSink {
  /** The bytes are valid only during the call. */
  data(bytes: Uint8Array): void;
  /**
   * Something went wrong at this place or, with a `span`, somewhere in that many bytes from here, which may
   * not all have come yet. With `fails`, the read that reaches it rejects.
   */
  lineError(kind: LineErrorKind, fails: boolean, span?: number): void;
}

export interface TransportListener extends InputSink {
  /** Input that is not data, as the kernel altered it before the settings were in place. The bytes are given away. */
  fragment(bytes: Uint8Array): void;
  /** Told once: call `receive` until it has no more, or there may be no next time. */
  readable(): void;
  writable(): void;
  /** The device is lost, with an ERR_DISCONNECTED that says how. Never called from inside `send` or `receive`. */
  ended(error: TermiosError, orderly?: boolean): void;
}

export interface Setup {
  /** Every option, with the defaults filled in. */
  readonly options: ResolvedOptions;
  /** Those that the caller named. */
  readonly asked: LineOptions;
  /** Whether this is a reconnection. */
  readonly again?: boolean;
  readonly signal: AbortSignal;
}

/** What has become of the requested settings. */
export interface SettingsResult {
  readonly settings: PortSettings;
  readonly refused: readonly RefusedSetting[];
  readonly unverified: readonly UnverifiedSetting[];
}

/** The output that `send` has taken and that has not left. */
export interface Backlog {
  /** After a loss, the last count that was seen. */
  readonly bytes: number;
  /** Whether the hardware has more, which it does not count. */
  readonly transmitting: boolean;
  /** For how many milliseconds it may stand still before it counts as stalled. Infinite during a timed break or a loan. */
  readonly stallLimit: number;
}
