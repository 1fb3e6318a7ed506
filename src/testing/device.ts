import { checkOptions } from "../base/arguments.js";
import { ByteQueue } from "../base/byte-queue.js";
import { checkWait, NO_OPTIONS, type WaitOptions } from "../base/waiting.js";
import { type args, type Bytes, bytesOf, type Framing, rules } from "../port/for-testing.js";
import { BAUD_RATE, type Data, PATH } from "./data.js";
import { FarEnd } from "./far-end.js";
import { VirtualPort } from "./port.js";
import { type ReplayOptions, replay } from "./replay.js";
import { type Reply, type ReplyOptions, Script } from "./script.js";
import { USB_IDENTITY, type UsbIdentity, usbInfoOf } from "./usb-identity.js";

const TRANSCRIPT_LENGTH = 65_536;

/** The options of `virtualDevice`. */
export interface VirtualDeviceOptions extends UsbIdentity {
  /** Limits both directions to this rate at 8N1. By default there is no limit. */
  readonly baudRate?: number | undefined;
  /**
   * Where to make the symbolic link, by default in a new temporary folder. A link to a pty that has gone is replaced,
   * and anything else gives `EEXIST`.
   */
  readonly path?: string | undefined;
}

/**
 * Makes a device on a real pty, which keeps the process alive until closed. With `usb` or `location`, selectors,
 * `listPorts` and `watchPorts` find it in this process.
 */
export function virtualDevice(options: VirtualDeviceOptions = {}): VirtualDevice {
  const schema = {
    type: "object",
    properties: { baudRate: BAUD_RATE, path: PATH, ...USB_IDENTITY },
  } as const;
  const action = "make a virtual device";
  checkOptions(action, schema, options);
  const { baudRate, path } = options;
  return new VirtualDevice(
    new FarEnd({ path, usb: usbInfoOf(action, options), receiveRate: baudRate, sendRate: baudRate }),
  );
}

/** The device behind a virtual port. It reads and writes as a `SerialPort` does, from the other side. */
export class VirtualDevice extends VirtualPort implements AsyncDisposable, Disposable {
  readonly #far: FarEnd;
  readonly #script: Script;
  readonly #transcript = new ByteQueue();

  constructor(far: FarEnd) {
    super(far);
    this.#far = far;
    this.#script = new Script(far);
    far.onReceive = (chunk): void => {
      this.#transcript.append(chunk);
      this.#transcript.skip(Math.max(this.#transcript.length - TRANSCRIPT_LENGTH, 0));
      this.#script.advance();
    };
  }

  /** The last 64 KiB from the port. Reading and answering do not empty it. */
  get received(): Buffer {
    this.#far.reader.fill();
    return Buffer.from(this.#transcript.peek(this.#transcript.length));
  }

  /**
   * Answers whenever `request` arrives, and takes it from the input along with anything unread before it.
   * A pattern sees one character for each byte. Of rules that fit, the one added first is used.
   */
  reply(request: Data | RegExp, reply: Reply, options: ReplyOptions = {}): this {
    this.#script.add(request, reply, options);
    return this;
  }

  /**
   * Plays the device of a recording, with the same chunks, gaps and disconnections. It waits for each open and write
   * of the program, and rejects with `ERR_REPLAY_MISMATCH` if that sends something else. What passes during `lend`
   * is not recorded, so a recording cannot be played past that.
   */
  replay(file: string | URL, options: ReplayOptions = {}): Promise<void> {
    return replay(this.#far, file, options);
  }

  /** Sends text as UTF-8, or bytes, or a list of byte values to the port, whole and in call order. */
  async write(data: Data, options: WaitOptions = NO_OPTIONS): Promise<void> {
    checkWait("write", options);
    return this.#far.write(bytesOf(data), options);
  }

  /** Waits for at least one byte from the port, and gives all that have come. */
  async read(options: args.ReadOptions = NO_OPTIONS): Promise<Bytes> {
    return this.#far.reader.read(rules.chunkRule(options), options);
  }

  /** Waits for exactly `length` bytes from the port. */
  async readExactly(length: number, options: WaitOptions = NO_OPTIONS): Promise<Bytes> {
    return this.#far.reader.read(rules.exactRule(length, options), options);
  }

  /** Gives the bytes up to and including a delimiter. */
  async readUntil(
    delimiter: args.Delimiter | readonly args.Delimiter[],
    options: args.ReadOptions = NO_OPTIONS,
  ): Promise<Bytes> {
    return this.#far.reader.read(rules.delimiterRule(delimiter, options), options);
  }

  /** Gives a line of text, without its line end. */
  async readLine(options: args.ReadLineOptions & args.FreshOptions = NO_OPTIONS): Promise<string> {
    return this.#far.reader.read(rules.lineRule(options, "fresh"), options);
  }

  /** Gives the next frame of a framing, and drops bytes that belong to none. */
  readFrame<Frame>(framing: Framing<Frame>, options?: args.FreshOptions): Promise<Frame>;
  /** Gives the bytes up to `gap` milliseconds of silence. */
  readFrame(options: args.ReadFrameOptions): Promise<Bytes>;
  async readFrame(
    how: Framing<unknown> | args.ReadFrameOptions,
    options: WaitOptions = NO_OPTIONS,
  ): Promise<unknown> {
    return this.#far.reader.readFrame(how, options);
  }

  /** Loops over `readFrame` until `close`. It skips frames that are too long. */
  frames<Frame>(
    framing: Framing<Frame>,
    options: WaitOptions = NO_OPTIONS,
  ): AsyncGenerator<Frame, void, undefined> {
    return this.#far.reader.frames(framing, options);
  }

  /** Unplugs for good, and may be repeated. */
  close(): void {
    this.#far.close();
  }

  /** Calls `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** Calls `close` at the end of an `await using` block. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }
}
