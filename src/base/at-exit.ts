const tasks = new Set<() => void>();

function runTasks(): void {
  for (const task of [...tasks].reverse()) if (tasks.delete(task)) task();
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
