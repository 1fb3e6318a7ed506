import { printable } from "./text.js";

const tasks = new Set<() => void>();
const unsent = new Map<string, number>();

function runTasks(): void {
  for (const task of [...tasks].reverse()) if (tasks.delete(task)) task();
  for (const [path, count] of unsent) {
    const amount = count > 0 ? `${count} bytes` : "the bytes in its transmitter";
    console.error(printable(`bun-termios: the program ended with ${amount} unsent on ${path}.`));
  }
  unsent.clear();
}

/** For a task. All counts for a port are added up, and printed once. `uncounted` is for bytes in the hardware. */
export function reportUnsent(path: string, count: number, uncounted = false): void {
  if (count > 0 || uncounted) unsent.set(path, (unsent.get(path) ?? 0) + count);
}

/** Runs a task when the process or the Worker ends, the newest first. Returns a function that cancels it. */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.prependListener("exit", runTasks);
  tasks.add(task);
  return () => {
    // A listener that stayed would keep every old copy of the library alive under `bun --hot`.
    if (tasks.delete(task) && tasks.size === 0) process.off("exit", runTasks);
  };
}
