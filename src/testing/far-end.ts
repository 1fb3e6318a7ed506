import { ByteQueue } from "../base/byte-queue.js";
import { TermiosError } from "../base/error.js";
import { copyOf } from "../base/remedy.js";
import { printable } from "../base/text.js";
import { pause, timedOut, type WaitOptions, withDeadline } from "../base/waiting.js";
import type { UsbInfo } from "../devices/index.js";
import { addVirtualAdapter } from "../devices/system/virtual.js";
import { OPTION_DEFAULTS } from "../options/index.js";
import { ReadQueue, WriteQueue } from "../port/for-testing.js";
import { hold, release } from "../sys/keep-alive.js";
import { Connection } from "./connection.js";
import { LinkFile } from "./link-file.js";
import { Pacer } from "./pacer.js";

const LONGEST_POLL_MS = 20;

interface FarEndOptions {
  readonly path?: string | undefined;
  readonly usb?: UsbInfo | undefined;
  readonly receiveRate?: number | undefined;
  readonly sendRate?: number | undefined;
}

/** The other side of a virtual port's wire. Its reader, writer and path outlast each connection. */
export class FarEnd {
  readonly reader: ReadQueue = new ReadQueue(this, OPTION_DEFAULTS.readBufferSize);
  readonly writer: WriteQueue = new WriteQueue(this);
  /** Told of each chunk once it is in the input, before any read is served. */
  onReceive: (chunk: Uint8Array) => void = () => {};
  /** Aborted, with the error for calls to reject with, when the current connection goes. */
  plugged = new AbortController();
  /** In a pair, the end whose input is sent from here. */
  source: FarEnd | undefined;
  readonly #link: LinkFile;
  readonly #receiving: Pacer | undefined;
  readonly #sending: Pacer | undefined;
  /** What the kernel has handed over and the wire has not yet delivered. */
  readonly #inFlight = new ByteQueue();
  #connection: Connection | undefined;
  readonly #usb: UsbInfo | undefined;
  #unlist: (() => void) | undefined;
  #closed = false;

  constructor({ path, usb, receiveRate, sendRate }: FarEndOptions) {
    this.#usb = usb;
    if (receiveRate) this.#receiving = new Pacer(receiveRate, () => this.reader.fill());
    if (sendRate) this.#sending = new Pacer(sendRate, () => this.writer.advance());
    this.#link = new LinkFile(path);
    try {
      this.replug();
    } catch (error) {
      this.#link.remove();
      throw error;
    }
    hold();
  }

  get path(): string {
    return this.#link.path;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** The connection, for a call that needs the device to be there. */
  requireConnection(): Connection {
    if (this.#connection === undefined) throw copyOf(this.plugged.signal.reason);
    return this.#connection;
  }

  write(bytes: Uint8Array, options: WaitOptions): Promise<void> {
    this.requireConnection();
    return this.writer.write(bytes, options);
  }

  drain(options: WaitOptions): Promise<void> {
    const late = (): Error => timedOut("drain", this.path, options.timeout, "The port is not reading.");
    return withDeadline(options, late, async (signal) => {
      const { source } = this;
      if (source) await pollWhile(() => this.requireConnection() && source.#isReceiving(), signal);
      const connection = this.requireConnection();
      await this.writer.enqueue("drain", { signal }, (turn) => pollWhile(() => connection.hasUnread(), turn));
    });
  }

  unplug(): void {
    const message = printable(`The virtual device ${this.path} is unplugged. Call replug() first.`);
    // What the port has written by now has been sent, whether or not the event has come.
    this.reader.fill();
    this.#disconnect(new TermiosError("ERR_DISCONNECTED", message, { path: this.path }));
  }

  replug(): void {
    if (this.#closed) this.requireConnection();
    if (this.#connection) this.unplug();
    const connection = new Connection({
      readable: () => this.reader.fill(),
      writable: () => this.writer.advance(),
      ended: () => this.unplug(),
    });
    try {
      this.#link.point(connection.pty.path);
    } catch (error) {
      connection.close();
      throw error;
    }
    this.#connection = connection;
    this.plugged = new AbortController();
    this.#unlist = this.#usb && addVirtualAdapter({ path: this.path, usb: { ...this.#usb } });
  }

  close(): void {
    if (this.#closed) return;
    const message = printable(`The virtual device ${this.path} has been closed.`);
    const error = new TermiosError("ERR_PORT_CLOSED", message, { path: this.path });
    this.reader.fill();
    this.#closed = true;
    this.#disconnect(error);
    this.plugged = new AbortController();
    this.plugged.abort(error);
    this.reader.finish(error);
    this.#link.remove();
    release();
  }

  receive(limit: number): boolean {
    const { input } = this.reader;
    // Counted here, because replies take from the input meanwhile, and the event loop needs its turn.
    for (let room = limit - input.length; room > 0; ) {
      const chunk = this.#arrived(room);
      if (chunk === undefined || chunk.length === 0) return false;
      room -= chunk.length;
      input.append(chunk);
      this.onReceive(chunk);
    }
    this.#receiving?.reset();
    return true;
  }

  dropped(): void {}

  send(bytes: Uint8Array): number {
    const due = this.#sending?.admit(bytes.length) ?? bytes.length;
    const count = due === 0 ? 0 : (this.#connection?.send(bytes.subarray(0, due)) ?? 0);
    if (count < due) this.#sending?.reset();
    return count;
  }

  idle(): void {
    this.#sending?.reset();
  }

  #isReceiving(): boolean {
    const { input } = this.reader;
    const { position } = input;
    this.reader.fill();
    return input.length > 0 || input.position > position;
  }

  #arrived(most: number): Uint8Array | undefined {
    if (this.#connection === undefined || this.#receiving === undefined)
      return this.#connection?.receive(most);
    const wire = this.#inFlight;
    if (wire.length === 0) wire.append(this.#connection.receive(most));
    if (wire.length > 0) return wire.take(this.#receiving.admit(Math.min(wire.length, most)));
    this.#receiving.reset();
    return undefined;
  }

  #disconnect(error: TermiosError): void {
    const connection = this.#connection;
    if (connection === undefined) return;
    this.#connection = undefined;
    // The name goes first: the pty's number may be another's a moment after it is closed.
    this.#link.clear();
    this.#unlist?.();
    connection.close();
    this.#inFlight.clear();
    this.#receiving?.reset();
    this.plugged.abort(error);
    this.writer.cancel(error, "all");
    this.reader.cut();
  }
}

/** Polls for what no event tells of. It must hold twice, as the kernel refills a queue a moment after a read. */
async function pollWhile(busy: () => boolean, signal: AbortSignal): Promise<void> {
  for (let quiet = 0, delay = 1; ; delay = Math.min(delay * 1.5, LONGEST_POLL_MS)) {
    signal.throwIfAborted();
    quiet = busy() ? 0 : quiet + 1;
    if (quiet === 2) return;
    await pause(delay, signal);
  }
}
