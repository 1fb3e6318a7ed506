// Paths as people type them. A wrong one passes every other check, and a port that waits for its device
// would then wait for ever.
import { show } from "../base/text.js";
import { isUrl, protocolOf, urlProblem } from "../base/url.js";

/** A first folder that is hardly ever meant to be in the working directory. */
const TOP_FOLDER = /^(?:dev|tmp|run|var|home|root)\//;
/** The kernel's spelling of the names that people write in another case. */
const KERNEL_NAME = /^\/dev\/tty(usb|acm|ama|s)(\d+)$/i;
/** Names that no kernel gives, each with what is wrong. */
const TYPOS: readonly (readonly [RegExp, string])[] = [
  [
    /^\/dev\/tty[A-Z]+\d+[\s,;:]/,
    "has more after the port's name, which becomes a part of the path. Give the path alone.",
  ],
  [/^\/dev\/tty(?:USB|ACM|AMA)[Ool]?$/, "has no digit for the port's number. Write one, such as 0."],
  [
    /^\/dev\/(?:cu|tty)\.|^\/\/\.\/COM/,
    "is a name from macOS or Windows. `bun-termios list` shows the names here.",
  ],
];

/** Expands a leading `~/`, as a shell would. */
export function withHome(path: string): string {
  if (!path.startsWith("~/")) return path;
  // Not imported, or a compiled program would load it at start.
  const { homedir } = process.getBuiltinModule("node:os");
  return homedir().replace(/\/$/, "") + path.slice(1);
}

/** Why a file cannot have this path. What a release has accepted can only get a warning, never an error here. */
export function faultOfPath(path: string): string | undefined {
  if (protocolOf(path) !== undefined) return undefined;
  if (isUrl(path) && !path.includes("/")) return `cannot be opened: ${urlProblem(path)}`;
  if (path.includes("*")) return "has a wildcard, which is not expanded; use a selector such as { usb }.";
  if (path === "" || path.includes("/")) return undefined;
  const meant = /^(?:tty|serial|rfcomm)/.test(path) ? show(`/dev/${path}`) : "a whole path or a selector";
  return `would be a file in the working directory; use ${meant}, or ${show(`./${path}`)} if that is meant.`;
}

/** Why this path is probably not the one that is meant. */
export function warningAboutPath(path: string): string | undefined {
  if (path === "") return undefined;
  if (isUrl(path)) {
    const problem = urlProblem(path);
    return problem && `cannot be opened: ${problem}`;
  }
  if (/^~[^/]/.test(path))
    return `has another user's home folder, which is not expanded. Write the whole path.`;
  if (/\?|\[.{1,16}\]/.test(path))
    return "has a wildcard, which is not expanded. Use a selector such as { usb }.";
  if (!/^(?:\.{0,2}|~)\//.test(path)) {
    const meant = TOP_FOLDER.test(path) ? show(`/${path}`) : "the whole path";
    return `is a path from the working directory. Write ${meant}, or ${show(`./${path}`)} if that is meant.`;
  }
  if (path.endsWith("/")) return "ends with a slash, as only a folder does. Name the device itself.";
  const typo = TYPOS.find(([pattern]) => pattern.test(path));
  if (typo) return typo[1];
  const [, kind, number] = KERNEL_NAME.exec(path) ?? [];
  const spelt = kind === undefined ? path : `/dev/tty${kind.toUpperCase()}${number}`;
  return spelt === path ? undefined : `is not spelt as the kernel spells it. Write ${show(spelt)}.`;
}
