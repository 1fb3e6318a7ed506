import type { TypedLine } from "../../boards/typed-line.js";
import { dirname, join } from "../../system/builtins.js";
import { readBytes } from "../../system/files.js";

/** The firmware ignores the rest of a line. */
export const LONGEST_LINE = 98;
const DEEPEST_INCLUDE = 16;
const MOST_INCLUDES = 64;

/** What the filters are compared with. What is not known here leaves a filter undecided. */
export interface FilterFacts {
  /** The model filters that select this board. */
  readonly models?: readonly string[] | undefined;
  readonly boardType?: number | undefined;
  /** The last eight hex digits of the board's serial number. */
  readonly serial?: number | undefined;
}

export interface ConfigLine extends TypedLine {
  /** The filter that keeps this line from this board. */
  readonly excludedBy: string | undefined;
}

/** A line that has the form of a setting. */
export interface ConfigEntry extends ConfigLine {
  readonly key: string;
  readonly value: string;
  /** False under a filter that only the firmware can decide, such as a GPIO's level at boot. */
  readonly certain: boolean;
  /** That filter. */
  readonly undecidedBy: string | undefined;
  /** The end of the line that the firmware never sees. */
  readonly lost: string;
}

interface BadInclude extends TypedLine {
  readonly target: string;
  readonly fault: "missing" | "cycle" | "excess";
}

export interface Config {
  /** config.txt, and then what it includes. */
  readonly files: readonly string[];
  /** Every line that is not empty, the entries among them. */
  readonly lines: readonly ConfigLine[];
  readonly entries: readonly ConfigEntry[];
  readonly badIncludes: readonly BadInclude[];
}

/** Reads a Raspberry Pi's config.txt and what it includes. `undefined` if it cannot be read. */
export function readConfig(path: string, facts: FilterFacts): Config | undefined {
  const files: string[] = [];
  const lines: ConfigLine[] = [];
  const entries: ConfigEntry[] = [];
  const badIncludes: BadInclude[] = [];
  // One filter of each kind is in force. An include is plain insertion, so they carry in and out of it.
  const filters = new Map<string, { readonly text: string; readonly holds: boolean | undefined }>();
  let includes = 0;

  const read = (file: string, within: readonly string[]): boolean => {
    // The limit counts bytes, as Latin-1 does.
    const text = readBytes(file)?.toString("latin1");
    if (text === undefined) return false;
    files.push(file);
    for (const [index, bytes] of text.split(/\r?\n/).entries()) {
      const whole = bytes.replace(/^\xef\xbb\xbf/, "");
      const content = whole.slice(0, LONGEST_LINE).replace(/#.*/s, "").trim();
      const filter = /^\[([^\]]*)\]/.exec(content)?.[1];
      if (filter?.toLowerCase() === "all") filters.clear();
      else if (filter !== undefined) {
        const [kind, holds] = evaluate(filter.toLowerCase(), facts);
        filters.set(kind, { text: `[${filter}]`, holds });
      }
      const active = [...filters.values()];
      const [excludedBy, undecidedBy] = [false, undefined].map(
        (verdict) => active.find(({ holds }) => holds === verdict)?.text,
      );
      const place = { file, line: index + 1, text: Buffer.from(bytes, "latin1").toString(), excludedBy };
      const [, key, value = ""] = /^([\w:]+)(?:\s*=\s*|\s+)(.*)$/s.exec(content) ?? [];
      if (key !== undefined && key !== "include") {
        const lost = (whole.split("#", 1)[0] ?? "").slice(LONGEST_LINE).trim();
        const entry = {
          ...place,
          key,
          value,
          certain: active.every(({ holds }) => holds),
          undecidedBy,
          lost,
        };
        entries.push(entry);
        lines.push(entry);
        continue;
      }
      if (whole.trim() !== "") lines.push(place);
      if (key === "include" && excludedBy === undefined) {
        const target = join(dirname(path), join("/", value));
        const chain = [...within, file];
        if (chain.includes(target)) badIncludes.push({ ...place, target, fault: "cycle" });
        else if (chain.length > DEEPEST_INCLUDE || ++includes > MOST_INCLUDES) {
          badIncludes.push({ ...place, target, fault: "excess" });
        } else if (!read(target, chain)) badIncludes.push({ ...place, target, fault: "missing" });
      }
    }
    return true;
  };
  return read(path, []) ? { files, lines, entries, badIncludes } : undefined;
}

/** A filter's kind, and whether it holds if that can be known. */
function evaluate(filter: string, { models, boardType, serial }: FilterFacts): [string, boolean | undefined] {
  const equals = (known: number | undefined, text: string): boolean | undefined =>
    known === undefined ? undefined : known === Number(text);
  if (filter === "none") return ["none", false];
  if (/^(pi|cm)\d/.test(filter)) return ["model", models?.includes(filter)];
  if (filter.startsWith("board-type="))
    return ["model", equals(boardType, filter.slice("board-type=".length))];
  if (/^0x[\da-f]+$/.test(filter)) return ["serial", equals(serial, filter)];
  return ["other", undefined];
}

/** The last line that sets a key and may apply. */
export function lastSetting(config: Config, key: string): ConfigEntry | undefined {
  return config.entries.findLast((entry) => entry.key === key && entry.excludedBy === undefined);
}

/** The overlay that a line loads. */
export function overlayOf({ key, value }: ConfigEntry): string | undefined {
  return key === "dtoverlay" ? value.split(/[,:]/, 1)[0]?.trim() : undefined;
}

/** Whether an entry has the effect of a line such as `dtoverlay=uart2`, whatever else it sets. */
export function says(entry: ConfigEntry, line: string): boolean {
  if (entry.key === "dtoverlay") return line === `dtoverlay=${overlayOf(entry)}`;
  if (entry.key !== "dtparam") return line === `${entry.key}=${entry.value}`;
  const switchedOn = (parameter: string): string =>
    parameter.trim().replace(/^(\w+)(=(on|true|yes|y|1))?$/, "$1=on");
  return entry.value.split(",").some((parameter) => line === `dtparam=${switchedOn(parameter)}`);
}
