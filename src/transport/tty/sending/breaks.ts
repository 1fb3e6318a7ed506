import { abi } from "../../../sys/target.js";
import type { Tty } from "../descriptor.js";
import { unsupported } from "../errors.js";

const { TIOCSBRK, TIOCCBRK } = abi.ioctl;
const action = "send a break on";

/** Timed on the helper thread, so that a busy event loop does not stretch it. */
export async function sendBreak(tty: Tty, milliseconds: number, signal: AbortSignal): Promise<void> {
  const steps = [
    ["ioctl", tty.fd, TIOCSBRK, 0],
    ["sleep", milliseconds],
    ["ioctl", tty.fd, TIOCCBRK, 0],
  ] as const;
  await requireBreaks(tty);
  try {
    await tty.run(steps, action, signal);
  } catch (error) {
    await setBreak(tty, false).catch(() => {});
    throw error;
  }
}

export async function setBreak(tty: Tty, on: boolean, signal?: AbortSignal): Promise<void> {
  if (on) await requireBreaks(tty);
  await tty.request(on ? TIOCSBRK : TIOCCBRK, 0, action, signal);
}

/** Some drivers would report success, and send nothing. */
async function requireBreaks({ driver, path }: Tty): Promise<void> {
  if (driver?.lacks.includes("break")) throw await unsupported(action, path, abi.errno.ENOTTY);
}
