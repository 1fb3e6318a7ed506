import { ByteQueue } from "../../base/byte-queue.js";
import type { TermiosError } from "../../base/error.js";
import type { TransportListener } from "../transport.js";
import type { Connection } from "./connection.js";

/** Reading a little ahead of the port lets it notice a server close, which comes after the data. */
const READ_AHEAD = 65_536;
/** An answer comes after all the data before it, of which two kernels' buffers can hold this much. */
const READ_AHEAD_FOR_ANSWER = 16 * 2 ** 20;

/** The device's bytes between the socket and the port, and the back-pressure on the socket. */
export class Inbox {
  readonly #connection: Connection;
  readonly #queue = new ByteQueue();
  #listener: TransportListener | undefined;
  #loss: TermiosError | undefined;
  #expected = 0;
  #holds = 0;
  #announcing = false;
  #watched = true;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get bytes(): Uint8Array {
    return this.#queue.peek();
  }

  /** Whether nothing more is read, answers included, until the program reads. */
  get full(): boolean {
    return this.#queue.length >= READ_AHEAD_FOR_ANSWER;
  }

  start(listener: TransportListener): void {
    this.#listener = listener;
    this.announce();
    const loss = this.#loss;
    // Once the program has had the chance to listen for it.
    if (loss) setImmediate(() => this.end(loss));
  }

  append(bytes: Uint8Array): void {
    this.#queue.append(bytes);
  }

  announce(): void {
    this.#announcing = true;
    if (this.#queue.length > 0) this.#listener?.readable();
    this.#announcing = false;
    this.#regulate();
  }

  deliver(room: number): boolean {
    if (this.#holds > 0) return false;
    if (!this.#announcing && this.#queue.length < room) this.#connection.pull(room);
    const bytes = this.#queue.peek(Math.min(this.#queue.length, Math.max(room, 0)));
    this.#queue.skip(bytes.length);
    if (bytes.length > 0) this.#listener?.data(bytes);
    this.#regulate();
    return this.#queue.length > 0;
  }

  watch(wanted: boolean): void {
    this.#watched = wanted;
    this.#regulate();
  }

  /** Takes in all that has reached this machine, for the sake of the messages among it. */
  catchUp(): void {
    this.#connection.pull(READ_AHEAD_FOR_ANSWER - this.#queue.length);
    this.announce();
  }

  /** Drops all that has reached this machine. */
  discard(): void {
    this.#connection.pull(READ_AHEAD_FOR_ANSWER);
    this.clear();
  }

  clear(): void {
    this.#queue.clear();
    this.#regulate();
  }

  /** Reads on, though the program does not, until a message from the server has come. */
  expect<Result>(message: Promise<Result>): Promise<Result> {
    this.#expected++;
    this.#regulate();
    return message.finally(() => {
      this.#expected--;
      this.#regulate();
    });
  }

  /** Keeps input from the port until it is known whether it is stale. */
  holdUntil<Result>(known: Promise<Result>): Promise<Result> {
    this.#holds++;
    return known.finally(() => {
      this.#holds--;
      this.announce();
    });
  }

  /** Hands over the rest, room or no room: once told of the loss, the port asks for no more. */
  end(loss: TermiosError): void {
    this.#loss = loss;
    const listener = this.#listener;
    if (listener === undefined) return;
    if (this.#queue.length > 0) listener.data(this.#queue.peek());
    this.#queue.clear();
    listener.readable();
    // Without a cause the server has closed the stream, which also ends a frame.
    listener.ended(loss, loss.cause === undefined);
  }

  #regulate(): void {
    const most = this.#expected > 0 ? READ_AHEAD_FOR_ANSWER : this.#watched ? READ_AHEAD : 0;
    this.#connection.setReading(this.#queue.length < most);
  }
}
