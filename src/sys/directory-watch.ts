import { orThrow } from "./errno.js";
import { bind, libc, outcome, toCString } from "./libc.js";
import { type Watch, watch } from "./readiness.js";
import { abi } from "./target.js";

const inotify = bind({
  inotify_init1: { args: ["i32"], returns: "i32" },
  inotify_add_watch: { args: ["i32", "ptr", "u32"], returns: "i32" },
});

export interface DirectoryWatch {
  /** Watches another directory as well, and says whether it could. */
  add(path: string): boolean;
  /** The kernel takes some milliseconds to reap a watch. `inBackground` leaves that wait to another thread. */
  close(options?: { readonly inBackground: boolean }): void;
}

/**
 * Calls `onChange` when an entry is created, removed, renamed or given other permissions.
 * `fs.watch` would also wake for every write to every device in /dev.
 */
export function watchDirectory(path: string, onChange: () => void): DirectoryWatch {
  const { IN_CLOEXEC, IN_NONBLOCK, IN_CREATE, IN_DELETE, IN_MOVE, IN_ATTRIB, PATH_MAX } = abi.system;
  const action = `watch ${path}`;
  const created = outcome(inotify().inotify_init1(IN_CLOEXEC | IN_NONBLOCK));
  const fd = orThrow(created, { action, path, syscall: "inotify_init1" });
  const discarded = new Uint8Array(PATH_MAX);
  const changes = IN_CREATE | IN_DELETE | IN_MOVE | IN_ATTRIB;
  const add = (directory: string): number =>
    outcome(inotify().inotify_add_watch(fd, toCString(directory), changes));
  let readiness: Watch | undefined;
  try {
    orThrow(add(path), { action, path, syscall: "inotify_add_watch" });
    readiness = watch(fd, {
      readable(): void {
        while (libc().read(fd, discarded, discarded.length) > 0);
        onChange();
      },
      ended(cause): void {
        throw new Error(`Cannot ${action} any longer`, { cause });
      },
    });
  } catch (error) {
    libc().close(fd);
    throw error;
  }

  return {
    add: (directory) => add(directory) >= 0,
    close(options): void {
      if (readiness === undefined) return;
      readiness.stop();
      readiness = undefined;
      if (options?.inBackground) process.getBuiltinModule("node:fs").close(fd, () => {});
      else libc().close(fd);
    },
  };
}
