import { LARGEST_PAGE } from "../../../base/page.js";
import type { SerialPort } from "../../../index.js";
import type { Shutdown } from "../../shutdown.js";
import type { Display } from "../receiving/display.js";

const STALL_MS = 2000;
const LONGEST_CHARACTER_BITS = 12;

/** Wraps writes and drains, and says once when they stand still. It gives up on none of them. */
export function stallWatcher(
  port: SerialPort,
  display: Display,
  shutdown: Shutdown,
): (call: Promise<void>) => Promise<void> {
  let pending = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function watch(): void {
    const before = port.bytesWritten;
    // The kernel takes more only when most of its queue has gone.
    const bits = Math.min(before, LARGEST_PAGE) * LONGEST_CHARACTER_BITS;
    timer = setTimeout(
      () => {
        if (port.bytesWritten !== before) watch();
        else if (!shutdown.signal.aborted)
          display.notice("The port takes no more output for now. Is flow control holding it?");
      },
      STALL_MS + (bits * 1000) / (port.settings.baudRate || Number.POSITIVE_INFINITY),
    );
  }

  return (call) => {
    if (pending++ === 0) watch();
    return call.finally(() => {
      if (--pending === 0) clearTimeout(timer);
    });
  };
}
