// Bun's own scan passes over a folder that it may not read, and cannot be given a limit.
import { type Dirent, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},!]/g, "\\$&");
}

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern.replace(/\\./gs, ""));
}

/** Whether a bracket or a brace is left open in some part of the path. Such a glob would match nothing. */
export function isUnclosed(pattern: string): boolean {
  return pattern.split("/").some((step) => {
    const bare = step.replace(/\\.|\[(?:\\.|[^\\\]])*\]/gs, "");
    return bare.includes("[") || bare.split("{").length > bare.split("}").length;
  });
}

export function unescapeGlob(pattern: string): string {
  return pattern.replace(/\\(.)/gs, "$1");
}

/** The files that match, by name. As in a shell, a wildcard matches no hidden name. `onEntry` may throw to stop. */
export function expandGlob(start: string, pattern: string, onEntry: () => void): string[] {
  const steps = pattern.split("/").filter(Boolean);
  if (steps.at(-1) === "**") steps.push("*");
  let paths = new Set([pattern.startsWith("/") ? "/" : start]);
  for (const [index, step] of steps.entries()) {
    const glob = new Bun.Glob(step.replace(/^!/, "\\!"));
    const matches = (entry: Dirent): boolean =>
      (step.startsWith(".") || !entry.name.startsWith(".")) && glob.match(entry.name);
    const isLast = index === steps.length - 1;
    // For `**` the set grows while it is walked. Links are not followed there, so the walk ends.
    const next = step === "**" ? paths : new Set<string>();
    for (const folder of paths) {
      onEntry();
      if (!isGlob(step)) {
        const path = join(folder, unescapeGlob(step));
        if (!isLast || existsSync(path)) next.add(path);
        continue;
      }
      for (const entry of entriesOf(folder)) {
        onEntry();
        const wanted = step === "**" ? entry.isDirectory() : !(isLast && entry.isDirectory());
        if (wanted && matches(entry)) next.add(join(folder, entry.name));
      }
    }
    paths = next;
  }
  return [...paths].sort();
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return [];
    throw error;
  }
}
