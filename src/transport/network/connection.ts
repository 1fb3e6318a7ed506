import type { FdSocketOptions, Socket } from "bun";
import { portError, type TermiosError } from "../../base/error.js";
import { pause } from "../../base/waiting.js";
import { systemError } from "../../sys/errno.js";
import { duplicate, libc, outcome } from "../../sys/libc.js";
import { abi } from "../../sys/target.js";
import { countOutput, limitUnsent, unansweredFor } from "../../sys/tcp.js";

/** After this long without a packet, Bun has the kernel send ten probes, a second apart. */
const KEEPALIVE_MS = 15_000;
const DEAD_AFTER_MS = KEEPALIVE_MS + 10_000;
const WATCH_MS = 50;
/** Longer than a peer may delay its acknowledgement. */
const EXIT_STALL_MS = 1000;
/** Telnet commands cost far more than data, so after this many the event loop gets a turn. */
const COMMANDS_PER_TURN = 4096;
/** The kernel would take megabytes, which is an hour's worth at 9600 baud, and beyond the reach of a time-out. */
const MOST_UNSENT = 16_384;

/** All connections share this: its contents move on before the next read. */
const scratch = new Uint8Array(65_536);
// `node:net` is built on this form, but Bun's types lack the overload.
const adopt = Bun.connect as unknown as (options: FdSocketOptions) => Promise<Socket>;

interface ConnectionListener {
  /** Returns how many commands were among the bytes, which are valid only during the call. */
  data(bytes: Uint8Array): number;
  /** Follows `data`, unless `pull` brought it. */
  arrived(): void;
  writable(): void;
  /** For how many milliseconds output may stand still before it counts as stalled. */
  stallLimit(): number;
  /** Told once, and never from inside a call or after `close`. */
  ended(error: TermiosError): void;
}

/** A TCP connection that notices a dead peer, and keeps the process alive only while its output moves. */
export class Connection {
  readonly #path: string;
  readonly #listener: ConnectionListener;
  readonly #over = new AbortController();
  #socket: Socket | undefined;
  /** Bun has a duplicate. At a reset, Bun 1.4 closes that without reading the input that the kernel still holds. */
  #fd = -1;
  #reading = true;
  #paused = false;
  #commands = 0;
  #closing = false;
  #unacknowledged = 0;
  #movedAt = 0;
  #watchdog: ReturnType<typeof setInterval> | undefined;

  constructor(path: string, listener: ConnectionListener) {
    this.#path = path;
    this.#listener = listener;
  }

  /** Takes over a connected descriptor. Even after a failure, `close` or `reset` must follow. */
  async open(fd: number): Promise<void> {
    const path = this.#path;
    this.#fd = fd;
    limitUnsent(fd, MOST_UNSENT);
    const copy = duplicate(fd);
    if (copy < 0) throw systemError(-copy, { action: `open ${path}`, syscall: "fcntl", path });
    await adopt({
      fd: copy,
      socket: {
        open: (socket) => {
          this.#socket = socket;
          socket.setNoDelay(true);
          socket.setKeepAlive(true, KEEPALIVE_MS);
        },
        data: (_, bytes) => {
          if (this.#closing) return;
          this.#take(bytes);
          this.#listener.arrived();
        },
        drain: () => this.#listener.writable(),
        close: (_, error?: NodeJS.ErrnoException) => {
          this.#socket = undefined;
          this.#end(error && Math.abs(error.errno ?? abi.errno.ECONNRESET));
        },
      },
    });
    // Not in `open`, after which Bun 1.4 undoes it.
    this.#socket?.unref();
  }

  /** Aborted, with an ERR_DISCONNECTED, once nothing more can pass. */
  get over(): AbortSignal {
    return this.#over.signal;
  }

  /** Off, input stays in the kernel, and in the end the peer has to wait. */
  setReading(reading: boolean): void {
    this.#reading = reading;
    this.#regulate();
  }

  /** Collects about `most` bytes that the event loop has not got round to, or fewer in a flood of commands. */
  pull(most: number): void {
    for (let left = most; left > 0 && this.#commands < COMMANDS_PER_TURN; ) {
      const count = this.#read();
      if (count === 0) return;
      left -= count;
    }
  }

  /** Returns how many bytes the kernel took. After a short count, `writable` is called when there is room. */
  write(bytes: Uint8Array): number {
    if (this.#socket === undefined || this.over.aborted) return 0;
    const count = this.#socket.write(bytes);
    if (count < 0) this.#end(abi.errno.ECONNRESET);
    if (count <= 0) return 0;
    this.#unacknowledged += count;
    this.#watchdog ??= setInterval(() => this.#watchOutput(), WATCH_MS);
    this.#moved();
    return count;
  }

  /** Bytes that the peer is not known to have. */
  unacknowledged(): number {
    const before = this.#unacknowledged;
    if (this.#fd >= 0 && !this.#closing) this.#unacknowledged = countOutput(this.#fd, "unacknowledged");
    if (this.#unacknowledged < before) this.#moved();
    return this.#unacknowledged;
  }

  /** Blocks for as long as output moves, and returns how many bytes the peer is still not known to have. */
  drainAtExit(): number {
    while (
      this.unacknowledged() > 0 &&
      !this.over.aborted &&
      performance.now() - this.#movedAt < EXIT_STALL_MS
    )
      Bun.sleepSync(1);
    return this.#unacknowledged;
  }

  /** Bytes that wait in the kernel for the peer to have room. */
  unsent(): number {
    return this.#socket ? countOutput(this.#fd, "unsent") : 0;
  }

  /**
   * Gives the peer up to `linger` milliseconds to close its side too. A closed socket answers input with a reset,
   * at which a server drops what it has not yet passed on; and a server for one client is then free for the next.
   */
  async close(linger: number, deadline?: AbortSignal): Promise<void> {
    this.#closing = true;
    this.#regulate();
    if (this.#socket && deadline) {
      this.#socket.shutdown();
      await pause(linger, deadline, this.over).catch(() => {});
    }
    this.#socket?.close();
    this.#release();
  }

  /** Closes so that the kernel drops the output that it still holds. */
  reset(): void {
    this.#closing = true;
    this.#socket?.terminate();
    this.#release();
  }

  #release(): void {
    if (this.#fd >= 0) libc().close(this.#fd);
    this.#fd = -1;
    this.#end();
  }

  /** Returns how many bytes there were. */
  #read(): number {
    const count = this.#fd >= 0 ? outcome(libc().read(this.#fd, scratch, scratch.length)) : 0;
    // The kernel tells of an error only once. The end of the stream is still there for Bun to find.
    if (count < 0 && count !== -abi.errno.EAGAIN) this.#end(-count);
    if (count > 0) this.#take(scratch.subarray(0, count));
    return Math.max(count, 0);
  }

  #take(bytes: Uint8Array): void {
    const resting = this.#commands >= COMMANDS_PER_TURN;
    this.#commands += this.#listener.data(bytes);
    if (resting || this.#commands < COMMANDS_PER_TURN) return;
    this.#regulate();
    setImmediate(() => {
      this.#commands = 0;
      this.#regulate();
    });
  }

  #regulate(): void {
    const paused = !this.#closing && (!this.#reading || this.#commands >= COMMANDS_PER_TURN);
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket?.pause();
    else this.#socket?.resume();
  }

  /** A process that ended now could lose the output: the kernel drops it if the peer then sends anything. */
  #moved(): void {
    this.#movedAt = performance.now();
    this.#watchdog?.ref();
  }

  /**
   * Keepalive rests while output is under way, and the kernel then tries for a quarter of an hour.
   * TCP_USER_TIMEOUT would shorten that, but also cuts off a live peer whose flow control has stopped the output.
   */
  #watchOutput(): void {
    if (this.unacknowledged() === 0) this.#stopWatchdog();
    else if (unansweredFor(this.#fd) >= DEAD_AFTER_MS) this.#end(abi.errno.ETIMEDOUT);
    else if (performance.now() - this.#movedAt > this.#listener.stallLimit()) this.#watchdog?.unref();
  }

  #stopWatchdog(): void {
    clearInterval(this.#watchdog);
    this.#watchdog = undefined;
  }

  #end(errno?: number): void {
    if (this.over.aborted) return;
    this.#stopWatchdog();
    const error = disconnected(this.#path, errno);
    // Later, so that the caller's own bookkeeping is done, and first, so that the port knows before any call fails.
    queueMicrotask(() => {
      if (this.#closing) return;
      while (this.#read() > 0);
      this.#listener.ended(error);
    });
    this.#over.abort(error);
  }
}

function disconnected(path: string, errno: number | undefined): TermiosError {
  const { ECONNRESET, EPIPE } = abi.errno;
  const how =
    errno === undefined
      ? "the server closed the connection"
      : errno === ECONNRESET || errno === EPIPE
        ? "the server reset the connection, as it does when it restarts"
        : "the server has stopped answering; it has lost power, or the network is down";
  const cause = errno && systemError(errno, { action: `reach ${path}`, syscall: "read", path });
  return portError("ERR_DISCONNECTED", path, `${path} was disconnected: ${how}.`, { cause });
}
