import { TermiosError } from "../../base/error.js";
import { descriptorShortage, errnoName } from "../errno.js";
import { SIGNATURES } from "../libc.js";
import { LIBC } from "../target.js";

// Threads run from source text. A file would have to be listed as an entry point of every compiled
// binary, and the text of a function would not survive a bundler or a coverage run.
const PRELUDE = `
const ffi = require("bun:ffi");
const libc = ffi.dlopen(${JSON.stringify(LIBC)}, ${JSON.stringify(SIGNATURES)}).symbols;
const errnoAddress = libc.__errno_location();
const outcome = (result) => (result < 0 ? -ffi.read.i32(errnoAddress) : result);
`;

const urls = new Map<string, string>();
const running = new Set<() => void>();
let users = 0;

interface ThreadEvents<Message> {
  message(message: Message): void;
  /** The thread is being ended: after a failure, by `stop`, or because nothing needs threads any more. */
  ended(failure?: TermiosError): void;
}

export interface Thread {
  post(message: unknown): void;
  stop(): void;
}

/**
 * Keeps the threads until it is disposed of. They end with their last user, and not on a timer,
 * as none runs after a Worker's `terminate` or between the files of `bun test --isolate`.
 */
export function keepThreads(): Disposable {
  let kept = true;
  users++;
  return {
    [Symbol.dispose](): void {
      if (kept && --users === 0) for (const stop of running) stop();
      kept = false;
    },
  };
}

/** Starts a thread that never keeps the process alive. Its source can use `ffi`, `libc` and `outcome`. */
export function startThread<Message>(source: string, events: ThreadEvents<Message>): Thread {
  const worker = createWorker(source);
  const stop = (failure?: TermiosError): void => {
    if (!running.delete(stop)) return;
    worker.onmessage = null;
    events.ended(failure);
    worker.terminate();
  };
  running.add(stop);
  worker.onmessage = ({ data }): void => events.message(data);
  worker.onerror = ({ message }): void => stop(threadError(message));
  // The cast is for projects that compile this file with the DOM's types.
  (worker as Worker & Pick<Bun.Worker, "unref">).unref();
  return { post: (message) => worker.postMessage(message), stop };
}

function createWorker(source: string): Worker {
  // Bun 1.4 aborts the process if a Worker finds no descriptors.
  const shortage = descriptorShortage();
  if (shortage) throw threadError(errnoName(shortage));
  const url =
    urls.get(source) ?? URL.createObjectURL(new Blob([PRELUDE, source], { type: "text/javascript" }));
  urls.set(source, url);
  try {
    return new Worker(url, { smol: true, env: {} });
  } catch (cause) {
    throw threadError(String(cause));
  }
}

function threadError(detail: string): TermiosError {
  const message = `Cannot run a thread to wait on ports; the process may be out of file descriptors, threads or memory. Check \`ulimit -n\`, \`ulimit -u\` and systemd's TasksMax. ${detail}`;
  return new TermiosError(/EMFILE|FdQuota/.test(detail) ? "EMFILE" : "EAGAIN", message);
}
