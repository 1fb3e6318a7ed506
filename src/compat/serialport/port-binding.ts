import { TermiosError } from "../../base/error.js";
import { warn } from "../../base/warn.js";
import type { LineOptions } from "../../options/index.js";
import { LARGEST_BUFFER } from "../../options/index.js";
import type { SerialPort } from "../../port/index.js";
import { describeRefusals } from "../../termios/fields.js";
import { tcgetattr } from "../../termios/index.js";
import {
  canceled,
  controlFailure,
  notOpen,
  requireBuffer,
  requireCount,
  requireObject,
  transferFailure,
} from "./errors.js";
import { hasLowLatency } from "./low-latency.js";
import type { FullOptions } from "./open-options.js";

/** The flags of the binding's `set`. */
interface SetOptions {
  /** Holds a break. */
  brk?: boolean;
  /** Asserts DTR. */
  dtr?: boolean;
  /** Asserts RTS. */
  rts?: boolean;
  /** Turns on the driver's low-latency flag. */
  lowLatency?: boolean;
  /** An input, which no driver lets a program set. */
  cts?: boolean;
  /** An input, which no driver lets a program set. */
  dsr?: boolean;
}

/** An open port, as `BindingPortInterface` describes it. */
export class PortBinding {
  /** The options it was opened with, defaults included. */
  readonly openOptions: FullOptions;
  readonly #port: SerialPort;
  readonly #writes = new AbortController();
  #lastWrite: Promise<void> | undefined;
  #open = true;
  #breaking = false;

  constructor(port: SerialPort, openOptions: FullOptions) {
    this.#port = port;
    this.openOptions = openOptions;
    this.#warnOfRefusals();
  }

  /** True until `close`. After a disconnection, the stream calls that. */
  get isOpen(): boolean {
    return this.#open;
  }

  /** The descriptor; null once closed or disconnected. */
  get fd(): number | null {
    return this.#open && this.#port.connected ? this.#port.fd : null;
  }

  /** Pending reads and writes reject with `canceled`. What the kernel has taken is still sent. */
  async close(): Promise<void> {
    this.#requireOpen();
    this.#open = false;
    // A write may only be waiting for its turn of the event loop, and the addon would have sent that one.
    setImmediate(() => this.#writes.abort(canceled()));
    await this.#port.close().catch((error: TermiosError) => warn(error.message, error.code));
  }

  /** Waits for at least one byte. */
  async read(buffer: Buffer, offset: number, length: number): Promise<{ buffer: Buffer; bytesRead: number }> {
    requireBuffer(buffer);
    requireCount("offset", offset);
    requireCount("length", length);
    if (buffer.length < offset + length) throw new Error("buffer is too small");
    this.#requireOpen();
    if (length === 0) return { buffer, bytesRead: 0 };
    try {
      const bytes = await this.#port.read({ maxLength: Math.min(length, LARGEST_BUFFER) });
      buffer.set(bytes, offset);
      return { buffer, bytesRead: bytes.length };
    } catch (error) {
      throw transferFailure(error);
    }
  }

  /** Resolves once the kernel has it all. */
  async write(buffer: Buffer): Promise<void> {
    requireBuffer(buffer);
    this.#requireOpen();
    this.#lastWrite = this.#port.write(buffer, { signal: this.#writes.signal }).catch((error: unknown) => {
      // `flush` has dropped the rest, as asked. A rejection would destroy the stream.
      if (!hasCode(error, "ECANCELED")) throw transferFailure(error);
    });
    return this.#lastWrite;
  }

  /** Changes the rate once earlier output has gone. Unread input is dropped. */
  async update(options: { baudRate: number }): Promise<void> {
    requireObject(options);
    if (typeof options.baudRate !== "number") throw new TypeError('"options.baudRate" is not a number');
    await this.#control("update", (port) =>
      Promise.all([port.discard("input"), this.#configure({ baudRate: Math.trunc(options.baudRate) })]),
    );
  }

  /** Sets every flag. One that is left out is turned off. */
  async set(options: SetOptions): Promise<void> {
    requireObject(options);
    await this.#control("set", async (port) => {
      const [brk, lowLatency] = [Boolean(options.brk), Boolean(options.lowLatency)];
      // Only changes are asked for, as many adapters fail the requests for a break and for low latency.
      const change = brk || this.#breaking ? brk : undefined;
      this.#breaking = brk;
      await port
        .setSignals({ dtr: Boolean(options.dtr), rts: Boolean(options.rts), break: change })
        .catch((error: unknown) => {
          if (hasCode(error, "ERR_UNSUPPORTED")) this.#breaking = false;
          throw error;
        });
      const meant = options.lowLatency !== undefined || port.settings.lowLatency;
      if (meant && lowLatency !== hasLowLatency(port.fd)) await this.#configure({ lowLatency });
    });
  }

  /** The input lines, and the driver's low-latency flag. */
  get(): Promise<{ cts: boolean; dsr: boolean; dcd: boolean; lowLatency: boolean }> {
    return this.#control("get", async (port) => {
      const { cts, dsr, dcd } = await port.getSignals();
      return { cts, dsr, dcd, lowLatency: hasLowLatency(port.fd) };
    });
  }

  /** The rate that the driver holds now. */
  getBaudRate(): Promise<{ baudRate: number }> {
    return this.#control("get baud rate", async (port) => {
      if (!port.connected) throw await port.closed;
      return { baudRate: tcgetattr(port.fd).ospeed };
    });
  }

  /** Drops unread input and unsent output. */
  flush(): Promise<void> {
    return this.#control("flush", (port) =>
      port.discard("both").catch((error: unknown) => {
        if (!hasCode(error, "ERR_UNSUPPORTED")) throw error;
        warn(error.message, error.code);
      }),
    );
  }

  /** Resolves once everything written has left the transmitter. */
  async drain(): Promise<void> {
    await this.#control("drain", (port) => Promise.all([this.#lastWrite, port.drain()]));
  }

  #requireOpen(): void {
    if (!this.#open) throw notOpen();
  }

  async #control<Result>(action: string, call: (port: SerialPort) => Promise<Result>): Promise<Result> {
    this.#requireOpen();
    try {
      return await call(this.#port);
    } catch (error) {
      throw controlFailure(error, action);
    }
  }

  async #configure(changes: LineOptions): Promise<void> {
    await this.#port.configure(changes);
    this.#warnOfRefusals(changes);
  }

  /** Unverified settings get no warning: nothing is known to be wrong, and every Arduino and modem has some. */
  #warnOfRefusals(among?: LineOptions): void {
    const refused = this.#port.refused.filter(({ setting }) => among === undefined || setting in among);
    if (refused.length === 0) return;
    const message = `The driver of ${this.#port.path} refused ${describeRefusals(refused)}. The port carries on with what it got.`;
    warn(message, "ERR_SETTINGS_REFUSED");
  }
}

function hasCode(error: unknown, code: string): error is TermiosError {
  return error instanceof TermiosError && error.code === code;
}
