// What is typed in answer to a key command's question.
import { readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { show } from "../../../base/text.js";
import { parseDelay } from "../../arguments.js";
import { UsageError } from "../../command.js";
import { escapeForShell } from "../../output/table.js";

const USUAL_PULSE = "100ms";

/** `01 03 ff`, `0103FF`, `0x1, 0x3` or `\x01\x03`. */
export function parseHex(text: string): Uint8Array {
  const words = text.split(/[\s,:]+|(?=\\x)/).filter((word) => word !== "");
  const digits = words.map((word) => {
    const hex = /^(?:0x|\\x)?([\da-f]|(?:[\da-f]{2})+)$/i.exec(word)?.[1];
    if (hex === undefined)
      throw new UsageError(`Nothing was sent: ${show(word)} is not whole bytes in hex, such as 01 03 ff.`);
    return hex.padStart(2, "0");
  });
  return Buffer.from(digits.join(""), "hex");
}

/** `dtr`, `r` or `rts 2s`. */
export function parsePulse(text: string): { line: "dtr" | "rts"; time: number } {
  const [, name, time = USUAL_PULSE] = /^(d|dtr|r|rts)(?:\s+(\S+))?$/.exec(text.toLowerCase()) ?? [];
  if (name === undefined)
    throw new UsageError(`A pulse takes dtr or rts and then any time, such as rts 500ms, not ${show(text)}.`);
  return { line: name.startsWith("d") ? "dtr" : "rts", time: parseDelay("A pulse", time) };
}

/** No shell has seen the answer, so `~` is still in it. */
export function parsePath(text: string): string {
  return text.replace(/^~(?=\/)/, homedir);
}

/** What all the files that begin with this path have in common after it. */
export function completePath(text: string): string {
  const path = parsePath(text);
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const begun = path.slice(folder.length);
  try {
    const names = readdirSync(folder || ".").filter(
      (name) => name.startsWith(begun) && !/\p{Cc}/u.test(name),
    );
    const shared = [...(names[0] ?? "")];
    while (!names.every((name) => name.startsWith(shared.join("")))) shared.pop();
    const isFolder = names.length === 1 && statSync(folder + names[0]).isDirectory();
    return shared.join("").slice(begun.length) + (isFolder ? "/" : "");
  } catch {
    return "";
  }
}

/** The same for the last word of a line that a shell will run, escaped for that shell. */
export function completeCommandLine(text: string): string {
  const word = /(?:\\.|[^\s\\<>])*$/.exec(text)?.[0] ?? "";
  return escapeForShell(completePath(word.replace(/\\(.)/g, "$1")));
}
