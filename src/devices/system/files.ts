// Every look at the machine goes through here. A missing file is no error: any can vanish with its device.
import type { Dirent, Stats } from "node:fs";
import { TermiosError } from "../../base/error.js";
import { basename, fs, resolve } from "./builtins.js";

const OUT_OF_DESCRIPTORS = new Set(["EMFILE", "ENFILE"]);
const LARGEST_FILE = 4 * 1024 * 1024;

/** Where an absolute path of the machine is: under BUN_TERMIOS_ROOT, if that is set. */
export function rooted(path: string): string {
  const { BUN_TERMIOS_ROOT: root } = process.env;
  return root ? resolve(root, `.${path}`) : path;
}

/** Where a path from the caller is. Under a root, a bare `/dev/ttyS0` means that root's. */
export function located(path: string): string {
  const bare = /^\/dev\/(?!pts\/|shm\/)/.test(path);
  return bare ? rooted(path) : path;
}

/** Throws only for want of descriptors, which must not pass for a machine without ports. */
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (cause) {
    return ignoreUnlessOutOfDescriptors(cause);
  }
}

export function ignoreUnlessOutOfDescriptors(cause: unknown): undefined {
  const { code = "" } = cause as NodeJS.ErrnoException;
  if (!OUT_OF_DESCRIPTORS.has(code)) return undefined;
  const message = `Cannot look for serial ports: no file descriptors are left (${code}). Close some or raise \`ulimit -n\`.`;
  throw new TermiosError(code as `E${string}`, message, { cause });
}

/** Follows links. */
export function status(path: string): Stats | undefined {
  return attempt(() => fs.statSync(path, { throwIfNoEntry: false }));
}

/** Regular files only: opening a device would raise its DTR, and a FIFO would hang. */
export function readBytes(path: string): Buffer | undefined {
  const file = status(path);
  return file?.isFile() && file.size <= LARGEST_FILE ? attempt(() => fs.readFileSync(path)) : undefined;
}

/** Trimmed, and `undefined` if empty. */
export function readText(path: string): string | undefined {
  return readBytes(path)?.toString().trim() || undefined;
}

/** As `readText`, for a file whose reading may block. It is opened at once and read on another thread. */
export function readSlowText(path: string): Promise<string | undefined> {
  const fd = status(path)?.isFile() ? attempt(() => fs.openSync(path, "r")) : undefined;
  if (fd === undefined) return Promise.resolve(undefined);
  return new Promise((settle) => {
    fs.readFile(fd, "utf8", (error, text) => {
      fs.closeSync(fd);
      settle(error ? undefined : text.trim() || undefined);
    });
  });
}

export function readLines(path: string): string[] {
  return readText(path)?.split("\n") ?? [];
}

/** The NUL-separated strings of a device tree property or a command line. */
export function readStrings(path: string): string[] {
  return readBytes(path)?.toString().split("\0").filter(Boolean) ?? [];
}

export function names(directory: string): string[] {
  return attempt(() => fs.readdirSync(directory)) ?? [];
}

export function entries(directory: string): Dirent[] {
  return attempt(() => fs.readdirSync(directory, { withFileTypes: true })) ?? [];
}

/** As `names`, for a directory that may be huge. It is read on another thread. */
export async function slowNames(directory: string): Promise<string[]> {
  return (await fs.promises.readdir(directory).catch(ignoreUnlessOutOfDescriptors)) ?? [];
}

export function linkTarget(path: string): string | undefined {
  return attempt(() => fs.readlinkSync(path));
}

/** The last part of a link's target, which is how sysfs names a driver or a subsystem. */
export function linkName(path: string): string | undefined {
  const target = linkTarget(path);
  return target === undefined ? undefined : basename(target);
}

/** For directories only: Bun opens a path to resolve it. */
export function realDirectory(path: string): string | undefined {
  return status(path)?.isDirectory() ? attempt(() => fs.realpathSync(path)) : undefined;
}
