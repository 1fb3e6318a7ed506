import { lstatSync, mkdtempSync, readlinkSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { systemError } from "../sys/errno.js";

const live = new Set<LinkFile>();
const removeAll = (): void => {
  for (const link of live) link.remove();
};

/** The stable name of a device: a symbolic link to its current pty, as udev would make. */
export class LinkFile {
  readonly path: string;
  readonly #ownsFolder: boolean;
  #target: string | undefined;

  /** Without a `path`, the link gets a private folder, where nobody can take its name while it is away. */
  constructor(path: string | undefined) {
    this.#ownsFolder = path === undefined;
    const prefix = join(tmpdir(), "bun-termios-");
    this.path = resolve(
      path ??
        join(
          withAdvice(prefix, "mkdtemp", () => mkdtempSync(prefix)),
          "tty",
        ),
    );
    if (live.size === 0) process.on("exit", removeAll);
    live.add(this);
  }

  point(target: string): void {
    withAdvice(this.path, "symlink", () => {
      if (isStale(this.path, target)) rmSync(this.path, { force: true });
      symlinkSync(target, this.path);
    });
    this.#target = target;
  }

  /** Leaves alone whatever somebody else has put in its place. */
  clear(): void {
    try {
      if (readlinkSync(this.path) === this.#target) rmSync(this.path);
    } catch {
      // Gone already, or no longer a link.
    }
    this.#target = undefined;
  }

  remove(): void {
    if (!live.delete(this)) return;
    if (live.size === 0) process.off("exit", removeAll);
    this.clear();
    if (this.#ownsFolder) rmSync(dirname(this.path), { recursive: true, force: true });
  }
}

/**
 * Whether this is a link to a pty that has gone, as a killed process or `bun test` leaves behind.
 * The kernel reuses a pty's number at once, so its name may now be that of a younger one, even of `newPty`.
 */
function isStale(path: string, newPty: string): boolean {
  const link = lstatSync(path, { throwIfNoEntry: false });
  const target = link?.isSymbolicLink() ? readlinkSync(path) : "";
  if (link === undefined || !/^\/dev\/pts\/\d+$/.test(target)) return false;
  const pty = statSync(target, { throwIfNoEntry: false });
  // A pty records no time of birth. Each of these starts there, and only moves on.
  return (
    pty === undefined || target === newPty || Math.min(pty.atimeMs, pty.mtimeMs, pty.ctimeMs) > link.mtimeMs
  );
}

function withAdvice<Result>(path: string, syscall: string, make: () => Result): Result {
  try {
    return make();
  } catch (error) {
    const { errno, code } = error as NodeJS.ErrnoException;
    if (errno === undefined) throw error;
    const advice =
      code === "EEXIST"
        ? "The path exists, and may belong to a virtual device that is still open. Close or remove it, or choose another path."
        : "Its folder must exist and be writable.";
    throw systemError(Math.abs(errno), { action: `make a virtual device at ${path}`, syscall, path, advice });
  }
}
