import { type DirectoryWatch, watchDirectory } from "../sys/directory-watch.js";
import type { Device } from "./selector.js";
import { resolve } from "./system/builtins.js";
import { linkTarget, names, rooted, status } from "./system/files.js";
import { virtualAdapters, watchVirtualAdapters } from "./system/virtual.js";

/** As many links as the kernel follows. */
const MOST_LINKS = 40;

/** Hears from the kernel when a device's node appears, is replaced or gets other permissions. */
export class NodeWatch implements Disposable {
  readonly #device: Device;
  readonly #watch: DirectoryWatch;
  readonly #unwatchVirtual: () => void;
  #arrival = new AbortController();
  #seen = "";

  constructor(device: Device) {
    this.#device = device;
    this.#watch = watchDirectory(rooted("/dev"), () => this.#changed());
    this.#unwatchVirtual = watchVirtualAdapters(() => this.#changed());
  }

  /** A signal that is aborted at the first such change from now on. */
  next(): AbortSignal {
    this.#arrival = new AbortController();
    this.#followPath();
    this.#seen = this.#look();
    return this.#arrival.signal;
  }

  [Symbol.dispose](): void {
    this.#unwatchVirtual();
    this.#watch.close({ inBackground: true });
  }

  /** Again at each change, since udev makes /dev/serial/by-id only with its first link. */
  #followPath(): void {
    if (typeof this.#device !== "string") return;
    const folders = foldersOnTheWay(this.#device);
    for (const folder of folders) this.#watch.add(folder);
    if (!Bun.deepEquals(folders, foldersOnTheWay(this.#device))) this.#followPath();
  }

  #changed(): void {
    this.#followPath();
    // An attempt raises DTR on whoever holds the port, so another file's change must not cause one.
    if (this.#look() !== this.#seen) this.#arrival.abort();
  }

  /** What tells one state of the device from another. A selector can come to match any port. */
  #look(): string {
    const paths = typeof this.#device === "string" ? [this.#device] : ttyNodes();
    const virtual = typeof this.#device === "string" ? [] : [...virtualAdapters().values()];
    return paths
      .map((path) => status(path))
      .map((node) => node && [node.ino, node.rdev, node.ctimeMs, node.mode, node.uid, node.gid].join())
      .concat(virtual.join())
      .join(" ");
  }
}

function ttyNodes(): string[] {
  return names(rooted("/sys/class/tty")).map((name) => rooted(`/dev/${name}`));
}

/** Walks the path as the kernel does, and gives the folder of each link on the way and the one where it ends. */
function foldersOnTheWay(path: string): string[] {
  const folders = new Set<string>();
  const steps = resolve(path).split("/");
  let folder = "/";
  for (let links = 0; steps.length > 0 && links < MOST_LINKS; ) {
    const next = resolve(folder, steps.shift() as string);
    const target = linkTarget(next);
    if (target !== undefined) {
      links++;
      folders.add(folder);
      steps.unshift(...target.split("/"));
      if (target.startsWith("/")) folder = "/";
    } else if (status(next)?.isDirectory()) folder = next;
    else break;
  }
  return [...folders.add(folder)];
}
