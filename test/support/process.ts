import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";

/** Reads a folder's entries, but for those that have gone meanwhile. */
function readEach(folder: string, read): string[] {
  return readdirSync(folder).flatMap((name) => {
    try {
      return [read(`${folder}/${name}`, "utf8")];
    } catch {
      return [];
    }
  });
}

const targets = () => readEach("/proc/self/fd", readlinkSync);

/** How many descriptors this process has on a path, removed or not. */
export function descriptorsOn(path: string) {
  return targets().filter((target) => target.replace(" (deleted)", "") === path).length;
}

/**
 * Returns a function that counts the sockets that were opened after this call and are still open.
 * Two totals cannot be compared instead: what earlier tests left is closed at any time, by the garbage collector too.
 */
export function socketsFromNow() {
  const sockets = () => targets().filter((target) => target.startsWith("socket:"));
  const old = new Set(sockets());
  return () => sockets().filter((target) => !old.has(target)).length;
}

/** How many of this process's inotify descriptors watch that directory. */
export function watchesOn(directory: string) {
  const inode = ` ino:${statSync(directory, { bigint: true }).ino.toString(16)} `;
  return readEach("/proc/self/fdinfo", readFileSync).filter((info) => info.includes(inode)).length;
}
