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
  connectorForFd,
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
export type PortInternals = Pick<Session, "reader" | "tracer" | "onDisconnect">;

/** Undefined for what is not a port. */
export let internalsOf: (port: SerialPort) => PortInternals | undefined;

/** Opens a port over any transport. The options must have been checked. */
export let openWith: (connector: Connector, options: PortOptions, wait?: WaitOptions) => Promise<SerialPort>;

/**
 * An open serial port. Its calls never throw: they reject, with a `TermiosError` or with an abort's reason.
 *
 * Every call that can wait takes `{ timeout, signal }`. The time-out is in milliseconds from the call, and
 * rejects with `ETIMEDOUT`. A pending call keeps the process alive. An idle port does not, and nor does
 * awaiting `closed` or an event.
 *
 * Reads that wait at the same time are served in the order of the calls. After a time-out or an abort, the
 * bytes so far are still there for the next read. Bytes that the port received before a hangup are delivered
 * before the error, but the kernel drops what it had not yet handed over. The port reads ahead by
 * `readBufferSize`, or by what a waiting read needs, and then stops, so that flow control can act.
 *
 * `write`, `drain`, `sendBreak`, `configure` and `close` share one queue, so a new rate never applies to
 * bytes that were written before it.
 *
 * With `reconnect`, reads go on waiting while the device is away. Other calls reject with `ERR_DISCONNECTED`,
 * after 10 ms, so that a loop of retries cannot spin. Writes are never replayed.
 *
 * Ports work in Workers. Close them before `terminate()`, which runs no clean-up. `bun --hot` does not close
 * them either, so keep the port on `globalThis` across reloads.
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

  /** Connects to a raw TCP port. It needs no `baudRate`, as no setting can reach the device that way. */
  static open(device: TcpUrl, options?: Partial<PortOptions> & Mode & WaitOptions): Promise<SerialPort>;
  /**
   * Opens a port with a `mode`, which is short for the rate and the frame, as in `"9600 8N1"`. An option beside
   * it must agree with it.
   */
  static open(
    device: Device | readonly Device[],
    options: Partial<PortOptions> & { readonly mode: string } & WaitOptions,
  ): Promise<SerialPort>;
  /**
   * Opens and locks a port, decides every setting, and checks that the driver took each one. The device is a
   * path, a selector such as `{ usb: "0403:6001" }`, or the URL of a port on the network. Of a list of these, it
   * opens the first that is present, and looks again at each reconnection.
   *
   * If the driver refuses a setting, the old ones are put back and the call rejects with
   * `ERR_SETTINGS_REFUSED`. With `strict: false` it carries on, and lists them in `refused`. A rate within 2% of
   * the one asked for counts as taken. `dtr`, `rts`, `rs485` and `lowLatency` are touched only if they are
   * given, and a driver that lacks one gives `ERR_UNSUPPORTED`.
   *
   * The kernel raises DTR and RTS inside every open, so `dtr: false` makes a pulse. The settings outlast the
   * close, unless `restoreOnClose` is set. A single USB request cannot be cut short, so an adapter that hangs
   * can hold the call some seconds past its `timeout`.
   *
   * @example
   * ```ts
   * import { SerialPort } from "bun-termios";
   *
   * await using gps = await SerialPort.open("/dev/serial0", { baudRate: 9600 });
   * await using meter = await SerialPort.open({ usb: "0403:6001" }, { mode: "19200 8E1", reconnect: true });
   * ```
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
   * Makes a port of a terminal that is already open, such as one from systemd or a parent process. It needs no
   * permission to open the device. The rate and the frame stay unless they are given, and all other options are
   * as for `open`, except that there is no `reconnect`.
   *
   * The descriptor is duplicated, so the caller still has to close the original. Until the port is closed, that
   * one is non-blocking too. A lock that came with it is left in place at the close.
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
    return openWith(connectorForFd(fd), { ...frame, ...given }, wait);
  }

  /**
   * Connects to a port on the network, and asks its server for the settings and modem lines. It changes nothing,
   * but the server opens its device. A raw TCP port has nothing to tell.
   */
  static inspect(
    device: PortUrl,
    options?: Partial<PortOptions> & Mode & WaitOptions,
  ): Promise<RemotePortState>;
  /**
   * Reads a port's settings, modem lines and counters, without taking its lock or changing a setting. Given
   * options, it also says how the port differs from them. It has to open the device, and any open raises DTR.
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

  /** The path or URL of the device that was opened. With a selector, it can change at a reconnection. */
  get path(): string {
    return this.#session.path;
  }

  /**
   * The file descriptor, for the functions of `bun-termios/termios`. Do not read, write or close it, and use `lend`
   * for another program. It is -1 while the device is away, after the close, and for a port on the network. The next
   * `configure` undoes any setting that was changed through it.
   */
  get fd(): number {
    return this.#session.transport?.descriptor?.share() ?? -1;
  }

  /** Whether the device is there and `close` has not been called. */
  get connected(): boolean {
    return this.#session.state === "connected";
  }

  /**
   * A copy of the settings that the driver took at the last `open` or `configure`. On a raw TCP port they only
   * repeat what was given, and `baudRate` is 0 if none was.
   */
  get settings(): PortSettings {
    return structuredClone(this.#session.settings.settings);
  }

  /** The settings that the driver did not take. The list can have entries only under `strict: false`. */
  get refused(): RefusedSetting[] {
    return structuredClone([...this.#session.settings.refused]);
  }

  /** The settings that nothing can confirm on this device, each with the reason. It is never an error. */
  get unverified(): UnverifiedSetting[] {
    return structuredClone([...this.#session.settings.unverified]);
  }

  /** How many bytes have been read or dropped since the open. Bytes that are still unread do not count. */
  get bytesRead(): number {
    return this.#session.reader.input.position;
  }

  /** How many bytes the kernel has taken since the open. They may not all have left yet; see `drain`. */
  get bytesWritten(): number {
    return this.#session.writer.written;
  }

  /** A snapshot of the port's totals as plain data, for a log or a health check. */
  get stats(): PortStats {
    return this.#session.stats;
  }

  /**
   * Resolves once the port has ended for good, with the error that ended it if there was one. It never rejects,
   * and awaiting it does not keep the process alive.
   */
  get closed(): Promise<TermiosError | undefined> {
    return this.#session.closed;
  }

  /**
   * The input as a Web stream. It takes bytes from the port only for a reader that is waiting, so cancelling it
   * loses nothing. It ends at `close`. After it is cancelled or has failed, this property gives a new one.
   */
  get readable(): ReadableStream<Bytes> {
    this.#readable ??= readableOf(this.#session.reader, () => {
      this.#readable = undefined;
    });
    return this.#readable;
  }

  /**
   * The output as a Web stream. Closing the stream drains the port and leaves it open. After it is closed,
   * aborted or has failed, this property gives a new one.
   */
  get writable(): WritableStream<string | Uint8Array> {
    this.#writable ??= writableOf(this, () => {
      this.#writable = undefined;
    });
    return this.#writable;
  }

  /**
   * Waits for at least one byte, and gives all that have arrived, up to `maxLength`. The result is never empty:
   * with nothing there, `read({ timeout: 0 })` rejects with `ETIMEDOUT`, where C's `read` would return 0.
   * How the bytes are split among results is chance, so do not take one result for one message.
   */
  read(options: args.ReadOptions = NO_OPTIONS): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.chunkRule(options), options));
  }

  /**
   * Waits for exactly `length` bytes, which may be from 0 to 64 MiB. If it times out, it takes none of them.
   */
  readExactly(length: number, options: WaitOptions = NO_OPTIONS): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.exactRule(length, options), options));
  }

  /**
   * Gives the bytes up to and including a delimiter, which is text, a `Uint8Array` or one byte's value. Of a
   * list of delimiters, the one that is complete first wins. So `[13, 10]` means CR or LF, and not both.
   *
   * If there is no delimiter within `maxLength` bytes, it rejects with `ERR_FRAME_TOO_LONG`, once. The same read
   * then skips to the end of that frame, so that its tail is never taken for a frame. A `read`, or a larger
   * `maxLength`, gets its bytes instead. The rest of a frame with an `ERR_LINE_ERROR` is skipped in the same way.
   *
   * @example
   * ```ts
   * import { SerialPort } from "bun-termios";
   *
   * await using port = await SerialPort.open("/dev/ttyUSB2", { baudRate: 115_200 });
   * await port.write('AT+CMGS="+15550100"\r');
   * const reply = Buffer.from(await port.readUntil(["> ", "ERROR"], { timeout: 1000 })).toString();
   * console.log(reply.endsWith("> ") ? "Ready for the text" : "Refused");
   * ```
   */
  readUntil(
    delimiter: args.Delimiter | readonly args.Delimiter[],
    options: args.ReadOptions = NO_OPTIONS,
  ): Promise<Bytes> {
    return attempt(() => this.#session.reader.read(rules.delimiterRule(delimiter, options), options));
  }

  /**
   * Gives a line of text without its end, which is LF or CRLF unless `delimiter` names another. A CR alone does
   * not end a line, and an empty line is a result like any other. Bytes that are not valid in the encoding
   * become U+FFFD. A line that is too long or damaged is treated as in `readUntil`.
   */
  readLine(options: args.ReadLineOptions & args.FreshOptions = NO_OPTIONS): Promise<string> {
    return attempt(() => this.#session.reader.read(rules.lineRule(options, "fresh"), options));
  }

  /**
   * Gives the next frame of a framing from `bun-termios/messages`, or of your own. Bytes that belong to no frame
   * go to the `fragment` event, and do not restart the time-out. A frame that is too long rejects with
   * `ERR_FRAME_TOO_LONG`, and a damaged one with `ERR_LINE_ERROR`. Its bytes so far are then in the error's
   * `partial` or in a fragment, and reading can go on. No frame spans a reconnection or a line error.
   */
  readFrame<Frame>(framing: Framing<Frame>, options?: args.FreshOptions): Promise<Frame>;
  /**
   * Waits for a first byte, and gives the bytes up to `gap` milliseconds of silence, or until there are `length`
   * of them. It times silence only while it is waiting, so frames that arrived before the call come as one; the
   * framing `silence(gap)` keeps them apart. USB adapters deliver in batches, an FTDI every 16 ms without
   * `lowLatency`, so prefer `readExactly` where the length is known. A frame that is too long or damaged is
   * treated as in `readUntil`.
   */
  readFrame(options: args.ReadFrameOptions): Promise<Bytes>;
  readFrame(
    how: Framing<unknown> | args.ReadFrameOptions,
    options: WaitOptions = NO_OPTIONS,
  ): Promise<unknown> {
    return attempt(() => this.#session.reader.readFrame(how, options));
  }

  /**
   * Gives frame after frame of a framing, and outlives noise: a frame that is too long or damaged goes to the
   * `fragment` event, with its `error`, and the loop goes on. A `timeout` applies to each frame. The loop ends
   * at `close`, and throws on a disconnection, unless the port has `reconnect`.
   *
   * @example
   * ```ts
   * import { SerialPort } from "bun-termios";
   * import { lines } from "bun-termios/messages";
   *
   * await using port = await SerialPort.open("/dev/serial0", { baudRate: 9600 });
   * port.addEventListener("fragment", ({ bytes }) => console.warn(`Dropped ${bytes.length} bytes`));
   * for await (const line of port.frames(lines())) console.log(line);
   * ```
   */
  frames<Frame>(
    framing: Framing<Frame>,
    options: WaitOptions = NO_OPTIONS,
  ): AsyncGenerator<Frame, void, undefined> {
    return this.#session.reader.frames(framing, options);
  }

  /**
   * Gives line after line, as `readLine` does. A `timeout` applies to each line. The loop ends at `close`. It
   * throws on a disconnection, unless the port has `reconnect`, and on a line that is too long or damaged; for
   * a loop that goes on after those, see `frames`. Leaving the loop does not close the port.
   */
  lines(options: args.ReadLineOptions = NO_OPTIONS): AsyncGenerator<string, void, undefined> {
    return this.#session.reader.loop(() => rules.lineRule(options), options);
  }

  /** Gives chunk after chunk, as `read` does. The loop ends at `close`, and throws where `read` would reject. */
  [Symbol.asyncIterator](): AsyncGenerator<Bytes, void, undefined> {
    return this.#session.reader.loop(() => rules.chunkRule(NO_OPTIONS), NO_OPTIONS);
  }

  /**
   * Sends text as UTF-8, or bytes, or a list of byte values. Each write goes out whole and in the order of the
   * calls, and resolves once the kernel has all of it. The buffer may be reused at once. If a list has a value
   * that is not an integer from 0 to 255, nothing is sent, and the call rejects with `ERR_INVALID_OPTION`.
   *
   * When a write fails, no more of it goes out, and `bytesWritten` on the error says how much did. An aborted
   * write rejects with the signal's reason, which then gets `bytesWritten` too. If one signal aborts several
   * writes, they all share that reason. No single count would be right, so it has none.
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
   * Resolves once everything written so far has left the transmitter. Where the driver cannot see the
   * adapter's own buffer, as on a CH340, a PL2303 or `cdc_acm`, it waits for as long as the bytes take at the
   * port's rate. On the network it resolves once the server has acknowledged the bytes, which may not have
   * left the server's UART.
   */
  drain(options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.drain(options));
  }

  /**
   * Drops unread input, unsent output or both, at once. When output is dropped, pending writes reject with
   * `ECANCELED`. Most `ttyUSB` drivers cannot take bytes back, and if some remain, the call rejects with
   * `ERR_UNSUPPORTED`.
   */
  discard(direction: Direction, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.discard(direction, options));
  }

  /**
   * Sends a break: it waits for queued output, and then holds the line low for some milliseconds, 250 by
   * default. A port that cannot, such as a USB modem or an Amlogic UART, rejects with `ERR_UNSUPPORTED`.
   * A pseudo-terminal has no line, so there the call only takes its time, and the far end sees nothing.
   */
  sendBreak(milliseconds = 250, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.sendBreak(milliseconds, options));
  }

  /**
   * Changes settings once queued output has gone, and verifies them as `open` does. If the driver refuses any,
   * none change. What it is given stays in force, `strict` too, and is applied again after a reconnection. Change
   * `lineErrors` or `parity` only while the line is quiet, since a 0xFF that arrives at that instant can be
   * misread.
   */
  configure(changes: LineOptions & Mode, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.configure(changes, options));
  }

  /**
   * Reads the modem lines, without waiting for queued output. A port that has none, such as a pty, rejects with
   * `ERR_UNSUPPORTED`.
   */
  getSignals(options: WaitOptions = NO_OPTIONS): Promise<Signals> {
    return attempt(() => this.#controls.getSignals(options));
  }

  /**
   * Changes the lines that are named, and leaves the others alone. DTR and RTS change without waiting for queued
   * output, and are set again after a reconnection. `break: true` does wait, and then holds a break until it is
   * set to false.
   */
  setSignals(signals: OutputSignals, options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.setSignals(signals, options));
  }

  /**
   * Waits until CTS, DSR, DCD or RI changes, or one of those named in `lines`. It resolves with all the lines,
   * and with the names of those that changed. It looks every 10 ms, and catches a shorter pulse where the driver
   * counts changes.
   */
  waitForSignals(
    options: WaitForSignalsOptions = NO_OPTIONS,
  ): Promise<Signals & { readonly changed: InputSignal[] }> {
    return attempt(() => this.#controls.waitForSignals(options));
  }

  /**
   * Resolves once the device is there, and at once if it is there now. It rejects if the port ends first, as a
   * port without `reconnect` does when its device goes.
   */
  waitForDevice(options: WaitOptions = NO_OPTIONS): Promise<void> {
    return attempt(() => this.#controls.waitForDevice(options));
  }

  /**
   * Reads the driver's running totals of bytes, errors, overruns and line changes. Rising `overruns` mean that
   * the hardware lost bytes before the kernel came for them. Rising `bufferOverruns` mean that the program read
   * too slowly with no flow control. A driver that keeps no counts rejects with `ERR_UNSUPPORTED`.
   */
  counters(options: WaitOptions = NO_OPTIONS): Promise<Counters> {
    return attempt(() => this.#controls.counters(options));
  }

  /**
   * Lets another program use the device, and resolves with what `borrower` returns. It waits for queued output,
   * stops reading, and calls `borrower` with a blocking descriptor and the input that the port had read ahead.
   * The port keeps its lock, and DTR does not move. Do not close the descriptor, or use it after the call.
   *
   * Afterwards, even if `borrower` throws, the port restores its line discipline, and applies and verifies its
   * settings again. If that fails, the call rejects and the port is disconnected. An unplugging is reported as
   * usual, and the call still waits for `borrower`. The kernel drops unread input at a change of discipline.
   *
   * Other calls wait until then, so `borrower` must not await one. The `timeout` and `signal` limit only the
   * wait before `borrower` is called. A port on the network rejects with `ERR_UNSUPPORTED`.
   */
  lend<Result>(
    borrower: (fd: number, unread: Uint8Array) => Result | PromiseLike<Result>,
    options: WaitOptions = NO_OPTIONS,
  ): Promise<Result> {
    return attempt(() => this.#controls.lend(borrower, options));
  }

  /**
   * Rejects pending reads, drops unread input, lets queued output go, and releases the device. It may be
   * repeated. It gives up on the output at the `timeout` or the `signal`. Without a `timeout`, it gives up once
   * the output has stood still for 2 s plus the time of 512 characters, and on a pty after 4 s at most.
   *
   * If it gives up on part of a pending write, that write rejects, and `close` resolves with the count as
   * `unsent`. It rejects only if it had to drop bytes whose `write` had already resolved, and the error then has
   * `unsent`. The count leaves out the hardware's FIFO, and `cdc_acm` counts whole buffers.
   *
   * A program that ends with a port open waits for its output by the same rule, and says on standard error what
   * it dropped.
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
