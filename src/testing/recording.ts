// Reads the files that port/tracing/recorder.ts writes. docs/testing.md describes the format.

import { TermiosError } from "../base/error.js";
import { either, printable, show } from "../base/text.js";

const FORMAT = "bun-termios-recording";
/** Twice what is ever recorded. */
const LARGEST_FILE = 128 * 2 ** 20;

/** One line of a recording. */
export interface Entry {
  readonly line: number;
  readonly port: string;
  readonly elapsed: number;
  readonly type: string;
  readonly bytes: Uint8Array;
  /** How many bytes were left out. */
  readonly secret?: number;
  readonly path?: string;
  readonly profile?: string;
  readonly code?: string;
}

export function invalidRecording(file: string, why: string, line?: number): TermiosError {
  const message = printable(`Cannot replay ${file}${line ? `:${line}` : ""}: ${why}`);
  return new TermiosError("ERR_INVALID_RECORDING", message, { path: file });
}

/** The entries of one port, with a list for each time that a program opened it. */
export async function readRecording(file: string, name: string | undefined): Promise<Entry[][]> {
  const text = await Bun.file(file)
    .slice(0, LARGEST_FILE + 1)
    .text()
    .catch((cause: NodeJS.ErrnoException) => {
      const message = printable(`Cannot replay ${file}: ${cause.message}`);
      throw new TermiosError(cause.code as `E${string}`, message, { path: file, cause });
    });
  if (text.length > LARGEST_FILE) throw invalidRecording(file, "it is larger than 128 MiB.");
  const all = [...Map.groupBy(parse(file, text), ({ port }) => port).values()].filter((entries) =>
    entries.some(({ type }) => type === "open"),
  );
  const nameOf = (entries: Entry[]): string => {
    const { profile, path } = entries.find(({ type }) => type === "open") as Entry;
    return String(profile ?? path);
  };
  const names = [...new Set(all.map(nameOf))];
  if (names.length === 0) throw invalidRecording(file, "no port was opened in it.");
  const wanted = name ?? (names.length === 1 ? names[0] : undefined);
  const openings = all.filter((entries) =>
    entries.some(({ path, profile }) => wanted !== undefined && (path === wanted || profile === wanted)),
  );
  if (openings.length > 0) return openings;
  const fault = name === undefined ? "it holds several ports" : `it has no port ${show(name)}`;
  throw invalidRecording(file, `${fault}. Set \`port\` to ${either(names.slice(0, 20).map(show))}.`);
}

function parse(file: string, text: string): Entry[] {
  const rows = text
    .split("\n")
    .flatMap((source, index) => (source.trim() === "" ? [] : { row: objectOf(source), line: index + 1 }));
  if (!rows.some(({ row }) => row?.format === FORMAT))
    throw invalidRecording(file, "it is not a recording. Make one with BUN_TERMIOS_RECORD=file.");
  return rows.flatMap(({ row, line }, index) => {
    if (row?.format === FORMAT) {
      if (row.version === 1) return [];
      throw invalidRecording(file, `it has format version ${show(row.version)}, and only 1 is known.`, line);
    }
    // A power failure cuts a line short, and then the file ends or the next run begins.
    if (row === undefined && (index === rows.length - 1 || rows[index + 1]?.row?.format === FORMAT))
      return [];
    const bytes = row && bytesOf(row);
    if (bytes && typeof row.port === "string" && typeof row.type === "string" && Number.isFinite(row.elapsed))
      return [{ ...(row as object), line, bytes } as Entry];
    throw invalidRecording(file, "this line is damaged. Remove it and the rest to replay up to it.", line);
  });
}

type Row = { [Key in keyof Entry | "format" | "version" | "text" | "hex"]?: unknown };

function objectOf(line: string): Row | undefined {
  try {
    return Object(JSON.parse(line));
  } catch {
    return undefined;
  }
}

function bytesOf({ type, text, hex, secret }: Row): Uint8Array | undefined {
  if (secret !== undefined) return Number.isInteger(secret) && Number(secret) > 0 ? Buffer.of() : undefined;
  if (typeof text === "string") return Buffer.from(text);
  if (typeof hex === "string" && hex.length % 2 === 0 && !/[^\da-f]/i.test(hex))
    return Buffer.from(hex, "hex");
  return type === "sent" || type === "received" ? undefined : Buffer.of();
}
