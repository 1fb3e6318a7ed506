// Who has a device open. That takes a look at every descriptor on the machine, so it is done in slices.
import type { Stats } from "node:fs";
import { basename, fs } from "./builtins.js";
import { ignoreUnlessOutOfDescriptors, located, readSlowText, readText, rooted, status } from "./files.js";
import { deviceNumber, ptyIndex, sameDevice } from "./nodes.js";
import { type Process, processIds, processOf } from "./processes.js";
import { nextSlice, STEPS_PER_SLICE } from "./slices.js";

/** Only this, or a file with the port's name, is examined: stat hangs on a dead network mount. */
const MAY_BE_A_PORT = /\/dev\/(?!shm\/|(null|zero|u?random)$)/;
const ACCESS_MODE = 0o3;
const WRITE_ONLY = 0o1;
const PATH_ONLY = 0o10000000;

export interface Holder extends Process {
  /** Whether it has the device open for reading, and so may take a part of the data. */
  readonly reads: boolean;
  /** Whether it holds a flock on the device. */
  readonly locks: boolean;
  /** Whether the device is a pty of which it also has the master. */
  readonly madeIt: boolean;
}

interface Descriptors {
  readonly pid: number;
  readonly devices: { readonly fd: string; readonly node: Stats | undefined }[];
  readonly masters: string[];
  /** The numbers of the ptys behind `masters`. Read once, or many ptys of one process would take quadratic time. */
  made?: ReadonlySet<number>;
}

/** The process that made a pty, such as socat, keeps the slave open only so that the pty outlasts its users. */
export function isOtherUser({ pid, madeIt, locks }: Holder): boolean {
  return pid !== process.pid && (locks || !madeIt);
}

/**
 * The processes that have each path's device open. Without root, another user's show only if they lock it.
 * After an abort there are none.
 */
export async function holdersOf(
  paths: readonly string[],
  signal?: AbortSignal,
): Promise<ReadonlyMap<string, readonly Holder[]>> {
  const wanted = [...new Set(paths)].flatMap((path) => {
    const node = status(located(path));
    return node ? [{ path, node }] : [];
  });
  if (wanted.length === 0) return new Map();
  const { visible, hidden } = await surveyDescriptors(
    paths.map((path) => basename(path)),
    signal,
  );
  // Its reader waits until no processor can be using the list, which takes many milliseconds.
  const lockTable = hidden.size > 0 && !signal?.aborted ? await readSlowText(rooted("/proc/locks")) : "";
  if (signal?.aborted) return new Map();
  const lockers = [...new Set(lockTable?.match(/(?<= )\d+(?= \w+:\w+:)/g))]
    .map(Number)
    .filter((pid) => hidden.has(pid));
  const found = new Map<string, readonly Holder[]>();
  for (const { path, node } of wanted) {
    if (found.size > 0) await nextSlice();
    const holders = [
      ...visible.map((descriptors) => holderAmong(descriptors, node)),
      ...lockers.map((pid) => locker(lockTable ?? "", pid, node)),
    ];
    found.set(
      path,
      holders.filter((holder) => holder !== undefined).sort((a, b) => a.pid - b.pid),
    );
  }
  return found;
}

/**
 * The processes that have devices open, and those whose descriptors are hidden from us. Every program runs this after an
 * open, so its loops are flat: a helper or an iterator called so often would wake Bun's optimiser, which takes 4 MiB.
 */
async function surveyDescriptors(
  names: readonly string[],
  signal?: AbortSignal,
): Promise<{ visible: Descriptors[]; hidden: Set<number> }> {
  const proc = rooted("/proc");
  const visible: Descriptors[] = [];
  const hidden = new Set<number>();
  let steps = 0;
  const { readdir } = fs.promises;
  const pids = await processIds();
  for (let next = 0; next < pids.length; next++) {
    const pid = pids[next] as number;
    const directory = `${proc}/${pid}/fd`;
    const found: Descriptors = { pid, devices: [], masters: [] };
    // On another thread, as it may be huge.
    const fds = (await readdir(directory).catch(ignoreUnlessOutOfDescriptors)) ?? [];
    hidden.add(pid);
    for (let index = 0; index < fds.length; index++) {
      const fd = fds[index] as string;
      if (++steps % STEPS_PER_SLICE === 0) await nextSlice();
      try {
        const target = fs.readlinkSync(`${directory}/${fd}`);
        hidden.delete(pid);
        if (target.endsWith("/ptmx")) found.masters.push(fd);
        else if (MAY_BE_A_PORT.test(target) || names.includes(target.slice(target.lastIndexOf("/") + 1)))
          found.devices.push({ fd, node: status(`${directory}/${fd}`) });
      } catch {
        // It has been closed meanwhile, or is not ours to see.
      }
    }
    if (signal?.aborted) break;
    if (found.devices.length > 0) visible.push(found);
  }
  return { visible, hidden };
}

function holderAmong(descriptors: Descriptors, node: Stats): Holder | undefined {
  const { pid, devices, masters } = descriptors;
  const details = (fd: string): string => readText(rooted(`/proc/${pid}/fdinfo/${fd}`)) ?? "";
  const flagsIn = (text: string): number => Number.parseInt(/^flags:\s*(\d+)/m.exec(text)?.[1] ?? "0", 8);
  const open = devices
    .filter((device) => device.node?.rdev === node.rdev && sameDevice(device.node, node))
    .flatMap(({ fd }) => {
      const text = details(fd);
      // It may have been closed since the survey.
      return text === "" && !status(rooted(`/proc/${pid}/fd/${fd}`)) ? [] : [text];
    })
    .filter((text) => (flagsIn(text) & PATH_ONLY) === 0);
  if (open.length === 0) return undefined;
  const index = ptyIndex(node);
  descriptors.made ??= new Set(masters.map((fd) => Number(/^tty-index:\s*(\d+)/m.exec(details(fd))?.[1])));
  return {
    ...processOf(pid),
    reads: open.some((text) => (flagsIn(text) & ACCESS_MODE) !== WRITE_ONLY),
    locks: open.some((text) => /^lock:.* FLOCK /m.test(text)),
    madeIt: index !== undefined && descriptors.made.has(index),
  };
}

function locker(lockTable: string, pid: number, node: Stats): Holder | undefined {
  const pattern = new RegExp(`^\\d+: (\\w+) +\\w+ +\\w+ +${pid} (\\w+):(\\w+):${node.ino} `, "gm");
  const kinds = [...lockTable.matchAll(pattern)].flatMap(([, kind, major = "", minor = ""]) =>
    `${Number.parseInt(major, 16)}:${Number.parseInt(minor, 16)}` === deviceNumber(node.dev) ? [kind] : [],
  );
  if (kinds.length === 0) return undefined;
  return { ...processOf(pid), reads: true, locks: kinds.includes("FLOCK"), madeIt: false };
}
