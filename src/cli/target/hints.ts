// What to say when the target is missing, or is neither a profile nor a path.
import { statSync } from "node:fs";
import { basename } from "node:path";
import { printable, show, suggestion } from "../../base/text.js";
import { listPorts } from "../../index.js";
import type { Profiles } from "../../profiles/index.js";
import { escapeForShell } from "../output/table.js";

const KERNEL_NAME = /^(?:tty[A-Z][A-Za-z]*|serial|rfcomm)\d+$/;

/** It never picks the port itself: an open raises DTR, and that may reset what is attached. */
export async function explainNoTarget(command: string, flags: readonly string[]): Promise<string> {
  const adapters = (await listPorts()).filter(({ usb }) => usb);
  const [only] = adapters;
  const start = "Name a profile or a device path.";
  if (only === undefined || adapters.length > 1) return `${start} \`bun-termios list\` shows both.`;
  const what = printable(only.usb?.product ?? only.driver);
  const line = printable([command, only.path, ...flags].map(escapeForShell).join(" "));
  return `${start} One USB adapter is plugged in (${what}). To use it:\n  bun-termios ${line}`;
}

export function explainEmptyFile({ file = "", names, isEnabled }: Profiles): string {
  return `No ${names.every(isEnabled) ? "" : "enabled "}profile in ${printable(file)} names a device.`;
}

export async function explainUnknown(word: string, profiles: Profiles | undefined): Promise<string> {
  const missing = profiles
    ? `There is no profile ${show(word)} in ${printable(profiles.file ?? "")}.`
    : `${show(word)} is not a path, and there is no profile file to look it up in.`;
  const isMeant = (path: string, exactly: boolean): boolean =>
    exactly ? basename(path) === word : basename(path).toLowerCase() === word.toLowerCase();
  // Nobody should be led to the kernel's console by a typo.
  const paths = (await listPorts()).flatMap(({ path, links, console }) =>
    [path, ...links].filter((each) => isMeant(each, console)),
  );
  const meant =
    paths[0] ??
    (isDevice(word) ? `./${word}` : undefined) ??
    (KERNEL_NAME.test(word) ? `/dev/${word}` : undefined);
  if (meant) return `${missing} Did you mean ${printable(meant)}?`;
  if (/^COM\d+$/i.test(word))
    return `${missing} On Linux a port is a path such as /dev/ttyUSB0: \`bun-termios list\` shows them.`;
  if (/^[\w.-]+:\d+$/.test(word))
    return `${missing} For a port on the network, write tcp://${word} or rfc2217://${word}.`;
  if (profiles === undefined)
    return `${missing} Name one with --config, or write one with \`bun-termios init\`.`;
  const { names } = profiles;
  return missing + (suggestion(word, names) || ` It has ${names.map(show).join(", ") || "none"}.`);
}

function isDevice(path: string): boolean {
  try {
    return statSync(path).isCharacterDevice();
  } catch {
    return false;
  }
}
