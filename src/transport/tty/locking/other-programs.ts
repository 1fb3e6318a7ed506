// Programs that use a port without the locks of lock.ts: those that write UUCP lock files, and those that lock nothing.
import { timersAreFake } from "../../../base/waiting.js";
import { warn } from "../../../base/warn.js";
import { anyFileMatches, mayBeOpenElsewhere } from "../../../sys/other-users.js";
import { requireDescriptors } from "../errors.js";
import { realPath } from "../opening/identify.js";

const LOCK_FILES = ["/var/lock/LCK..*", "/run/lock/LCK..*", "/var/lock/lockdev", "/run/lock/lockdev"];
/** The search for readers takes a look at every process, so it leaves the first exchange with the device alone. */
const SEARCH_DELAY_MS = 100;

/** Ports that are opened within `SEARCH_DELAY_MS` share one search. */
let nextSearch: { readonly paths: Set<string>; readonly stop: AbortController } | undefined;

/** Whether a running program has claimed the device with a UUCP lock file. */
export async function hasUucpLock(path: string): Promise<boolean> {
  // Most machines have no such file, and then the code that reads one is not loaded.
  const { BUN_TERMIOS_ROOT: root } = process.env;
  if (!root && !LOCK_FILES.some(anyFileMatches)) return false;
  requireDescriptors(path);
  return (await import("../../../devices/system/uucp-lock.js")).uucpLockOn(path) !== undefined;
}

/** Warns, a moment later, of each other program that has the port open. Returns a function that cancels that. */
export function warnOfReaders(path: string): () => void {
  if (timersAreFake()) return () => {};
  if (nextSearch === undefined || nextSearch.stop.signal.aborted) {
    const [paths, stop] = [new Set<string>(), new AbortController()];
    // A process that is out of descriptors gets no warning.
    const timer = setTimeout(() => search(paths, stop.signal).catch(() => {}), SEARCH_DELAY_MS).unref();
    stop.signal.onabort = () => clearTimeout(timer);
    nextSearch = { paths, stop };
  }
  const { paths, stop } = nextSearch;
  paths.add(path);
  return () => paths.delete(path) && paths.size === 0 && stop.abort();
}

async function search(open: ReadonlySet<string>, signal: AbortSignal): Promise<void> {
  nextSearch = undefined;
  const paths = [...open];
  const inDev = paths.every((path) => realPath(path)?.startsWith("/dev/"));
  if (inDev && !(await mayBeOpenElsewhere(paths, signal))) return;
  const { readersOf } = await import("../../../devices/advice/readers.js");
  for (const [path, readers] of await readersOf(paths, signal)) {
    const message = `${path} is also open in ${readers}. Each byte that arrives goes to only one reader, so this program will miss some. Stop the other program.`;
    if (open.has(path)) warn(message, "EBUSY");
  }
}
