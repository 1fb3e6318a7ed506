import { invalidOptions } from "../base/arguments.js";
import { type RefusedSetting, TermiosError, type UnverifiedSetting } from "../base/error.js";
import { copyOf } from "../base/remedy.js";
import { isTable } from "../base/schema-check.js";
import { show } from "../base/text.js";
import type { PortUrl, TcpUrl } from "../base/url.js";
import {
  abortable,
  checkWait,
  NO_OPTIONS,
  timedOut,
  type WaitOptions,
  withDeadline,
} from "../base/waiting.js";
import { checkDevice, type Device, describeDevice } from "../devices/selector.js";
import {
  checkPortOptions,
  type LineOptions,
  type PortOptions,
  type PortSettings,
  withDefaults,
} from "../options/index.js";
import { assertSupported } from "../sys/target.js";
import {
  type Connector,
  type Counters,
  connectorFor,
  frameOf,
  type InputSignal,
  inspectDevice,
  type OutputSignals,
  type PortState,
  type RemotePortState,
  type Signals,
  startThreadsFor,
} from "../transport/index.js";
import type { CloseResult } from "./closing.js";
import { Controls, type Direction, type WaitForSignalsOptions } from "./controls.js";
import { emitterFor, PortEventTarget, type PortStats } from "./events.js";
import type { Framing } from "./reading/framing.js";
import type * as args from "./reading/read-arguments.js";
import type { Bytes } from "./reading/read-rules.js";
import * as rules from "./reading/read-rules.js";
import { Session } from "./session.js";
import { readableOf, writableOf } from "./streams.js";
import { bytesOf } from "./write-data.js";

const RETRY_DELAY_MS = 10;

/** The short way to give the rate and the frame. */
interface Mode {
  /** Short for the rate and the frame, as in `"9600 8N1"`. An option beside it must agree with it. */
  readonly mode?: string | undefined;
}

/** What `messages` needs of a port beyond its public methods. */
export type PortInternals = Pick<Session, "reader" | "writer" | "tracer" | "onDisconnect">;

/** Undefined for what is not a port. */
export let internalsOf: (port: SerialPort) => PortInternals | undefined;

/** Opens a port over any transport. The options must have been checked. */
export let openWith: (connector: Connector, options: PortOptions, wait?: WaitOptions) => Promise<SerialPort>;

/**
 * An open serial port. Its calls never throw: they reject. A pending call keeps the process alive, but an idle port,
 * `closed` and listeners do not.
 *
 * Reads are served in the order of the calls, and one that times out or is aborted takes no bytes. Bytes received
 * before a hangup are delivered before the error, but the kernel drops what it had not yet handed over. The port
 * reads ahead by `readBufferSize`, or by what a waiting read needs, and then stops, so that flow control can act.
 *
 * `write`, `drain`, `sendBreak`, `configure` and `close` share one queue, so a new rate never applies to earlier
 * bytes.
 *
 * With `reconnect`, reads go on waiting while it is disconnected. Other calls reject with `ERR_DISCONNECTED` after 10
 * ms, so that retries cannot spin. Writes are never replayed.
 *
 * Close a Worker's ports before `terminate()`, which runs no clean-up. `bun --hot` closes none either, so keep the
 * port on `globalThis` across reloads.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 *
 * await using port = await SerialPort.open("/dev/ttyUSB0", { baudRate: 9600 });
 * await port.write("TEMP?\r\n");
 * console.log(await port.readLine({ timeout: 1000 }));
 * ```
 */
export class SerialPort extends PortEventTarget implements AsyncDisposable, AsyncIterable<Bytes> {
  readonly #session: Session;
  readonly #controls: Controls;
  #readable: ReadableStream<Bytes> | undefined;
  #writable: WritableStream<string | Uint8Array> | undefined;

  static {
    openWith = async (connector, options, wait = NO_OPTIONS) =>
      new SerialPort(await Session.open(connector, options, wait));
    internalsOf = (port) =>
      typeof port === "object" && port && #session in port ? port.#session : undefined;
  }

  private constructor(session: Session) {
    super();
    if (!(session instanceof Session))
      throw new TypeError("Use `await SerialPort.open(device, options)`, not `new SerialPort`.");
    this.#session = session;
    this.#controls = new Controls(session);
    session.emit = emitterFor(this);
  }

  /** Connects to a raw TCP port, which needs no rate. */
  static open(device: TcpUrl, options?: Partial<PortOptions> & Mode & WaitOptions): Promise<SerialPort>;
  /** Opens a port with a `mode`, such as `"9600 8N1"`. */
  static open(
    device: Device | readonly Device[],
    options: Partial<PortOptions> & { readonly mode: string } & WaitOptions,
  ): Promise<SerialPort>;
  /**
   * Opens and locks a port, decides every setting, and checks that the driver took each one. Of a list of devices, it
   * opens the first that is present, and looks again at each reconnection.
   *
   * If the driver refuses a setting, the old ones are put back and the call rejects with `ERR_SETTINGS_REFUSED`. A
   * rate within 2% counts as taken. If `dtr`, `rts`, `rs485` or `lowLatency` is given and the driver lacks it, the
   * error is `ERR_UNSUPPORTED`. The settings outlast the close, unless `restoreOnClose` is set.
   *
   * The kernel raises DTR and RTS in every open, so `dtr: false` makes a pulse. A USB request cannot be cut short, so
   * a hung adapter can hold the call some seconds past its `timeout`.
   */
  static open(device: Device | readonly Device[], options: PortOptions & WaitOptions): Promise<SerialPort>;
  static async open(device: Device | readonly Device[], options?: WaitOptions): Promise<SerialPort> {
    assertSupported();
    const target = checkDevice("open a port", device);
    using _ = startThreadsFor(target);
    const action = `open ${describeDevice(target)}`;
    const [rest, wait] = splitWait(action, options);
    const checked = checkPortOptions(action, target, rest);
    return await openWith(connectorFor(target), checked, wait);
  }

  /**
   * Makes a port of an open terminal, which needs no permission on the device. The rate and the frame stay unless
   * given.
   *
   * The descriptor is duplicated, so the caller still closes the original, which is non-blocking until the port
   * closes. A lock that came with it stays.
   */
  static async fromFd(
    fd: number,
    options?: Partial<Omit<PortOptions, "reconnect">> & Mode & WaitOptions,
  ): Promise<SerialPort> {
    const action = `use descriptor ${show(fd)}`;
    if (typeof fd !== "number" || fd < 0 || (fd | 0) !== fd)
      throw invalidOptions(action, { key: "fd", message: "it is not the number of a descriptor." });
    const [rest, wait] = splitWait(action, options);
    const given = checkPortOptions(action, fd, rest);
    if (given.reconnect)
      throw invalidOptions(action, { key: "reconnect", message: "a descriptor cannot be opened again." });
    const late = (): Error => timedOut("use", `descriptor ${fd}`, wait.timeout);
    const frame = await withDeadline(wait, late, (signal) => abortable(frameOf(fd), signal));
    return openWith(connectorFor(fd), { ...frame, ...given }, wait);
  }

  /** Asks the server of a network port. It changes nothing, but the server opens its device. */
  static inspect(
    device: PortUrl,
    options?: Partial<PortOptions> & Mode & WaitOptions,
  ): Promise<RemotePortState>;
  /**
   * Reads a port's settings, modem lines and counters, without locking or changing it. Given options, it says how the
   * port differs. It has to open the device, which raises DTR and RTS.
   */
  static inspect(
    device: Device | readonly Device[],
    options?:
      | WaitOptions
      | ((PortOptions | (Partial<PortOptions> & { readonly mode: string })) & WaitOptions),
  ): Promise<PortState>;
  static async inspect(
    device: Device | readonly Device[],
    options?: WaitOptions,
  ): Promise<PortState | RemotePortState> {
    const target = checkDevice("inspect a port", device);
    const name = describeDevice(target);
    const [rest, wait] = splitWait(`inspect ${name}`, options);
    const resolved = Bun.deepEquals(rest, {})
      ? undefined
      : withDefaults(checkPortOptions(`inspect ${name}`, target, rest));
    const late = (): Error => timedOut("inspect", name, wait.timeout);
    return withDeadline(wait, late, (signal) => inspectDevice(target, resolved, signal));
  }

  /** The device's path or URL. With a selector, it can change at a reconnection. */
  get path(): string {
    return this.#session.path;
  }

  /**
   * The descriptor, for `bun-termios/termios`. Do not read, write or close it. It is -1 while disconnected,
   * after the close, and on the network. The next `configure` undoes settings changed through it.
   */
  get fd(): number {
    return this.#session.transport?.descriptor?.share() ?? -1;
  }

  /** Whether the device is there and `close` has not been called. */
  get connected(): boolean {
    return this.#session.state === "connected";
  }

  /**
   * A copy of the settings that the driver took. On raw TCP they only repeat what was given, and `baudRate` is 0 if
   * none was.
   */
  get settings(): PortSettings {
    return structuredClone(this.#session.settings.settings);
  }

  /** The settings that the driver did not take, under `strict: false`. */
  get refused(): RefusedSetting[] {
    return structuredClone([...this.#session.settings.refused]);
  }

  /** The settings that nothing can confirm on this device. */
  get unverified(): UnverifiedSetting[] {
    return structuredClone([...this.#session.settings.unverified]);
  }

  /** The bytes read or dropped since the open. */
  get bytesRead(): number {
    return this.#session.reader.input.position;
  }

  /** The bytes that the kernel has taken since the open. */
  get bytesWritten(): number {
    return this.#session.writer.written;
  }

  /** A snapshot of the port's totals as plain data, for a log or a health check. */
  get stats(): PortStats {
    return this.#session.stats;
  }

  /** Resolves once the port has ended for good, with the error that ended it, if any. It never rejects. */
  get closed(): Promise<TermiosError | undefined> {
    return this.#session.closed;
  }

  /**
   * The input as a Web stream. It reads only for a waiting reader, so cancelling loses nothing. It ends at `close`,
   * and is replaced once cancelled or failed.
   */
  get readable(): ReadableStream<Bytes> {
    this.#readable ??= readableOf(this.#session.reader, () => {
      this.#readable = undefined;
    });
    return this.#readable;
  }

  /**
   * The output as a Web stream. Closing it drains the port and leaves it open. It is replaced once closed, aborted or
   * failed.
   */
  get writable(): WritableStream<string | Uint8Array> {
    this.#writable ??= writableOf(this, () => {
      this.#writable = undefined;
    });
    return this.#writable;
  }

  /**
   * Waits for at least one byte, and gives all that have arrived. The result is never empty, and need not be one
   * message.
   */
  read(options: args.ReadOptions = NO_OPTIONS): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.chunkRule(options), options));
  }

  /** Waits for exactly `length` bytes, from 0 to 64 MiB. */
  readExactly(length: number, options: WaitOptions = NO_OPTIONS): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.exactRule(length, options), options));
  }

  /**
   * Gives the bytes up to and including a delimiter. Of a list, the first to be complete wins, so `[13, 10]` means CR
   * or LF.
   *
   * With no delimiter within `maxLength` bytes, it rejects with `ERR_FRAME_TOO_LONG`, once. The same read then skips
   * the rest of that frame, as it does after an `ERR_LINE_ERROR`. A `read` or a larger `maxLength` gets the long
   * frame's bytes instead. `readLine` and `readFrame({ gap })` do likewise.
   */
  readUntil(
    delimiter: args.Delimiter | readonly args.Delimiter[],
    options: args.ReadOptions = NO_OPTIONS,
  ): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.delimiterRule(delimiter, options), options));
  }

  /**
   * Gives a line of text without its end. An empty line is a result too, and bytes that are not valid in the encoding
   * become U+FFFD.
   */
  readLine(options: args.ReadLineOptions & args.FreshOptions = NO_OPTIONS): Promise<string> {
    return attempt(() => this.#session.reader.read(rules.lineRule(options, "fresh"), options));
  }

  /**
   * Gives the next frame of a framing. Bytes that belong to no frame go to the `fragment` event, and do not restart
   * the time-out. After `ERR_FRAME_TOO_LONG` or `ERR_LINE_ERROR`, the frame's bytes are in the error's `partial` or
   * in a fragment, and reading can go on. No frame spans a reconnection or a line error.
   */
  readFrame<Frame>(framing: Framing<Frame>, options?: args.FreshOptions): Promise<Frame>;
  /**
   * Waits for a first byte, and gives the bytes up to `gap` milliseconds of silence, or `length` of them. Frames that
   * arrived before the call come as one. The framing `silence` keeps them apart, and its limits apply here too.
   */
  readFrame(options: args.ReadFrameOptions): Promise<Bytes>;
  readFrame(
    how: Framing<unknown> | args.ReadFrameOptions,
    options: WaitOptions = NO_OPTIONS,
  ): Promise<unknown> {
    return attempt(() => this.#session.reader.readFrame(how, options));
  }

  /**
   * Loops over `readFrame` as `lines` does, but a frame that is too long or damaged goes to the `fragment` event, and
   * the loop goes on.
   */
  frames<Frame>(
    framing: Framing<Frame>,
    options: WaitOptions = NO_OPTIONS,
  ): AsyncGenerator<Frame, void, undefined> {
    return this.#session.reader.frames(framing, options);
  }

  /**
   * Loops over `readLine`, with a `timeout` for each line. It ends at `close`, and throws where `readLine` would
   * reject. Leaving the loop does not close the port.
   */
  lines(options: args.ReadLineOptions = NO_OPTIONS): AsyncGenerator<string, void, undefined> {
    return this.#session.reader.loop(() => rules.lineRule(options), options);
  }

  /** Loops over `read` as `lines` does over `readLine`. */
  [Symbol.asyncIterator](): AsyncGenerator<Bytes, void, undefined> {
    return this.#session.reader.loop(() => rules.chunkRule(NO_OPTIONS), NO_OPTIONS);
  }

  /**
   * Sends text as UTF-8, or bytes, whole and in the order of the calls, and resolves once the kernel has it all. The
   * buffer may be reused at once. A list with a value that is no byte sends nothing, and rejects with
   * `ERR_INVALID_OPTION`.
   *
   * When a write fails, no more of it goes out, and the error's `bytesWritten` says how much did. An abort's reason
   * gets that count too, unless it is shared by several writes.
   *
   * Up to 64 MiB may be waiting, or one write of any size. Beyond that, a write rejects with `ENOBUFS`.
   */
  write(
    data: string | ArrayBufferView | ArrayBuffer | readonly number[],
    options: WaitOptions = NO_OPTIONS,
  ): Promise<void> {
    return attempt(() => {
      const bytes = bytesOf(data);
      checkWait("write", options);
      const unusable = this.#session.unusable;
      if (unusable) throw copyOf(unusable, { bytesWritten: 0 });
      return this.#session.writer.write(bytes, options);
    });
  }

  /**
   * Resolves once everything written has left the transmitter. Where the driver cannot see the chip's buffer, it
   * waits as long as the bytes take. On the network it waits only until the server acknowledges them.
   */
  drain(options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.drain(options));
  }

  /**
   * Drops unread input, unsent output or both. Dropped writes reject with `ECANCELED`. Most `ttyUSB` drivers cannot
   * take bytes back, and if some remain, the call rejects with `ERR_UNSUPPORTED`.
   */
  discard(direction: Direction, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.discard(direction, options));
  }

  /**
   * Holds the line low for `milliseconds`, which may be a fraction. A port that cannot, such as a USB modem, rejects
   * with `ERR_UNSUPPORTED`. On a pty the call takes its time, and the far end sees nothing.
   */
  sendBreak(milliseconds = 250, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.sendBreak(milliseconds, options));
  }

  /**
   * Changes settings, and verifies them as `open` does. If the driver refuses any, none change. They stay in force,
   * `strict` too, through reconnections. Change `lineErrors` or `parity` only while the line is quiet, or a 0xFF can
   * be misread.
   */
  configure(changes: LineOptions & Mode, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.configure(changes, options));
  }

  /** Reads the modem lines at once. A port with none, such as a pty, rejects with `ERR_UNSUPPORTED`. */
  getSignals(options: WaitOptions = NO_OPTIONS): Promise<Signals> {
    return attempt(() => this.#controls.getSignals(options));
  }

  /**
   * Changes only the lines that are named. DTR and RTS change at once, and are set again after a reconnection.
   * `break: true` waits for queued output, and holds a break until it is set to false.
   */
  setSignals(signals: OutputSignals, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.setSignals(signals, options));
  }

  /**
   * Waits until CTS, DSR, DCD or RI changes. It polls every 10 ms, and catches a shorter pulse where the driver
   * counts changes.
   */
  waitForSignals(
    options: WaitForSignalsOptions = NO_OPTIONS,
  ): Promise<Signals & { readonly changed: InputSignal[] }> {
    return attempt(() => this.#controls.waitForSignals(options));
  }

  /** Resolves once the device is there, and rejects if the port ends first. */
  waitForDevice(options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.waitForDevice(options));
  }

  /** Reads the driver's totals. A driver that keeps none rejects with `ERR_UNSUPPORTED`. */
  counters(options: WaitOptions = NO_OPTIONS): Promise<Counters> {
    return attempt(() => this.#controls.counters(options));
  }

  /**
   * Lets another program use the device. It drains, stops reading, and calls `borrower` with a blocking descriptor
   * and the input that was read ahead. The lock stays, and DTR does not move. Do not close the descriptor, or use it
   * afterwards.
   *
   * Then, even if `borrower` throws, the port restores its line discipline and settings. If that fails, the call
   * rejects and the port is disconnected. The kernel drops unread input at a change of discipline. An unplugging is
   * reported as usual, and the call still waits for `borrower`.
   *
   * Other calls wait meanwhile, so `borrower` must not await one. `timeout` and `signal` apply only until it is
   * called. A network port rejects with `ERR_UNSUPPORTED`.
   */
  lend<Result>(
    borrower: (fd: number, unread: Uint8Array) => Result | PromiseLike<Result>,
    options: WaitOptions = NO_OPTIONS,
  ): Promise<Result> {
    return attempt(() => this.#controls.lend(borrower, options));
  }

  /**
   * Rejects pending reads, drops unread input, sends queued output, and releases the device. It may be repeated. It
   * gives up on the output at the `timeout` or the `signal`. Without a `timeout`, it gives up once the output has
   * stalled for 2 s plus the time of 512 characters, and on a pty after 4 s at most. A program that ends with a port
   * open waits likewise, and reports dropped bytes on standard error. `process.exit` waits only for bytes that the
   * kernel has already taken.
   *
   * A pending write that it gives up on rejects. `close` itself rejects only if it dropped bytes whose `write` had
   * resolved, and the error then has `unsent`. That count leaves out the hardware's FIFO, and `cdc_acm` counts whole
   * buffers.
   */
  close(options: WaitOptions = NO_OPTIONS): Promise<CloseResult> {
    return attempt(() => {
      checkWait("close", options);
      return this.#session.close(options);
    });
  }

  /** Calls `close` at the end of an `await using` block. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }
}

/** As an async function would, but without its extra promise on the paths that every byte takes. */
function attempt<Result>(call: () => Promise<Result>): Promise<Result> {
  try {
    return call();
  } catch (error) {
    // Otherwise a loop that retries at once would keep the event loop from ever reconnecting.
    if (error instanceof TermiosError && error.code === "ERR_DISCONNECTED")
      return Bun.sleep(RETRY_DELAY_MS).then(() => Promise.reject(error));
    return Promise.reject(error);
  }
}

/** What is not an object is passed on, for the check of the options to name. */
function splitWait(action: string, options: WaitOptions = {}): [PortOptions, WaitOptions] {
  if (!isTable(options)) return [options as PortOptions, NO_OPTIONS];
  const { timeout, signal, ...rest } = options as WaitOptions;
  checkWait(action, { timeout, signal });
  return [rest as PortOptions, { timeout, signal }];
}
