import { isUrl } from "../../base/url.js";
import { type Device, type PortOptions, SerialPort, TermiosError } from "../../index.js";

const RETRY_MS = { local: 100, network: 1000 };
/** A device comes, udev sets its group a moment later, and ModemManager closes it after probing. */
const TRANSIENT = ["ENOENT", "ENODEV", "ENXIO", "EIO", "EACCES", "EBUSY", "ERR_DISCONNECTED"];
/** A server boots, gets its address and name, and its last client disconnects. */
const TRANSIENT_ON_NETWORK = [
  "ECONNREFUSED",
  "ECONNRESET",
  "EHOSTUNREACH",
  "ENETUNREACH",
  "ETIMEDOUT",
  "ENOTFOUND",
  "EAI_AGAIN",
];

export interface RetryOptions {
  /** As `performance.now()` counts. */
  readonly until: number;
  readonly signal?: AbortSignal;
  /** Told of each new reason to wait. */
  readonly waiting: (reason: TermiosError) => void;
}

/** Not `waitForDevice`, which is silent: the user would not learn that it waits for a misspelt path. */
export async function openWithRetry(
  device: Device | readonly Device[],
  options: PortOptions,
  { until, signal, waiting }: RetryOptions,
): Promise<SerialPort> {
  const reconnect =
    typeof options.reconnect === "object"
      ? { ...options.reconnect, waitForDevice: false }
      : options.reconnect;
  const isRemote = [device].flat().some(isUrl);
  const transient = [...(isUrl(device) ? [] : TRANSIENT), ...(isRemote ? TRANSIENT_ON_NETWORK : [])];
  for (let told: string | undefined; ; ) {
    try {
      return await SerialPort.open(device, { ...options, reconnect, signal });
    } catch (error) {
      const remaining = until - performance.now();
      if (!(error instanceof TermiosError) || !transient.includes(error.code) || remaining <= 0) throw error;
      if (error.code !== told) waiting(error);
      told = error.code;
      await Bun.sleep(Math.min(isRemote ? RETRY_MS.network : RETRY_MS.local, remaining));
    }
  }
}
