import type { Device } from "../../devices/index.js";
import { lineErrorsOf, type ResolvedOptions } from "../../options/index.js";
import { systemError } from "../../sys/errno.js";
import type { Watch } from "../../sys/readiness.js";
import { abi } from "../../sys/target.js";
import { OUTPUT_LINES } from "../signals.js";
import type { Capabilities, Setup, Transport, TransportListener } from "../transport.js";
import type { Tty } from "./descriptor.js";
import { disconnected } from "./errors.js";
import { lendDevice } from "./lending.js";
import { unlock } from "./locking/lock.js";
import * as modem from "./modem-lines.js";
import { type Opened, openPort } from "./opening/open-port.js";
import { isMarked } from "./receiving/line-errors.js";
import { type Handling, Receiver } from "./receiving/receiver.js";
import * as breaks from "./sending/breaks.js";
import { guardExit } from "./sending/exit-guard.js";
import { Transmitter } from "./sending/transmitter.js";
import { type Applied, applyOptions, type Found, restore } from "./settings/apply.js";
import { MODE_NAMES } from "./settings/driver-modes.js";

/** A serial port or pseudo-terminal of this machine. */
export class TtyTransport implements Transport {
  readonly #tty: Tty;
  readonly #transmitter: Transmitter;
  #options: ResolvedOptions;
  #applied: Applied;
  /** Known for sure only where the driver busy-waits for it. */
  #rs485: boolean;
  readonly #altered: Uint8Array | undefined;
  #listener!: TransportListener;
  #receiver!: Receiver;
  #watch: Watch | undefined;
  #unguard: (() => void) | undefined;
  /** Whether a break is on, or for how many milliseconds. */
  #breaking: number | boolean = false;
  #reconfiguring = false;
  /** Others may change the descriptor: `Bun.spawn` clears O_NONBLOCK on what it hands to a child. */
  #shared: boolean;
  #asked = false;

  private constructor({ tty, applied, altered, spins }: Opened, options: ResolvedOptions) {
    this.#tty = tty;
    this.#options = options;
    this.#applied = applied;
    this.#altered = altered;
    this.#rs485 = spins;
    this.#shared = tty.adopted;
    this.#transmitter = new Transmitter(tty, {
      settings: () => this.#applied.settings,
      usesRs485: () => this.#rs485,
      waitForRoom: () => this.#watch?.wantWritable(),
      writable: () => this.#listener.writable(),
      failed: (result) => this.#fail(result, "write"),
    });
  }

  static async open(device: Device | number, setup: Setup): Promise<TtyTransport> {
    return new TtyTransport(await openPort(device, setup), setup.options);
  }

  get path(): string {
    return this.#tty.path;
  }

  get mostUnread(): number {
    return this.#tty.isPty ? 2 ** 17 : 2 ** 22;
  }

  get inputPaused(): boolean {
    return this.#reconfiguring || this.#tty.paused || this.#receiver?.failed;
  }

  get settings(): Capabilities["settings"] {
    return { current: this.#applied, apply: (setup) => this.#configure(setup) };
  }

  readonly buffers: Capabilities["buffers"] = {
    backlog: () => {
      const backlog = this.#transmitter.backlog();
      const untimed = typeof this.#breaking === "number" || this.#tty.lent;
      return untimed ? { ...backlog, stallLimit: Number.POSITIVE_INFINITY } : backlog;
    },
    discardInput: async () => {
      const flushed = this.#tty.ask(abi.ioctl.TCFLSH, abi.queues.TCIFLUSH);
      this.#receiver.discard();
      this.#receiver.restart(this.#handling());
      await flushed;
    },
    discardOutput: async () => (this.#tty.lent ? undefined : this.#transmitter.discard()),
  };

  readonly modemLines: Capabilities["modemLines"] = {
    get: () => modem.getSignals(this.#tty),
    set: (lines) => modem.setLines(this.#tty, lines),
    watch: (lines, signal) => modem.watchLines(this.#tty, lines, signal),
  };

  readonly breaks: Capabilities["breaks"] = { set: (state, signal) => this.#setBreak(state, signal) };
  readonly counters: Capabilities["counters"] = { get: () => modem.getCounters(this.#tty) };

  readonly descriptor: Capabilities["descriptor"] = {
    share: () => {
      this.#shared = true;
      return this.#tty.fd;
    },
    lend: (signal) => this.#lend(signal),
  };

  start(listener: TransportListener): void {
    const tty = this.#tty;
    this.#listener = listener;
    this.#receiver = new Receiver(tty, listener, this.#handling(), (result) => this.#fail(result, "read"));
    if (this.#altered) listener.fragment(this.#altered);
    this.#watch = tty.watch({
      readable: () => this.#readable(),
      writable: () => listener.writable(),
      ended: (cause) => this.#end(cause),
    });
    if (!tty.isPty) this.#unguard = guardExit(this.#transmitter);
  }

  receive(room: number): boolean {
    this.#asked = true;
    // Until the change is known to hold, it is not known how input is marked.
    if (this.#reconfiguring) return false;
    if (this.#shared) this.#tty.setNonBlocking();
    return this.#receiver.receive(room, this.#shared || this.#options.termios?.ICANON === true);
  }

  watchInput(wanted: boolean): void {
    this.#watch?.wantReadable(wanted);
  }

  send(bytes: Uint8Array): number {
    if (this.#shared) this.#tty.setNonBlocking();
    return this.#transmitter.send(bytes);
  }

  drain(signal: AbortSignal): Promise<void> {
    return this.#transmitter.drain(signal);
  }

  async #configure(setup: Setup): Promise<void> {
    const { options, asked } = setup;
    this.#followMarking(options);
    this.#reconfiguring = true;
    try {
      const { settings, refused, unverified, found } = await applyOptions(this.#tty, setup);
      const untouched = [...MODE_NAMES, ...OUTPUT_LINES].filter((name) => !(name in asked));
      const standing = this.#applied.refused.filter(({ setting }) =>
        untouched.some((name) => setting.startsWith(name)),
      );
      this.#applied = {
        settings: { ...this.#applied.settings, ...settings },
        refused: [...refused, ...standing],
        unverified,
        found: { ...found, ...this.#applied.found },
      };
      this.#options = options;
      if (settings.rs485 !== undefined) this.#rs485 = Boolean(settings.rs485);
      this.#receiver.adapt(this.#handling());
    } finally {
      this.#reconfiguring = false;
      this.#tty.onSettings = undefined;
      this.#readable();
    }
  }

  async #lend(signal: AbortSignal): ReturnType<Capabilities["descriptor"]["lend"]> {
    const options = this.#options;
    // The borrower would get each 0xff twice.
    if (isMarked(this.#handling())) {
      const unmarked = { ...options, strict: false, termios: { ...options.termios, PARMRK: false } };
      await this.#configure({ options: unmarked, asked: {}, signal });
    }
    const { fd, end } = await lendDevice(this.#transmitter, () => this.#end(undefined));
    this.#receiver.deliverAll();
    return { fd, end: () => end().then(() => this.#receiver.restart(this.#handling())) };
  }

  async #setBreak(state: number | boolean, signal: AbortSignal): Promise<void> {
    if (typeof state === "boolean") await breaks.setBreak(this.#tty, state, signal);
    this.#breaking = state;
    if (typeof state === "number")
      await breaks.sendBreak(this.#tty, state, signal).finally(() => {
        this.#breaking = false;
      });
  }

  async close(deadline?: AbortSignal): Promise<void> {
    const tty = this.#tty;
    this.#watch?.stop();
    this.#transmitter.stop();
    this.#unguard?.();
    if (!tty.hungUp) {
      // A UART ends a break when it shuts down, but an FTDI adapter goes on holding it.
      if (this.#breaking !== false) await breaks.setBreak(tty, false).catch(() => {});
      if (this.#options.restoreOnClose) await restore(tty, this.#toRestore());
    }
    unlock(tty);
    await tty.close(deadline);
  }

  /** Nothing that would move DTR or RTS unasked, which could reset a board. */
  #toRestore(): Found {
    const { lines: _, ...found } = this.#applied.found;
    if (found.termios && !this.#applied.settings.hupcl) found.termios.cflag &= ~abi.cflag.HUPCL;
    return found;
  }

  /** The kernel marks a byte, and doubles 0xff, by the settings of the moment. A refusal changes those twice. */
  #followMarking(options: ResolvedOptions): void {
    const [old, next] = [this.#handling(), this.#handling(options)];
    if (old.mode === next.mode) return;
    this.#tty.onSettings = {
      before: () => this.#receiver.settleBacklog(),
      after: ({ iflag }, earlier): void => {
        const marked = (iflag & abi.iflag.PARMRK) !== 0;
        this.#receiver.switchAfter(earlier, marked === isMarked(old) ? old : next);
      },
    };
  }

  #handling(options = this.#options): Handling {
    const mode = options.termios?.PARMRK === false ? "ignore" : lineErrorsOf(options);
    const { parity, flowControl } = this.#applied.settings;
    return { mode, hasParity: parity !== "none", hasFlowControl: flowControl !== "none" };
  }

  #readable(): void {
    this.#asked = false;
    this.#listener.readable();
    // A port whose buffer is full does not ask.
    if (!this.#asked && this.#receiver.eager) this.receive(0);
  }

  #end(cause: unknown): void {
    this.#receiver.deliverAll();
    this.#listener.ended(disconnected(this.path, this.#tty.discipline, cause));
  }

  #fail(result: number, syscall: string): void {
    const { path } = this;
    const cause =
      result < 0 ? systemError(-result, { action: `${syscall} ${path}`, syscall, path }) : undefined;
    // Later, so that the caller's own bookkeeping is done before its calls are settled.
    queueMicrotask(() => this.#end(cause));
  }
}
