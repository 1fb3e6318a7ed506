// What a text would cost, told before it is parsed: Bun takes 500 bytes for each table that 2 bytes of TOML can make.
import { DEEPEST_NESTING } from "../limits.js";

// A string or comment that is never closed still matches, so that no part of the text is scanned twice.
const QUOTED = String.raw`"[^"\\\n]*(?:\\[^][^"\\\n]*)*"?|'[^'\n]*'?`;
/** Far above the limit, because YAML's plain text may hold brackets. */
const MOST_OPEN = 1000;
const OPENING = String.raw`[[{]\s*[\]}]|[[\]{},]`;

/** Each matches what is skipped, and captures the punctuation that stands for a value. */
const PUNCTUATION = {
  TOML: String.raw`#.*|"""(?:\\[^]|[^\\])*?(?:"{3,5}|\\?$)|'''[^]*?(?:'{3,5}|$)|${QUOTED}|(${OPENING}|[.=\n])`,
  JSON: String.raw`//.*|/\*[^]*?(?:\*/|$)|${QUOTED}|(${OPENING})`,
  YAML: String.raw`(?<!\S)#.*|(?<![^\s[{,:])(?:${QUOTED})|(${OPENING}|(?::|(?<!\S)[-?])(?![^\s,[\]{}]))`,
};

/** About how many values the text has, with no alias expanded, and the offset at which it is too deep. */
export function estimate(
  format: keyof typeof PUNCTUATION,
  text: string,
): { values: number; tooDeepAt?: number } {
  const open: string[] = [];
  let [values, dots] = [0, 0];
  for (const { 1: token, index } of text.matchAll(new RegExp(PUNCTUATION[format], "g"))) {
    if (token === undefined) continue;
    if (token === ".") dots++;
    if (dots > DEEPEST_NESTING || open.length > MOST_OPEN) return { values, tooDeepAt: index };
    if (token === ".") continue;
    // The dots of a key or a header make tables. That of a number does not.
    if (token === "=" || token === "]") values += dots;
    dots = 0;
    if (token === "[" || token === "{") open.push(token);
    if (token === "]" || token === "}") open.pop();
    else if (/^[,[{]$/.test(token) || (/^[=:?-]$/.test(token) && open.at(-1) !== "{")) values++;
  }
  return { values };
}
