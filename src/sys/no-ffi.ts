// Says why Bun cannot call C. Nothing here can use bun:ffi.
import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";

export function noAccessToLibc(cause: Error): TermiosError {
  const reason = /\bJIT\b/.test(cause.message)
    ? `bun:ffi needs Bun's JIT compiler, which is off. ${whyNoJit()}`
    : cause.message;
  return new TermiosError("ERR_UNSUPPORTED", printable(`Cannot call the C library: ${reason}`), { cause });
}

function whyNoJit(): string {
  const { BUN_JSC_useJIT: setting } = process.env;
  if (setting !== undefined) return `BUN_JSC_useJIT is set to ${setting}; unset it.`;
  const bytes = addressSpaceLimit();
  if (bytes === undefined)
    return "A policy forbids executable memory, such as systemd's MemoryDenyWriteExecute or SELinux.";
  return (
    `The address space is limited to ${Math.round(bytes / 1024)} KiB, which is too little for the JIT. ` +
    "Lift `ulimit -v` or systemd's LimitAS, and limit real memory with MemoryMax instead."
  );
}

function addressSpaceLimit(): number | undefined {
  // Not imported, or every compiled program would load it at start.
  const { readFileSync } = process.getBuiltinModule("node:fs");
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1];
    return limit === undefined ? undefined : Number(limit);
  } catch {
    return undefined;
  }
}
