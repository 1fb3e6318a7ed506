import { readFileSync, realpathSync, statSync } from "node:fs";
import { TermiosError, type TermiosErrorCode } from "../../base/error.js";
import { printable } from "../../base/text.js";
import { KeyLocation } from "../key-location.js";
import { Report } from "../report.js";
import type { Budget } from "./budget.js";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file. Check the path, or write one with `bun-termios init`.",
  EACCES: "permission denied. Let this user read it and enter its directory.",
};

/** The faults of an included file are told at the line that includes it. */
export function readBytes(path: string, budget: Budget, includedAt?: KeyLocation): Uint8Array {
  const location = includedAt ?? new KeyLocation(new Report(path));
  const subject = includedAt ? `${printable(path)} ` : "";
  const refuse = (message: string): never => location.report.fail(location.problem(subject + message));
  const explained = <Result>(call: () => Result): Result => {
    try {
      return call();
    } catch (cause) {
      const { code = "EIO", errno, syscall } = cause as NodeJS.ErrnoException;
      if (includedAt && code === "ENOENT") refuse(`does not exist. ${adviceForMissing(path)}`);
      if (includedAt) refuse(`cannot be read: ${reasonFor(cause)}`);
      const message = `Cannot load ${printable(path)}: ${reasonFor(cause)}`;
      const details = { path, syscall, errno: errno && Math.abs(errno), cause };
      throw new TermiosError(code as TermiosErrorCode, message, details);
    }
  };
  const stats = explained(() => statSync(path));
  // Opening a pipe could block, and opening a port would raise its DTR.
  if (!stats.isFile())
    refuse(`is ${stats.isDirectory() ? "a directory" : "a device or a pipe"}; name a file.`);
  const excess = budget.spendFile(stats.size);
  if (excess) refuse(excess);
  return explained(() => readFileSync(path));
}

export function reasonFor(error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return REASONS[code] ?? printable(message);
}

/** Whether the path is inside a compiled binary. */
export function isEmbedded(path: string): boolean {
  return path.startsWith("/$bunfs/");
}

/** The same for every path to one file. */
export function identityOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function adviceForMissing(path: string): string {
  if (isEmbedded(path)) return "A relative path looks inside this binary. Write the whole path.";
  return "Check the path, or use a glob, which may match nothing.";
}
