import { suggestion } from "../../base/text.js";
import { readBytes } from "../system/files.js";

const LONGEST_QUOTED = 160;

/** A line of a boot file, as it was typed. */
export interface TypedLine {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

/** A line from Windows keeps its carriage return. */
export function typedLines(file: string): TypedLine[] {
  const lines = readBytes(file)?.toString().split("\n") ?? [];
  return lines.map((text, index) => ({ file, line: index + 1, text }));
}

/** A name with another number is for another UART or other pins, so it is never offered. */
export function suggestOverlay(typed: string, names: Iterable<string>): string {
  const digitsOf = (name: string): string => name.replace(/\D/g, "");
  return suggestion(
    typed,
    [...names].filter((name) => digitsOf(name) === digitsOf(typed)),
  );
}

export function placeOf({ file, line }: TypedLine): string {
  return `${file}:${line}`;
}

export function quoted({ text }: TypedLine): string {
  const shown = text.replaceAll("\0", "").replace(/\r$/, "");
  return `"${shown.length > LONGEST_QUOTED ? `...${shown.slice(-LONGEST_QUOTED)}` : shown}"`;
}

/** `config.txt:7 has "dtoverlay=uart3"`, to begin a message with. */
export function cite(line: TypedLine): string {
  return `${placeOf(line)} has ${quoted(line)}`;
}
