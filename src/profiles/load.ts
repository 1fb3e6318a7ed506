import { resolve } from "node:path";
import { invalidOptions } from "../base/arguments.js";
import { filePathOf } from "../base/file-path.js";
import { show } from "../base/text.js";
import { checkApps, checkSchemas } from "./app/check.js";
import type { AppsOf, OutputOf, ProfileSchemas } from "./app/types.js";
import { Budget } from "./file/budget.js";
import { parseDocument } from "./file/document.js";
import { withIncludes } from "./file/include.js";
import { readBytes } from "./file/read.js";
import { withHome } from "./paths.js";
import { type Profiles, profilesOf } from "./profiles.js";
import { listOf, Report } from "./report.js";
import { resolveAll } from "./resolve.js";

const MOST_WARNINGS_EMITTED = 20;

/**
 * Reads and checks a TOML, YAML or JSON file, whose path may begin with `~/`. The default is `$BUN_TERMIOS_CONFIG`,
 * or else `ports.*` in the working directory, `~/.config/bun-termios` or `/etc/bun-termios`.
 *
 * It rejects with `ENOENT` or `ERR_INVALID_PROFILE`. Any `warnings` are also emitted as one process warning,
 * `PROFILE_WARNING`.
 */
export function loadProfiles(file?: string | URL): Promise<Profiles>;
/** Also checks the file against `schemas`, which type each `app` and limit the names that compile. */
export function loadProfiles<Schemas extends ProfileSchemas>(
  file: string | URL | undefined,
  schemas: Schemas,
): Promise<Profiles<keyof AppsOf<Schemas> & string, OutputOf<Schemas["app"]>, AppsOf<Schemas>>>;
export async function loadProfiles(file?: string | URL, schemas: ProfileSchemas = {}): Promise<Profiles> {
  checkSchemas(schemas);
  const named = file === undefined ? (await import("./file/find.js")).findFile() : pathOf(file);
  const path = resolve(withHome(named));
  const reading = { budget: new Budget(), skipApps: schemas.app === false };
  const top = parseDocument(readBytes(path, reading.budget), new Report(path), reading);
  const resolved = resolveAll(withIncludes(top, reading));
  const profiles = profilesOf(resolved, top.root.report, await checkApps(resolved, schemas, top.root));
  if (profiles.warnings.length > 0) emitWarnings(profiles);
  return profiles;
}

function emitWarnings({ warnings }: Profiles): void {
  const shown = warnings.slice(0, MOST_WARNINGS_EMITTED);
  const rest = warnings.length > shown.length ? `\n  and ${warnings.length - shown.length} more` : "";
  process.emitWarning(`The profile file loads, but may not do what is meant.${listOf(shown)}${rest}`, {
    type: "TermiosWarning",
    code: "PROFILE_WARNING",
  });
}

function pathOf(file: string | URL): string {
  const path = filePathOf(file);
  if (path !== undefined) return path;
  const message = `${show(file)} is not allowed; use a path or a file URL. For an object, use defineProfiles.`;
  throw invalidOptions("load profiles", { key: "file", message });
}
