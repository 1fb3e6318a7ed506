import { printable } from "../../base/text.js";
import { OPTION_DEFAULTS } from "../../options/index.js";
import { SerialPort as Port } from "../../port/index.js";
import {
  type SerialInputSignals,
  type SerialOptions,
  type SerialOutputSignals,
  type SerialPortInfo,
  toOpenOptions,
  toOutputSignals,
} from "./dictionaries.js";
import { type CONSTRUCTOR_KEY, ConnectionTarget } from "./events.js";
import { exception } from "./exceptions.js";
import { Streams } from "./streams.js";

/** What a port needs of the `serial` that gave it out. */
export interface PortHost {
  readonly path: string;
  readonly info: SerialPortInfo;
  readonly connected: boolean;
  /** The device has left, and its path may be another's by now. */
  readonly removed: boolean;
  opened(port: Port): void;
  forget(): void;
}

/** One use of the device, from `open` to `close`. */
interface Use {
  readonly port: Port;
  readonly streams: Streams;
}

type State = "closed" | "opening" | "open" | "closing" | "forgotten";

/** A port from `serial.requestPort` or `serial.getPorts`. `new` is a TypeError. */
export class SerialPort extends ConnectionTarget {
  readonly #host: PortHost;
  #state: State = "closed";
  #use: Use | undefined;

  /** @internal Only `serial` has the key. */
  constructor(key: typeof CONSTRUCTOR_KEY, parent: ConnectionTarget, host: PortHost) {
    super(key, parent);
    this.#host = host;
  }

  /** The name that `Object.prototype.toString` shows, which is "SerialPort". */
  get [Symbol.toStringTag](): string {
    return "SerialPort";
  }

  /** Whether the device is plugged in, open or not. */
  get connected(): boolean {
    return this.#host.connected;
  }

  /** A byte stream; a new one after a cancel or a line error; null unless open, and once the device is lost. */
  get readable(): ReadableStream<Uint8Array> | null {
    return (this.#state === "open" && this.#use?.streams.readable) || null;
  }

  /**
   * The output, or null unless the port is open. Closing it waits for the transmitter, and aborting it drops unsent
   * bytes.
   */
  get writable(): WritableStream<Uint8Array> | null {
    return (this.#state === "open" && this.#use?.streams.writable) || null;
  }

  /** The USB ids, if it has any. */
  getInfo(): SerialPortInfo {
    return { ...this.#host.info };
  }

  /** Opens and locks the port. A setting that the driver refuses is a NetworkError. */
  async open(options: SerialOptions): Promise<void> {
    const { bufferSize, ...line } = toOpenOptions(options);
    this.#require("closed", "open");
    if (this.#host.removed)
      throw this.#refusal("open", "it was unplugged; ask for the port again", "NetworkError");
    this.#state = "opening";
    const readBufferSize = Math.max(bufferSize, OPTION_DEFAULTS.readBufferSize);
    const port = await Port.open(this.#host.path, { ...line, readBufferSize, lineErrors: "fail" }).catch(
      (error: unknown) => {
        this.#become("closed");
        throw exception("NetworkError", error);
      },
    );
    if (!this.#become("open")) {
      await port.close();
      throw this.#refusal("open", "it is forgotten", "NetworkError");
    }
    this.#use = { port, streams: new Streams(port, bufferSize) };
    this.#host.opened(port);
  }

  /** Changes the lines that are named. */
  async setSignals(signals?: SerialOutputSignals): Promise<void> {
    const { port } = this.#requireOpen("set the signals of");
    await port.setSignals(toOutputSignals(signals)).catch(networkError);
  }

  /** The lines that the far end drives. */
  async getSignals(): Promise<SerialInputSignals> {
    const { port } = this.#requireOpen("get the signals of");
    const { dcd, cts, ri, dsr } = await port.getSignals().catch(networkError);
    return { dataCarrierDetect: dcd, clearToSend: cts, ringIndicator: ri, dataSetReady: dsr };
  }

  /** Cancels `readable` and aborts `writable`, so unsent bytes are dropped. Neither may be locked. */
  async close(): Promise<void> {
    const { streams } = this.#requireOpen("close");
    if (streams.locked) {
      const message = `Cannot close ${this.#host.path}: its ${streams.locked} stream is locked. Call releaseLock() first.`;
      throw new TypeError(printable(message));
    }
    this.#state = "closing";
    await streams.end(this.#refusal("write to", "it is closed", "InvalidStateError"));
    await this.#release();
    this.#become("closed");
  }

  /** Closes the port, and leaves it out of `getPorts` and the events until `requestPort` picks it again. */
  async forget(): Promise<void> {
    if (this.#state !== "forgotten") this.#host.forget();
    this.#state = "forgotten";
    await this.#release();
  }

  async #release(): Promise<void> {
    // It rejects only to say that it dropped output, which is what both callers are specified to do.
    await this.#use?.port.close({ timeout: 0 }).catch(() => {});
    this.#use = undefined;
  }

  /** False if the port was forgotten in the meantime, which is for good. */
  #become(state: State): boolean {
    if (this.#state !== "forgotten") this.#state = state;
    return this.#state === state;
  }

  #require(state: State, action: string): void {
    if (this.#state !== state) throw this.#refusal(action, `it is ${this.#state}`, "InvalidStateError");
  }

  #requireOpen(action: string): Use {
    this.#require("open", action);
    return this.#use as Use;
  }

  #refusal(action: string, reason: string, name: string): DOMException {
    return new DOMException(printable(`Cannot ${action} ${this.#host.path}: ${reason}.`), name);
  }
}

function networkError(error: unknown): never {
  throw exception("NetworkError", error);
}
