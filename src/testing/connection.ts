import { encode } from "../abi/struct.js";
import { orThrow, retrying } from "../sys/errno.js";
import { libc, outcome, setNonBlocking } from "../sys/libc.js";
import { type ReadinessListener, type Watch, watch } from "../sys/readiness.js";
import { abi } from "../sys/target.js";
import { cfmakeraw, openpty, type Pty, tcgetattr, tcsetattr } from "../termios/index.js";

const { EPOLL_CLOEXEC, EPOLL_CTL_ADD, EPOLLIN } = abi.system;
const scratch = new Uint8Array(4096);

/** One connection of a virtual device: a pty, of which it holds the slave too, so that programs can come and go. */
export class Connection {
  readonly pty: Pty = openpty();
  #watch: Watch | undefined;

  constructor(listener: ReadinessListener) {
    const { master, slave } = this.pty;
    try {
      // A fresh pty would echo the device's own output back to it.
      const termios = tcgetattr(slave);
      cfmakeraw(termios);
      tcsetattr(slave, abi.actions.TCSANOW, termios);
      this.#check("ioctl", setNonBlocking(master));
      this.#watch = watch(master, listener);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Up to `most` bytes of what the port has written, valid until the next call. */
  receive(most: number): Uint8Array {
    const wanted = Math.min(most, scratch.length);
    const count = retrying(() => outcome(libc().read(this.pty.master, scratch, wanted)));
    return scratch.subarray(0, Math.max(count, 0));
  }

  /** Returns how many bytes the kernel took. If not all, the listener is told when there is room. */
  send(bytes: Uint8Array): number {
    const length = Math.min(bytes.length, 2 ** 30);
    const count = retrying(() => outcome(libc().write(this.pty.master, bytes, length)));
    if (count < bytes.length) this.#watch?.wantWritable();
    return Math.max(count, 0);
  }

  /** Whether the port has input to read. A poll, as FIONREAD misses bytes still on their way in the kernel. */
  hasUnread(): boolean {
    const epoll = this.#check("epoll_create1", outcome(libc().epoll_create1(EPOLL_CLOEXEC)));
    try {
      const event = encode(abi.structs.epoll_event, { events: EPOLLIN, data: 0 });
      this.#check("epoll_ctl", outcome(libc().epoll_ctl(epoll, EPOLL_CTL_ADD, this.pty.slave, event)));
      return libc().epoll_wait(epoll, event, 1, 0) !== 0;
    } finally {
      libc().close(epoll);
    }
  }

  /** The kernel treats this as it does an unplugged adapter. */
  close(): void {
    this.#watch?.stop();
    libc().close(this.pty.master);
    libc().close(this.pty.slave);
  }

  #check(syscall: string, result: number): number {
    const { path } = this.pty;
    return orThrow(result, { action: `serve ${path}`, syscall, path });
  }
}
