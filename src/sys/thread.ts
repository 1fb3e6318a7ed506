import { TermiosError } from "../base/error.js";
import { errnoName } from "./errno.js";
import { libc, outcome, SIGNATURES } from "./libc.js";
import { abi, LIBC } from "./target.js";

// Threads run from source text. A file would have to be listed as an entry point of every compiled
// binary, and the text of a function would not survive a bundler or a coverage run.
const PRELUDE = `
const ffi = require("bun:ffi");
const libc = ffi.dlopen(${JSON.stringify(LIBC)}, ${JSON.stringify(SIGNATURES)}).symbols;
const errnoAddress = libc.__errno_location();
const outcome = (result) => (result < 0 ? -ffi.read.i32(errnoAddress) : result);
`;

/** A thread takes two descriptors, a moment later. By then a second thread or a port may have taken theirs. */
const SPARE_DESCRIPTORS = 8;

const urls = new Map<string, string>();

export type Thread = Pick<Worker, "postMessage" | "terminate">;

/** Starts a thread that never keeps the process alive. Its source can use `libc` and `outcome`. */
export function startThread<Message>(
  source: string,
  onMessage: (message: Message) => void,
  onFailure: (cause: Error) => void,
): Thread {
  // Where later releases report that a Worker found no descriptors, these abort the process.
  const shortage = Bun.version.startsWith("1.4.") ? descriptorShortage() : undefined;
  if (shortage) {
    queueMicrotask(() => onFailure(shortage));
    return { postMessage(): void {}, terminate(): void {} };
  }
  const url =
    urls.get(source) ?? URL.createObjectURL(new Blob([PRELUDE, source], { type: "text/javascript" }));
  urls.set(source, url);
  const worker = new Worker(url, { smol: true, env: {} });
  worker.onmessage = (event): void => onMessage(event.data);
  worker.onerror = (event): void => onFailure(threadError(event.message));
  // The cast is for projects that compile this file with the DOM's types.
  (worker as Worker & Pick<Bun.Worker, "unref">).unref();
  return worker;
}

/** The error to give if too few descriptors are free for a thread. */
export function descriptorShortage(): TermiosError | undefined {
  const probes = Array.from({ length: SPARE_DESCRIPTORS }, () =>
    outcome(libc().eventfd(0, abi.system.EFD_CLOEXEC)),
  );
  for (const fd of probes) if (fd >= 0) libc().close(fd);
  const failure = probes.find((fd) => fd < 0);
  return failure === undefined ? undefined : threadError(errnoName(-failure));
}

function threadError(detail: string): TermiosError {
  const message = `Cannot run a thread to wait on ports; the process may be out of file descriptors or memory. ${detail}`;
  return new TermiosError(/EMFILE|FdQuota/.test(detail) ? "EMFILE" : "EAGAIN", message);
}
