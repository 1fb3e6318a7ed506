// Programs that use a port without the locks of lock.ts: those that write UUCP lock files, and those that lock nothing.
import { timersAreFake } from "../../../base/waiting.js";
import { warn } from "../../../base/warn.js";
import { anyFileMatches, mayBeOpenElsewhere } from "../../../sys/other-users.js";
import { requireDescriptors } from "../errors.js";
import { realPath } from "../opening/identify.js";

const LOCK_FILES = ["/var/lock/LCK..*", "/run/lock/LCK..*", "/var/lock/lockdev", "/run/lock/lockdev"];
/** The search for readers takes a look at every process, so it leaves the first exchange with the device alone. */
const SEARCH_DELAY_MS = 100;

/** The ports that wait for the next search, which serves them all. */
const unsearched = new Set<string>();
const searches = new Set<{ readonly paths: Set<string>; readonly stop: AbortController }>();
let timer: ReturnType<typeof setTimeout> | undefined;

/** Whether a running program has claimed the device with a UUCP lock file. */
export async function hasUucpLock(path: string): Promise<boolean> {
  // Most machines have no such file, and then the code that reads one is not loaded.
  const { BUN_TERMIOS_ROOT: root } = process.env;
  if (!root && !LOCK_FILES.some(anyFileMatches)) return false;
  requireDescriptors(path);
  return (await import("../../../devices/system/uucp-lock.js")).uucpLockOn(path) !== undefined;
}

/** Warns, a moment later, of each other program that was reading the port before it was locked. */
export function lookForReaders(path: string): void {
  if (timersAreFake()) return;
  unsearched.add(path);
  // A process that is out of descriptors gets no warning.
  timer ??= setTimeout(() => search().catch(() => {}), SEARCH_DELAY_MS).unref();
}

export function stopLookingForReaders(path: string): void {
  unsearched.delete(path);
  if (unsearched.size === 0) {
    clearTimeout(timer);
    timer = undefined;
  }
  for (const { paths, stop } of searches) if (paths.delete(path) && paths.size === 0) stop.abort();
}

async function search(): Promise<void> {
  const current = { paths: new Set(unsearched), stop: new AbortController() };
  timer = undefined;
  unsearched.clear();
  searches.add(current);
  try {
    const paths = [...current.paths];
    const inDev = paths.every((path) => realPath(path)?.startsWith("/dev/"));
    if (inDev && !(await mayBeOpenElsewhere(paths, current.stop.signal))) return;
    const { readersOf } = await import("../../../devices/advice/readers.js");
    for (const [path, readers] of await readersOf(paths, current.stop.signal)) {
      const message = `${path} is also open in ${readers}. Each byte that arrives goes to only one reader, so this program will miss some. Stop the other program.`;
      if (current.paths.has(path)) warn(message, "EBUSY");
    }
  } finally {
    searches.delete(current);
  }
}
