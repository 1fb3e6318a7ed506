// Tells the keys that are meant for this program from those meant for the device.
import { show } from "../../../base/text.js";
import { UsageError } from "../../command.js";

const CONTROL_BIT = 0x40;
/** Enter, Tab and Backspace, and Escape, with which every arrow key begins. */
const NEEDED_KEYS = "HIJM[";
/** One key, however many bytes it takes: an escape sequence, a UTF-8 character, or a byte. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a keyboard sends them
const ONE_KEY = /^(?:\x1b(?:\[[ -?]*[@-~]|O?.)?|[\xc0-\xff][\x80-\xbf]*|.)/s;

type Keystrokes = { readonly data: string } | { readonly command: string };

/** `ctrl-a`, `C-a`, `^A` or just `a`. */
export function parseEscapeKey(text: string): string {
  const key = /^(?:ctrl[-+]|c-|\^)?([a-z[\\\]^_])$/i.exec(text)?.[1]?.toUpperCase();
  if (key === undefined)
    throw new UsageError(`--escape takes a control key such as ctrl-a, not ${show(text)}.`);
  if (NEEDED_KEYS.includes(key))
    throw new UsageError(`--escape cannot be Ctrl-${key}, which is what an ordinary key sends.`);
  return String.fromCharCode(key.charCodeAt(0) ^ CONTROL_BIT);
}

export function nameOfKey(key: string): string {
  return `Ctrl-${String.fromCharCode(key.charCodeAt(0) ^ CONTROL_BIT)}`;
}

/** The escape key twice is data. The escape key and its command may come in different chunks. */
export function keySplitter(escapeKey: string): (typed: string) => Iterable<Keystrokes> {
  let escaped = false;
  return function* (typed) {
    for (let rest = typed; rest !== ""; ) {
      if (escaped) {
        const key = ONE_KEY.exec(rest)?.[0] ?? rest;
        rest = rest.slice(key.length);
        escaped = false;
        yield key === escapeKey ? { data: key } : { command: commandOf(key) };
      } else {
        const at = rest.indexOf(escapeKey);
        escaped = at >= 0;
        if (at !== 0) yield { data: escaped ? rest.slice(0, at) : rest };
        rest = escaped ? rest.slice(at + 1) : "";
      }
    }
  };
}

/** The command key is often typed with Ctrl still held. */
function commandOf(key: string): string {
  const code = key.charCodeAt(0);
  return (key.length === 1 && code < 0x20 ? String.fromCharCode(code ^ CONTROL_BIT) : key).toLowerCase();
}
