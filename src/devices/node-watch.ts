import { isUrl } from "../base/url.js";
import { type DirectoryWatch, watchDirectory } from "../sys/directory-watch.js";
import { type Devices, listOfDevices } from "./selector.js";
import { resolve } from "./system/builtins.js";
import { linkTarget, names, readLines, rooted, status } from "./system/files.js";
import { namesInDev, numberOf } from "./system/nodes.js";
import { virtualAdapters, watchVirtualAdapters } from "./system/virtual.js";

/** As many links as the kernel follows. */
const MOST_LINKS = 40;
/** The majors of what every container has: null and zero, tty and ptmx, fuse and tun, and its own pty. */
const NEVER_A_PORT = /^(1|5|10|13[6-9]|14[0-3]):/;

/** Is notified by the kernel when a device's node appears, is replaced or gets other permissions. */
export class NodeWatch implements Disposable {
  readonly #paths: readonly string[];
  readonly #hasSelector: boolean;
  readonly #hasUrl: boolean;
  readonly #watch: DirectoryWatch;
  readonly #unwatchVirtual: () => void;
  #arrival = new AbortController();
  #seen = "";
  #watchesEveryFolder = true;

  /** Undefined on the network, and when out of descriptors or inotify watches. A timer then has to do. */
  static start(devices: Devices): NodeWatch | undefined {
    try {
      return listOfDevices(devices).every(isUrl) ? undefined : new NodeWatch(devices);
    } catch {
      return undefined;
    }
  }

  private constructor(devices: Devices) {
    const list = listOfDevices(devices);
    this.#paths = list.filter((device) => typeof device === "string").filter((path) => !isUrl(path));
    this.#hasSelector = list.some((device) => typeof device !== "string");
    this.#hasUrl = list.some(isUrl);
    this.#watch = watchDirectory(rooted("/dev"), () => this.#changed());
    this.#unwatchVirtual = watchVirtualAdapters(() => this.#changed());
  }

  /** Whether no arrival can escape the last signal from `next`, so that nobody need poll. */
  isComplete = false;

  /** A signal that is aborted at the first such change from now on. */
  next(): AbortSignal {
    this.#arrival = new AbortController();
    this.isComplete = false;
    try {
      this.#followPaths();
      this.#seen = this.#snapshot();
      this.isComplete =
        this.#watchesEveryFolder && !this.#hasUrl && !(this.#hasSelector && staticNodes().length > 0);
    } catch {
      // Out of descriptors. The attempt that follows will say so.
    }
    return this.#arrival.signal;
  }

  [Symbol.dispose](): void {
    this.#unwatchVirtual();
    this.#watch.close({ inBackground: true });
  }

  /** Again at each change, since udev makes /dev/serial/by-id only with its first link. */
  #followPaths(): void {
    const folders = this.#paths.flatMap(foldersOnTheWay);
    this.#watchesEveryFolder = folders.map((folder) => this.#watch.add(folder)).every(Boolean);
    if (!Bun.deepEquals(folders, this.#paths.flatMap(foldersOnTheWay))) this.#followPaths();
  }

  #changed(): void {
    try {
      this.#followPaths();
      // An attempt raises DTR on whoever holds the port, so another file's change must not cause one.
      if (this.#snapshot() === this.#seen && (this.#watchesEveryFolder || !this.isComplete)) return;
    } catch {
      // Out of descriptors, so it may have come.
    }
    this.#arrival.abort();
  }

  /** What tells one state of the device from another. A selector can come to match any port. */
  #snapshot(): string {
    const ports = this.#hasSelector ? [...ttyNodes(), ...staticNodes()] : [];
    const virtual = [...virtualAdapters()].filter(
      ([{ path }]) => this.#hasSelector || this.#paths.includes(path),
    );
    return [...this.#paths, ...ports]
      .map((path) => status(path))
      .map((node) => node && [node.ino, node.rdev, node.ctimeMs, node.mode, node.uid, node.gid].join())
      .concat(virtual.map(([, connection]) => String(connection)))
      .join(" ");
  }
}

function ttyNodes(): string[] {
  return names(rooted("/sys/class/tty")).map((name) => rooted(`/dev/${name}`));
}

/** Nodes that the kernel does not manage, as with `docker run --device`. Their device comes and goes unannounced. */
function staticNodes(): string[] {
  const mount = readLines(rooted("/proc/self/mounts")).findLast((line) => line.split(" ")[1] === "/dev");
  if (mount?.split(" ")[2] === "devtmpfs") return [];
  return namesInDev()
    .filter(
      ({ node, isLink }) => !isLink && node.isCharacterDevice() && !NEVER_A_PORT.test(`${numberOf(node)}`),
    )
    .map(({ path }) => path);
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
