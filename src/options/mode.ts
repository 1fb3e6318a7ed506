import { defined, rejectProblems } from "../base/arguments.js";
import { findProblems } from "../base/schema-check.js";
import { show } from "../base/text.js";
import { lineSchema } from "./schema.js";

export const MODE_SCHEMA = { type: "string", title: 'text such as "9600 8N1"' } as const;

interface Mode {
  baudRate?: number;
  dataBits?: 5 | 6 | 7 | 8;
  parity?: (typeof PARITIES)[number];
  stopBits?: 1 | 2;
}

const PARITIES = lineSchema.properties.parity.enum;
const LONGEST_MODE = 64;

const GAP = "[\\s,;:/-]";
const RATE = "(?<baudRate>[1-9]\\d*)(?:\\s*(?:baud|bd|bps))?";
const DATA = "(?<dataBits>\\d)";
const PARITY = `(?<parity>${PARITIES.join("|")}|[${PARITIES.map((name) => name[0]).join("")}])`;
const STOP = "(?<stopBits>\\d(?:\\.5)?)";
const FRAME = `${DATA}${GAP}*${PARITY}${GAP}*${STOP}`;

const SPELLINGS = [
  RATE,
  `(?:${RATE}${GAP}+)?${FRAME}`,
  `${FRAME}${GAP}+${RATE}`,
  // ser2net's 115200n81, the kernel's 115200n8, and 9600,N,8,1.
  `${RATE}${GAP}*${PARITY}${GAP}*${DATA}(?:${GAP}*${STOP})?`,
];
let patterns: RegExp[] | undefined;

/** A caller's options with `mode` replaced by those that it spells out. Throws if it is wrong, or contradicted. */
export function spellOutMode<Options extends object>(action: string, options: Options): Options {
  const { mode: text, ...own } = options as { mode?: unknown };
  rejectProblems(action, findProblems(MODE_SCHEMA, text, "mode"));
  const { mode, faults } = readMode(text as string, own);
  rejectProblems(
    action,
    faults.map((message) => ({ key: "mode", message })),
  );
  return { ...mode, ...defined(own) } as Options;
}

/** What a mode spells out, and all that is wrong with it or with the options `beside` it. */
export function readMode(
  text: string,
  beside: { [Name in keyof Mode]?: unknown },
): { mode: Mode; faults: string[] } {
  const mode = parseMode(text);
  if (typeof mode === "string") return { mode: {}, faults: [mode] };
  const faults = (Object.keys(mode) as (keyof Mode)[])
    .filter((name) => beside[name] !== undefined && beside[name] !== mode[name])
    .map(
      (name) =>
        `${show(text)} means ${name} ${show(mode[name])}, but ${name} beside it is ${show(beside[name])}. Drop one of them.`,
    );
  return { mode, faults };
}

/** The options that a mode such as "9600 8N1" spells out, or else what is wrong with it. */
export function parseMode(text: string): Mode | string {
  patterns ??= SPELLINGS.map((spelling) => new RegExp(`^${spelling}$`));
  const typed = text.trim().toLowerCase();
  const pattern = typed.length > LONGEST_MODE ? undefined : patterns.find((each) => each.test(typed));
  const parts = Object.entries(pattern?.exec(typed)?.groups ?? {}).filter(([, part]) => part !== undefined);
  const mode = Object.fromEntries(
    parts.map(([name, part]) => [
      name,
      name === "parity" ? PARITIES.find((parity) => parity.startsWith(part)) : Number(part),
    ]),
  );
  const faults = findProblems(lineSchema, mode).map(({ key, message }) => ` Its ${key} ${message}`);
  if (parts.length > 0 && faults.length === 0) return mode;
  const form = 'a rate, then data bits, parity (N, E, O, M or S) and stop bits, such as "9600 8N1"';
  return `${show(text)} is not allowed; use ${form}.${faults.join("")}`;
}
