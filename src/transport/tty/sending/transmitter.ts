// Output, from `write` to the wire. The kernel's own waits have no time limit, so the queue is
// watched on a timer, and only the last stretch is left to a call that a signal can end.
import { INT } from "../../../abi/struct.js";
import { cannot } from "../../../base/error.js";
import { abortable, pause } from "../../../base/waiting.js";
import { type PortSettings, wireTime } from "../../../options/index.js";
import { runAtExit } from "../../../sys/blocking.js";
import { abi } from "../../../sys/target.js";
import type { Backlog } from "../../transport.js";
import type { Tty } from "../descriptor.js";
import { loadAdvice } from "../errors.js";
import { ctsIsHigh, getSignals } from "../modem-lines.js";
import { ChipFifo, SLOWEST_CLOCK } from "./chip-fifo.js";
import { CtsWatch } from "./cts-watch.js";
import { HelperWriter } from "./helper-writer.js";
import { StaleTransfers } from "./stale-transfers.js";

const { TCSBRK, TCFLSH, TIOCOUTQ, TIOCSERGETLSR } = abi.ioctl;
/** With this argument TCSBRK is tcdrain, and sends no break. */
const ONLY_DRAIN = 1;
const LONGEST_POLL_MS = 50;
const CTS_POLL_MS = 10;
/** From the kernel to the first bit on the wire. */
const USB_LAG_MS = 2;
/** USB transfers that a flush has cancelled take a moment to come back. */
const FLUSH_LAG_MS = 50;

const STALL_MS = 2000;
/** A pty makes room in steps of this many bytes. */
const PTY_STEP = 2048;

interface TransmitterHost {
  settings(): PortSettings;
  usesRs485(): boolean;
  waitForRoom(): void;
  writable(): void;
  failed(result: number): void;
}

export class Transmitter {
  readonly tty: Tty;
  readonly #host: TransmitterHost;
  readonly #fifo: ChipFifo | undefined;
  readonly #stale: StaleTransfers | undefined;
  readonly #helper: HelperWriter | undefined;
  readonly #cts: CtsWatch | undefined;
  #sent = 0;
  #lastQueued = 0;
  #heldByCts = false;

  constructor(tty: Tty, host: TransmitterHost) {
    const { driver } = tty;
    this.tty = tty;
    this.#host = host;
    if (driver) this.#fifo = new ChipFifo(driver.fifo);
    if (driver?.cancelsAfter) this.#stale = new StaleTransfers(tty, driver.cancelsAfter, host.writable);
    if (driver?.hardwareFlow === "output") this.#cts = new CtsWatch(tty, () => this.#fifo?.emptied());
    if (driver?.spinsForRs485)
      this.#helper = new HelperWriter(tty, (outcome) =>
        outcome < 0 ? host.failed(outcome) : host.writable(),
      );
  }

  /** For how many milliseconds output may seem to stand still before it counts as stalled. */
  get stallLimit(): number {
    const settings = this.#host.settings();
    const { driver } = this.tty;
    if (!driver) return STALL_MS + Math.min(wireTime(settings, PTY_STEP), STALL_MS);
    const step = Math.min(driver.step, this.#lastQueued + driver.fifo, this.#sent);
    return STALL_MS + wireTime(settings, step) * SLOWEST_CLOCK;
  }

  send(bytes: Uint8Array): number {
    if (this.tty.paused || this.#stale?.mayWrite() === false) return 0;
    const count = this.#helper && this.#host.usesRs485() ? this.#helper.take(bytes) : this.#write(bytes);
    this.#sent += count;
    if (count > 0 && this.#fifo) {
      const settings = this.#host.settings();
      this.#fifo.took(count, settings);
      if (this.#obeysCts(settings)) this.#cts?.follow(this.#fifo.longest(settings) + USB_LAG_MS);
    }
    return count;
  }

  stop(): void {
    this.#stale?.stopWaiting();
    this.#helper?.discard();
    this.#cts?.stop();
  }

  async drain(signal: AbortSignal): Promise<void> {
    const settings = this.#host.settings();
    const timed = this.tty.driver?.drains === false;
    let shortest = 1;
    // No signal ends a wait for the kernel's lock, but a query that changes nothing can be abandoned.
    for (let queued = await abortable(this.#readQueue(), signal); queued > 0; ) {
      // Where the end has to be worked out, it matters just when the queue emptied.
      const expected = timed ? 0 : wireTime(settings, queued);
      await pause(Math.min(Math.max(expected, shortest), LONGEST_POLL_MS), signal);
      // A queue that should have emptied by now is stalled, and is polled less often.
      shortest *= 1.5;
      const before = queued;
      queued = await abortable(this.#readQueue(), signal);
      this.#fifo?.stillQueued(before, settings);
    }
    this.#fifo?.handedOver(settings);
    if (timed && this.#fifo?.inUse) await this.#waitForFifo(this.#fifo, settings, signal);
    await this.tty.request(TCSBRK, ONLY_DRAIN, "drain", signal);
    this.#fifo?.emptied();
    this.#cts?.stop();
  }

  /** Throws if the driver keeps bytes: USB serial drivers have no flush, and report success. */
  async discard(): Promise<void> {
    const before = this.#sent;
    const kept = async (): Promise<number> => (await this.#readQueue()) - (this.#sent - before);
    this.#helper?.discard();
    await this.tty.ask(TCFLSH, abi.queues.TCOFLUSH);
    if ((await kept()) > 0) await Bun.sleep(FLUSH_LAG_MS);
    const count = await kept();
    if (count <= 0) {
      if (this.#sent === before) this.#fifo?.handedOver(this.#host.settings());
      return;
    }
    const { path } = this.tty;
    const { driverName } = await loadAdvice();
    const why = `its driver, ${driverName(path)}, keeps ${count} bytes and will still send them. Closing the port drops them`;
    throw cannot("ERR_UNSUPPORTED", "discard the output of", path, why);
  }

  /** While the kernel cannot be asked, this goes by the last answer, which a drain keeps fresh. */
  backlog(): Backlog {
    const { tty } = this;
    if (!tty.locked) this.#recordQueued(tty.queryInt(TIOCOUTQ) ?? 0);
    const bytes = this.#lastQueued + (this.#helper?.held ?? 0);
    if (bytes === 0 && !tty.locked) this.#fifo?.handedOver(this.#host.settings());
    // A large FIFO at a low rate takes long to empty, and shows no progress meanwhile.
    const inFifo = bytes === 0 && (this.#fifo?.remaining ?? 0) > 0 && !this.#heldByCts;
    return {
      bytes,
      transmitting: this.#transmitting(),
      stallLimit: inFifo ? Number.POSITIVE_INFINITY : this.stallLimit,
    };
  }

  /** What the kernel has yet to hand to the chip. It may block, as there is no event loop left. */
  queuedAtExit(): number {
    this.#helper?.pushAtExit();
    this.#lastQueued = this.tty.queryInt(TIOCOUTQ) ?? 0;
    return this.#lastQueued + (this.#helper?.held ?? 0);
  }

  /** Waits for the chip itself, for as long as is reasonable from `start`, and returns whether it got done. */
  drainChipAtExit(start: number): boolean {
    const { tty } = this;
    const settings = this.#host.settings();
    if (!this.#fifo?.inUse) return true;
    this.#fifo.handedOver(settings);
    const end = Math.max(start + this.stallLimit, performance.now()) + this.#fifo.remaining;
    if (tty.driver?.drains) {
      return runAtExit([["ioctl", tty.fd, TCSBRK, ONLY_DRAIN]], end - performance.now()) !== -abi.errno.EINTR;
    }
    while (this.#obeysCts(settings) && !ctsIsHigh(tty)) {
      if (performance.now() >= end) return false;
      Bun.sleepSync(CTS_POLL_MS);
    }
    Bun.sleepSync(this.#fifo.remaining);
    return true;
  }

  #write(bytes: Uint8Array): number {
    const count = this.tty.write(bytes);
    if (count === bytes.length) return count;
    if (count < 0 && count !== -abi.errno.EAGAIN) this.#host.failed(count);
    else this.#host.waitForRoom();
    return Math.max(count, 0);
  }

  /** Bytes that have not reached the chip. */
  async #readQueue(): Promise<number> {
    const bytes = Buffer.alloc(INT.size);
    // Before the kernel is asked, as these move into its queue meanwhile.
    const held = this.#helper?.held ?? 0;
    await this.tty.ask(TIOCOUTQ, bytes);
    this.#recordQueued(bytes.readUInt32LE());
    return bytes.readUInt32LE() + held;
  }

  #recordQueued(queued: number): void {
    // A hangup empties the queue too, but not by sending it.
    if (queued > 0 || this.#lastQueued === 0 || !this.tty.hungUp) this.#lastQueued = queued;
  }

  /** For a chip that cannot say when it has finished. Only time in which it was free to send counts. */
  async #waitForFifo(fifo: ChipFifo, settings: PortSettings, signal: AbortSignal): Promise<void> {
    const watched = this.#obeysCts(settings);
    if (watched || settings.flowControl === "software") fifo.held(settings);
    do {
      this.#heldByCts = watched && !(await getSignals(this.tty)).cts && fifo.inUse;
      const step = this.#heldByCts ? CTS_POLL_MS : fifo.remaining;
      await pause(watched ? Math.min(step, CTS_POLL_MS) : step, signal);
      if (this.#heldByCts) fifo.held(settings);
    } while (this.#heldByCts || fifo.remaining > 0);
    await pause(USB_LAG_MS + wireTime(settings, 1), signal);
  }

  #obeysCts({ flowControl }: PortSettings): boolean {
    return flowControl === "hardware" && this.tty.driver?.hardwareFlow === "output";
  }

  /** Whether the chip still has bytes: by its status where the driver has that, or else by the time. */
  #transmitting(): boolean {
    const { tty } = this;
    const fifo = this.#fifo;
    if (fifo === undefined) return false;
    if (tty.locked) return fifo.inUse;
    // Not on other drivers: rfcomm logs an error each time.
    const status = tty.driver?.drains ? tty.queryInt(TIOCSERGETLSR) : undefined;
    if (status !== undefined) return (status & abi.serial.TIOCSER_TEMT) === 0;
    return tty.driver?.wire === "real" && fifo.inUse && (fifo.remaining > 0 || this.#heldByCts);
  }
}
