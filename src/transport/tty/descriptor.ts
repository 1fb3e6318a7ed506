import { INT } from "../../abi/struct.js";
import { atExit } from "../../base/at-exit.js";
import type { Driver } from "../../devices/drivers/index.js";
import { runAtExit, runBlocking, type Step } from "../../sys/blocking.js";
import { orThrow, retrying, systemError } from "../../sys/errno.js";
import { duplicate, ioctl, libc, outcome, setNonBlocking, toCString } from "../../sys/libc.js";
import { type ReadinessListener, type Watch, watch } from "../../sys/readiness.js";
import { abi } from "../../sys/target.js";
import { keepThreads } from "../../sys/threads/thread.js";
import { decodeTermios, encodeTermios } from "../../termios/codec.js";
import type { Termios } from "../../termios/structure.js";
import { disconnected, foreignDiscipline, heldByDiscipline, openError, unsupported } from "./errors.js";
import { driverOf, realPath } from "./opening/identify.js";
import { type Claim, OPEN_FLAGS, type OpenReport, openCall } from "./opening/open-call.js";
import { PendingRequests, pauses } from "./pending-requests.js";

const { termios2: TERMIOS } = abi.structs;
const { TCGETS2, TCSETS2, TIOCGEXCL, TIOCINQ } = abi.ioctl;
const { EAGAIN, EBADF, EINTR, ENODEV, ENOTTY, EINVAL, EOPNOTSUPP } = abi.errno;
/** An adapter that is being pulled fails its requests a moment before the kernel hangs it up. */
const HANGUP_LAG_MS = 100;
const termiosBytes = Buffer.alloc(TERMIOS.size);

/** Told of each change of the settings. */
interface SettingsListener {
  before(): void;
  /** `earlier` is how many of the bytes that wait came in before the change. */
  after(held: Termios, earlier: number): void;
}

/** The one owner of an open descriptor. It keeps every call that can wait, even for a lock, off the event loop. */
export class Tty {
  readonly fd: number;
  readonly path: string;
  /** Undefined for a pty. */
  readonly driver: Driver | undefined;
  /** Undefined for a pty that was known as one by its path. */
  readonly opening: OpenReport | undefined;
  onSettings: SettingsListener | undefined;
  readonly #pending: PendingRequests;
  readonly #running = new Map<Promise<number>, AbortController>();
  readonly #threads = keepThreads();
  /** For a copy of somebody else's descriptor: whether that was non-blocking, which the two share. */
  readonly #wasNonBlocking: boolean | undefined;
  readonly #cancelAtExit = atExit(() => this.#atExit());
  #lent = false;
  #closed = false;
  #wasCanonical = false;

  private constructor(fd: number, path: string, real: string, opening?: OpenReport, flags?: number) {
    this.fd = fd;
    this.path = path;
    this.opening = opening;
    this.#wasNonBlocking = flags === undefined ? undefined : (flags & abi.system.O_NONBLOCK) !== 0;
    this.driver = opening || this.adopted ? driverOf(fd, real) : undefined;
    this.#pending = this.isPty ? new PendingRequests() : PendingRequests.of(real);
  }

  /** Even a non-blocking open waits for USB requests, and for another process's stuck close. */
  static async open(path: string, signal?: AbortSignal, claim?: Claim): Promise<Tty> {
    using _ = keepThreads();
    const real = realPath(path);
    // A path that cannot be resolved may open all the same, as /proc/self/fd/3 does after its node is removed.
    const absent = real === undefined ? outcome(libc().access(toCString(path), 0)) : 0;
    if (absent < 0) throw await openError(path, "open", -absent);
    const onPty = real?.startsWith("/dev/pts/");
    const [step, report] = openCall(path, claim);
    const fd = onPty
      ? outcome(libc().open(toCString(path), OPEN_FLAGS))
      : await PendingRequests.of(real ?? path).during(claim !== undefined, () => runBlocking([step], signal));
    if (fd === -EINTR) signal?.throwIfAborted();
    if (fd < 0) throw await openError(path, "open", -fd);
    return new Tty(fd, path, real ?? path, onPty ? undefined : report()).#checked(claim !== undefined);
  }

  /** Duplicates a descriptor. Both are `nonBlocking`, or not, until the close. */
  static async adopt(original: number, nonBlocking = true): Promise<Tty> {
    const { F_GETFL, O_RDWR } = abi.system;
    const path = realPath(`/proc/self/fd/${original}`) ?? `/dev/fd/${original}`;
    const attempt = { action: `use descriptor ${original}`, syscall: "fcntl", path };
    const flags = orThrow(outcome(libc().fcntl(original, F_GETFL, 0)), attempt);
    if (!(flags & O_RDWR))
      throw systemError(EBADF, { ...attempt, reason: "it is not open for both reading and writing" });
    const fd = orThrow(duplicate(original), attempt);
    const tty = await new Tty(fd, path, path, undefined, flags).#checked(true);
    setNonBlocking(fd, nonBlocking);
    return tty;
  }

  /** Closes what is no terminal, or one that cannot be read and written if `forData` asks for that. */
  async #checked(forData: boolean): Promise<Tty> {
    const { path, discipline } = this;
    const probe = this.opening?.probe ?? (await this.ask(TCGETS2, Buffer.alloc(TERMIOS.size)));
    if (probe >= 0 && !(discipline && forData)) return this;
    await this.close();
    if (discipline) throw heldByDiscipline(path, discipline);
    // Some drivers that are no terminal say EINVAL.
    throw await openError(path, "ioctl", probe === -EINVAL ? ENOTTY : -probe);
  }

  get adopted(): boolean {
    return this.#wasNonBlocking !== undefined;
  }

  /** No request on a pty ever waits, so it needs no helper thread. */
  get isPty(): boolean {
    return this.driver === undefined;
  }

  /** Whether reading and writing have to wait for a request. The watch says when they can go on. */
  get paused(): boolean {
    return this.#lent || this.#pending.paused;
  }

  read(into: Uint8Array, count: number): number {
    return this.#closed || this.paused ? -EAGAIN : outcome(libc().read(this.fd, into, count));
  }

  write(bytes: Uint8Array): number {
    if (this.#closed || this.paused) return -EAGAIN;
    return retrying(() => outcome(libc().write(this.fd, bytes, Math.min(bytes.length, 2 ** 30))));
  }

  setNonBlocking(): void {
    if (!this.#closed && !this.#lent) setNonBlocking(this.fd);
  }

  get lent(): boolean {
    return this.#lent;
  }

  /** Pauses the port for as long as a borrower has the device. */
  set lent(lent: boolean) {
    this.#lent = lent;
    this.#pending.notify();
  }

  /** While the port is paused it is out of the set of watched descriptors, or the wait for all of them would stand. */
  watch(listener: ReadinessListener): Watch {
    const watching = watch(this.fd, listener);
    const follow = (): void => {
      if (this.paused) watching.suspend();
      else {
        watching.resume();
        listener.readable();
        listener.writable?.();
      }
    };
    if (this.paused) watching.suspend();
    this.#pending.listeners.add(follow);
    return {
      ...watching,
      stop: (): void => {
        this.#pending.listeners.delete(follow);
        watching.stop();
      },
    };
  }

  /** For the few requests that take no lock and never reach the driver's own `ioctl`. Returns an outcome. */
  query(request: number, argument?: Uint8Array | number): number {
    return this.#closed ? -EBADF : retrying(() => ioctl(this.fd, request, argument));
  }

  /** A `query` for an int; undefined if it fails. */
  queryInt(request: number): number | undefined {
    const bytes = Buffer.alloc(INT.size);
    return this.query(request, bytes) < 0 ? undefined : bytes.readUInt32LE();
  }

  /** Whether any request is under way on the device. */
  get busy(): boolean {
    return this.#pending.busy;
  }

  /** Whether a request that the kernel answers from memory would now have to wait for a lock. */
  get locked(): boolean {
    return this.paused || (this.busy && this.driver?.oneLock === true);
  }

  /** Such a request: made at once if it can be, and otherwise on a helper thread. */
  async ask(request: number, argument: Uint8Array | number): Promise<number> {
    return this.locked
      ? this.perform([["ioctl", this.fd, request, argument]])
      : this.query(request, argument);
  }

  /** Only the second of these requests notices a UART that has failed, but it needs the locks. */
  get hungUp(): boolean {
    return this.query(this.locked ? TIOCGEXCL : TCGETS2, termiosBytes) < 0;
  }

  /** The line discipline, if another program has attached one that takes the port away. */
  get discipline(): string | undefined {
    return this.#closed || this.#lent ? undefined : foreignDiscipline(this.fd);
  }

  get canonical(): boolean {
    if (this.locked) return this.#wasCanonical;
    if (this.query(TCGETS2, termiosBytes) < 0) return false;
    return (decodeTermios(TERMIOS, termiosBytes).lflag & abi.lflag.ICANON) !== 0;
  }

  /** A request that may reach the hardware. Throws ERR_UNSUPPORTED, "Cannot `action` path", if the driver lacks it. */
  request(
    request: number,
    argument: Uint8Array | number,
    action: string,
    signal?: AbortSignal,
  ): Promise<void> {
    return this.run([["ioctl", this.fd, request, argument]], action, signal);
  }

  /** Runs steps, on a helper thread unless none of them can wait, and throws if one fails. */
  async run(steps: readonly Step[], action: string, signal?: AbortSignal): Promise<void> {
    if (this.#closed) throw disconnected(this.path);
    signal?.throwIfAborted();
    let result = 0;
    if (this.isPty && steps.every((step) => step[0] === "ioctl"))
      for (const [, , request, argument] of steps)
        result = result < 0 ? result : this.query(request, argument);
    else result = await this.perform(steps, signal);
    if (result === -EINTR) signal?.throwIfAborted();
    await this.check(result, action);
  }

  /** Runs steps on a helper thread, and resolves with their outcome. */
  async perform(steps: readonly Step[], signal?: AbortSignal): Promise<number> {
    if (this.#closed) return -EBADF;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    signal?.addEventListener("abort", abort);
    const running = this.#pending.during(pauses(steps), () => runBlocking(steps, controller.signal));
    this.#running.set(running, controller);
    return running.finally(() => {
      this.#running.delete(running);
      signal?.removeEventListener("abort", abort);
    });
  }

  /** Throws the right error for a bad outcome. */
  async check(result: number, action: string): Promise<void> {
    if (result >= 0) return;
    const { path } = this;
    const errno = -result;
    if (this.discipline) throw disconnected(path, this.discipline);
    if ([ENOTTY, EINVAL, EOPNOTSUPP].includes(errno)) throw await unsupported(action, path, errno);
    if (errno !== ENODEV && !this.hungUp) await Bun.sleep(HANGUP_LAG_MS);
    if (errno === ENODEV || this.hungUp) throw disconnected(path);
    throw systemError(errno, { action: `${action} ${path}`, syscall: "ioctl", path });
  }

  async getTermios(): Promise<Termios> {
    const bytes = Buffer.alloc(TERMIOS.size);
    await this.request(TCGETS2, bytes, "read the settings of");
    return decodeTermios(TERMIOS, bytes);
  }

  /** Resolves with what the driver made of them, and with how much input was waiting by then. */
  async setTermios(wanted: Termios): Promise<{ termios: Termios; waiting: number }> {
    const { fd } = this;
    const [before, after, held] = [
      Buffer.alloc(INT.size),
      Buffer.alloc(INT.size),
      Buffer.alloc(TERMIOS.size),
    ];
    const steps = [
      ["ioctl", fd, TIOCINQ, before],
      ["ioctl", fd, TCSETS2, encodeTermios(TERMIOS, wanted)],
      ["ioctl", fd, TIOCINQ, after],
      ["ioctl", fd, TCGETS2, held],
    ] as const;
    this.onSettings?.before();
    await this.run(steps, "change the settings of");
    const termios = decodeTermios(TERMIOS, held);
    this.#wasCanonical = (termios.lflag & abi.lflag.ICANON) !== 0;
    this.onSettings?.after(termios, before.readUInt32LE());
    return { termios, waiting: after.readUInt32LE() };
  }

  /** The last close waits for the transmitter, up to 30 s. This one waits only until `deadline` is aborted. */
  async close(deadline: AbortSignal = AbortSignal.abort()): Promise<void> {
    if (!this.#letGo()) return;
    using _ = this.#threads;
    // A request still under way would otherwise land on whatever gets this descriptor's number next.
    if (this.#running.size > 0) await Promise.allSettled(this.#running.keys());
    const closeHere = (): number => libc().close(this.fd);
    if (this.isPty) closeHere();
    else await runBlocking([["close", this.fd]], deadline).catch(closeHere);
  }

  /** For a program that is ending: closes at once, with no wait for the transmitter. */
  abandon(): void {
    if (this.#letGo()) runAtExit([["close", this.fd]], 0);
  }

  #atExit(): void {
    // A shell that shares the descriptor would get EAGAIN from its next read.
    if (this.#wasNonBlocking === false) setNonBlocking(this.fd, false);
    // The kernel closes a process's descriptors when it ends, but not those of a Worker.
    if (!Bun.isMainThread && this.#letGo()) libc().close(this.fd);
  }

  #letGo(): boolean {
    if (this.#closed) return false;
    this.#closed = true;
    if (this.adopted) setNonBlocking(this.fd, this.#wasNonBlocking);
    this.#cancelAtExit();
    for (const controller of this.#running.values()) controller.abort();
    return true;
  }
}
