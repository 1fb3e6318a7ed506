import { type Device, resolveDevice } from "../../../devices/index.js";
import type { LineOptions } from "../../../options/index.js";
import { startHelper } from "../../../sys/blocking.js";
import { sharedWatcher } from "../../../sys/readiness.js";
import { abi } from "../../../sys/target.js";
import { keepThreads } from "../../../sys/threads/thread.js";
import type { Setup } from "../../transport.js";
import { Tty } from "../descriptor.js";
import { lock, refuseIfClaimed, unlock } from "../locking/lock.js";
import { type Applied, applyOptions, restore } from "../settings/apply.js";
import { rs485IsOn } from "../settings/driver-modes.js";
import { settingsOf, termiosFor } from "../settings/termios-mapping.js";
import { realPath } from "./identify.js";

export interface Opened {
  readonly tty: Tty;
  readonly applied: Applied;
  /** Input that came in under the settings that the port had before. */
  readonly altered: Uint8Array | undefined;
  /** Whether `write` would busy-wait. */
  readonly spins: boolean;
}

let opens = 0;

/** Starting the threads is the longest step of the first open, so it comes before all else. */
export function startThreadsFor(device: unknown): Disposable {
  const threads = keepThreads();
  try {
    const real = typeof device === "string" ? realPath(device) : undefined;
    if (real?.startsWith("/dev/pts/") === false) startHelper();
    if (real) sharedWatcher();
  } catch {
    // The open will try again, and report it.
  }
  return threads;
}

/** Locks before it touches a setting, so that a second opener cannot disturb the first. */
export async function openPort(device: Device | number, setup: Setup): Promise<Opened> {
  const { options, asked, signal } = setup;
  using stack = new DisposableStack();
  stack.use(keepThreads());
  stack.defer(() => opens--);
  const first = opens++ === 0;
  const watching = sharedWatcher().started;
  // The thread starts while the first port is set up. Others wait, or they could take the descriptors it needs.
  if (!first) await watching;
  const tty = await (typeof device === "number" ? Tty.adopt(device) : openDevice(device, setup));
  try {
    if (options.lock) await lock(tty, asked);
    if (signal.aborted && tty.opening) await restore(tty, { termios: tty.opening.found });
    signal.throwIfAborted();
    const applied = await applyOptions(tty, setup, tty.opening?.found);
    await watching.catch(async (error: unknown) => {
      await restore(tty, applied.found);
      throw error;
    });
    const spins = tty.driver?.spinsForRs485 === true && (await rs485IsOn(tty));
    if (options.discardOnOpen) await tty.ask(abi.ioctl.TCFLSH, abi.queues.TCIFLUSH);
    const count =
      options.discardOnOpen || tty.isPty ? 0 : Math.max(applied.garbled, tty.opening?.altered ?? 0);
    return { tty, applied, spins, altered: take(tty, count) };
  } catch (error) {
    unlock(tty);
    await tty.close();
    throw error;
  }
}

async function openDevice(device: Device, { options, asked, signal }: Setup): Promise<Tty> {
  const path = await resolveDevice(device);
  if (options.lock) await refuseIfClaimed(path, asked);
  const { iflag, lflag } = termiosFor(options, 0);
  return Tty.open(path, signal, { iflag, lflag, lock: options.lock });
}

/** The rate and the frame that a descriptor's terminal has now. */
export async function frameOf(fd: number): Promise<LineOptions> {
  const tty = await Tty.adopt(fd);
  const { baudRate, dataBits, parity, stopBits } = settingsOf(
    await tty.getTermios().finally(() => tty.close()),
  );
  return { baudRate, dataBits, parity, stopBits };
}

function take(tty: Tty, count: number): Uint8Array | undefined {
  const bytes = new Uint8Array(count);
  const taken = count > 0 ? tty.read(bytes, count) : 0;
  return taken > 0 ? bytes.slice(0, taken) : undefined;
}
