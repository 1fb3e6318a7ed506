// A quick look through /proc, made after every open. It uses libc, as loading node:fs costs megabytes of memory.
// Starting Bun's JIT costs as much, so the loop over descriptors calls no JavaScript function of its own.
import type { Pointer } from "bun:ffi";
import { bind, readSmallFile, toCString } from "./libc.js";
import { abi } from "./target.js";

const files = bind({
  glob: { args: ["ptr", "i32", "ptr", "ptr"], returns: "i32" },
  globfree: { args: ["ptr"] },
});
const c = bind({
  opendir: { args: ["ptr"], returns: "ptr" },
  readdir: { args: ["ptr"], returns: "ptr" },
  dirfd: { args: ["ptr"], returns: "i32" },
  closedir: { args: ["ptr"] },
  atoi: { args: ["ptr"], returns: "i32" },
  readlinkat: { args: ["i32", "ptr", "ptr", "u64"], returns: "i32" },
  strstr: { args: ["ptr", "ptr"], returns: "ptr" },
  syscall: { args: ["i64", "i32", "ptr", "i32", "u32", "ptr"], returns: "i32" },
});

const { SYS_statx, PATH_MAX } = abi.system;
const { dirent, statx } = abi.structs;
const NAME = dirent.fields.d_name.offset;
const [MAJOR, MINOR] = [statx.fields.stx_rdev_major.offset / 4, statx.fields.stx_rdev_minor.offset / 4];
const MINORS = 2 ** 20;
const [PTMX, FIRST_PTY] = [5 * MINORS + 2, 136 * MINORS];
/** About a millisecond's work. */
const STEPS_PER_TURN = 256;

export function anyFileMatches(pattern: string): boolean {
  // Several times the size of any libc's glob_t, of which nothing is read.
  const matches = new Uint8Array(512);
  const found = files().glob(toCString(pattern), 0, null, matches) === 0;
  if (found) files().globfree(matches);
  return found;
}

/** False only if no process that we can see has one of these nodes of /dev open, besides this one and a pty's maker. */
export async function mayBeOpenElsewhere(paths: readonly string[], signal: AbortSignal): Promise<boolean> {
  const { opendir, readdir, dirfd, closedir, atoi, readlinkat, strstr, syscall } = c();
  const [status, target, dev] = [
    new Uint32Array(statx.size / 4),
    new Uint8Array(PATH_MAX),
    toCString("/dev/"),
  ];
  const wanted: number[] = [];
  for (const path of paths) {
    if (syscall(SYS_statx, -1, toCString(path), 0, 0, status) < 0) return true;
    wanted.push((status[MAJOR] as number) * MINORS + (status[MINOR] as number));
  }
  const proc = opendir(toCString("/proc"));
  let [held, made]: [number[], number[]] = [[], []];
  for (let steps = 0, entry = proc && readdir(proc); entry && held.length === 0; entry = readdir(proc)) {
    if (signal.aborted) break;
    const pid = atoi((Number(entry) + NAME) as Pointer);
    const folder = pid > 0 && pid !== process.pid ? opendir(Buffer.from(`/proc/${pid}/fd\0`)) : null;
    if (folder === null) continue;
    for (let file = readdir(folder); file; file = readdir(folder)) {
      if (++steps % STEPS_PER_TURN === 0) await new Promise((resolve) => setImmediate(resolve));
      const name = (Number(file) + NAME) as Pointer;
      const length = readlinkat(dirfd(folder), name, target, PATH_MAX - 1);
      target[Math.max(length, 0)] = 0;
      // Only what is in /dev is looked at: the status of a file on a dead network mount never comes.
      if (!strstr(target, dev) || syscall(SYS_statx, dirfd(folder), name, 0, 0, status) < 0) continue;
      const device = (status[MAJOR] as number) * MINORS + (status[MINOR] as number);
      if (wanted.includes(device)) held.push(device);
      else if (device === PTMX) made.push(atoi(name));
    }
    closedir(folder);
    if (held.length > 0) {
      const ptys = made.map(
        (fd) => /tty-index:\s*(\d+)/.exec(readSmallFile(`/proc/${pid}/fdinfo/${fd}`))?.[1],
      );
      held = held.filter((device) => !ptys.includes(String(device - FIRST_PTY)));
    }
    made = [];
  }
  if (proc) closedir(proc);
  return held.length > 0;
}
