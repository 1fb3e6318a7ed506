import { abi } from "../../../sys/target.js";
import type { InputSink } from "../../transport.js";
import type { Tty } from "../descriptor.js";
import { decodedLength, type ErrorHandling, intakeFor, isMarked, KERNEL_BACKLOG } from "./line-errors.js";
import { OverflowBuffer } from "./overflow-buffer.js";

const { EAGAIN, EINTR } = abi.errno;
/** A tty holds 4,096 bytes at most. All ports share this: its contents move on before the next read. */
const scratch = new Uint8Array(4096);
/** A tty that marks errors is full once a mark no longer fits. */
const LONGEST_MARK = 3;
const LONGEST_LINE = 4095;
const LF = 0x0a;
/** After a chunk this large more is usually close behind, and asking beats waiting to be told. */
const BUSY_CHUNK = 1024;
/** The kernel is full at between this and 1.3 MB, depending on the size of the packets. */
const KERNEL_MAY_BE_FULL = 800 * 1024;

export interface Handling extends ErrorHandling {
  readonly hasFlowControl: boolean;
}

/** Moves bytes from the kernel to a sink, with their line errors in place. */
export class Receiver {
  /** Whether a read has found the device gone, so that getting nothing proves no silence. */
  failed = false;
  /** Whether input has to be collected even when the port has no room for it. */
  eager = false;
  readonly #tty: Tty;
  readonly #sink: InputSink;
  readonly #overflow: OverflowBuffer | undefined;
  readonly #onFailure: (outcome: number) => void;
  #intake!: (chunk: Uint8Array) => void;
  #handling!: Handling;
  #failedRead = false;
  #total = 0;

  constructor(tty: Tty, sink: InputSink, handling: Handling, onFailure: (outcome: number) => void) {
    this.#tty = tty;
    this.#onFailure = onFailure;
    if (tty.driver && tty.driver.unread !== "kept") this.#overflow = new OverflowBuffer(sink);
    const next = this.#overflow ?? sink;
    this.#sink = {
      data: (bytes) => next.data(bytes),
      lineError: (kind, fails, span) => {
        this.#failedRead ||= fails;
        next.lineError(kind, fails, span);
      },
    };
    this.restart(handling);
  }

  /** Forgets half a mark, and the errors counted so far, so that they do not colour what comes next. */
  restart(handling: Handling): void {
    this.#intake = intakeFor(this.#tty, this.#sink, handling);
    this.#handling = handling;
    this.adapt(handling);
  }

  /** Takes up new settings, and forgets nothing unless they change how input is marked. */
  adapt(handling: Handling): void {
    const { mode, hasParity } = this.#handling;
    if (handling.mode !== mode || handling.hasParity !== hasParity) this.restart(handling);
    if (this.#overflow === undefined) return;
    this.#overflow.failing = handling.mode === "fail";
    this.eager = this.#tty.driver?.unread === "lost" || !handling.hasFlowControl;
  }

  /**
   * Some time after each read the kernel refills the tty from its backlog, and marks those bytes as it does.
   * A refill during a change of marking would be misread. A full tty gets none; otherwise this empties the backlog.
   */
  settleBacklog(): void {
    const tty = this.#tty;
    const full = scratch.length - (isMarked(this.#handling) ? LONGEST_MARK : 1);
    if (tty.locked || (tty.queryInt(abi.ioctl.TIOCINQ) ?? 0) < full) this.#take(KERNEL_BACKLOG);
  }

  /** Takes the next `count` bytes as before, and the rest as `handling` says. */
  switchAfter(count: number, handling: Handling): void {
    this.#take(count);
    this.restart(handling);
  }

  /** Drops what has been collected and not delivered. */
  discard(): void {
    this.#overflow?.clear();
  }

  /** Delivers all that has been collected, since nobody will ask for it after a disconnection. */
  deliverAll(): void {
    while (this.#overflow?.holds) this.#overflow.release(Number.POSITIVE_INFINITY);
  }

  /** Returns whether there may be more. It stops at an error, as those take up room too. */
  receive(room: number, mayBeCanonical: boolean): boolean {
    const overflow = this.#overflow;
    if (overflow === undefined) return this.#read(room, mayBeCanonical);
    const left = overflow.release(room);
    const more = this.eager ? this.#collect(overflow, mayBeCanonical) : this.#read(left, mayBeCanonical);
    return more || overflow.holds;
  }

  /** Reads with or without room for the bytes. */
  #take(count: number): void {
    for (let left = count; left > 0; ) {
      const taken = this.#tty.read(scratch, Math.min(left, scratch.length));
      if (taken <= 0) break;
      left -= taken;
      this.#intake(scratch.subarray(0, taken));
    }
  }

  #collect(overflow: OverflowBuffer, mayBeCanonical: boolean): boolean {
    const start = this.#total;
    let more = this.#read(BUSY_CHUNK, mayBeCanonical);
    // In a backlog a short read proves nothing, as the kernel is still moving the rest up.
    for (let turn = 1; more && turn * scratch.length < KERNEL_BACKLOG; turn++)
      more = this.#read(scratch.length, true);
    // The event loop was blocked, or is being outrun. Nothing counts what the kernel then drops, so assume it did.
    if (this.#total - start >= KERNEL_MAY_BE_FULL) overflow.lineError("overrun", overflow.failing);
    return more;
  }

  /** Under ICANON the kernel drops all of a line but its first bytes and its end, and counts nothing. */
  #checkLine(line: Uint8Array): void {
    if ((line.length === LONGEST_LINE && line.at(-1) === LF) || !this.#tty.canonical) return;
    const span = isMarked(this.#handling) ? decodedLength(line) : line.length;
    this.#sink.lineError("overrun", this.#handling.mode === "fail", span);
  }

  #read(room: number, untilEmpty: boolean): boolean {
    const tty = this.#tty;
    this.#failedRead = false;
    for (let left = room; left > 0 && !this.#failedRead; ) {
      // A line is read whole, as only its size shows that the kernel has cut it short.
      const wanted = left >= scratch.length || (untilEmpty && tty.canonical) ? scratch.length : left;
      const count = tty.read(scratch, wanted);
      if (count > 0) {
        left -= count;
        this.#total += count;
        const chunk = scratch.subarray(0, count);
        if (untilEmpty && count >= LONGEST_LINE) this.#checkLine(chunk);
        this.#intake(chunk);
        // Under ICANON a read stops at the end of a line; otherwise a short one has had everything.
        if (count < Math.min(wanted, BUSY_CHUNK) && !untilEmpty) return false;
      } else if (count !== -EINTR) {
        if (count === -EAGAIN) return false;
        this.failed = count < 0 || tty.hungUp;
        if (this.failed) this.#onFailure(count);
        // Without a hangup, 0 is VEOF under ICANON, or nothing to read under a VMIN of 0.
        else if (tty.canonical) continue;
        return false;
      }
    }
    return true;
  }
}
