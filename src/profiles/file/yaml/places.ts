// YAML's structure is too rich to scan for. So a mark goes into everything that looks like a key, a number or an
// item of a list, and Bun parses the text again: keys then carry their lines, repeated keys stay apart, and numbers
// stay as written. A stray mark inside some text does no harm, as no value is taken from this copy.
import { isTable } from "../../../base/schema-check.js";
import { lineCounter, type Place } from "../place.js";

/** Holds the line, and the offset to make it unique. */
const MARKS = /\ue000\d+-\d+;/g;
const LAST_MARK = /\ue000(\d+)-(\d+);$/;
/** From the end of a key, past blanks, comments and an anchor, to a tag. */
const TAG = /["']?[ \t]*:(?:\s|#.*\n|&\S+\s)*(![^\s,[\]{}]+)/y;
const STANDARD_TAG = /^!(?:!(?:str|int|float|bool|null|map|seq)|<tag:yaml\.org)$/;
const ENDS_PLAIN = String.raw`(?=[\s,[\]{}]|$)`;
export const TOKENS = new RegExp(
  [
    String.raw`(?<![^ \t\n])#[^\n]*|(?<![^\n])%[^\n]*`,
    String.raw`(?<![^\s[{,:])(?<quoted>"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\n]*(?:''[^'\n]*)*')(?<colon>[ \t]*:)?`,
    String.raw`(?<![^\s[{,:])(?<number>[-+]?\.?\d[\w.+-]*)${ENDS_PLAIN}(?![ \t]*:)`,
    String.raw`(?<![^\n])(?<item>[ \t]*-[ \t]+)(?=["']?[A-Za-z/~$]|["'][\w.])`,
    `(?<key>:)${ENDS_PLAIN}`,
    String.raw`(?<![^\s[{,:])\*`,
  ].join("|"),
  "g",
);

export function yamlPlaces(text: string): Place {
  const documents = Bun.YAML.parse(marked(text));
  return { line: 1, ...contents(Array.isArray(documents) ? documents[0] : documents, text, new Map()) };
}

function marked(text: string): string {
  const lineAt = lineCounter(text);
  let result = "";
  let copied = 0;
  for (const { groups = {}, index } of text.matchAll(TOKENS)) {
    const { quoted = "", colon, number = "", key, item } = groups;
    if (!(colon || number || key || item)) continue;
    const opening = item ? item.length + Number(/["']/.test(text.charAt(index + item.length))) : 0;
    const at = index + (colon ? quoted.length - 1 : number.length + opening);
    const before = text.slice(copied, at);
    // Blanks between a plain key and its colon are no part of the key.
    result += `${key ? before.replace(/(?<![ \t])[ \t]+$/, "") : before}\ue000${lineAt(at)}-${at};`;
    copied = at;
  }
  return result + text.slice(copied);
}

/** Bun drops a tag that it does not know, such as `!secret`, and keeps the text after it. */
function tagAfter(text: string, offset: number): string | undefined {
  TAG.lastIndex = offset;
  const tag = TAG.exec(text)?.[1];
  return tag === undefined || STANDARD_TAG.test(tag) ? undefined : tag;
}

/** The line of the first mark in it. */
function lineOfItem(item: unknown): number | undefined {
  const first = isTable(item) ? Object.keys(item)[0] : item;
  return (typeof first === "string" && Number(/\ue000(\d+)-/.exec(first)?.[1])) || undefined;
}

/** `seen` makes each anchored table cost once, however many aliases it has. */
function contents(value: unknown, text: string, seen: Map<object, Map<string, Place>>): Place {
  if (typeof value === "string") return { spelling: value.replace(MARKS, "") };
  if (!isTable(value) && !Array.isArray(value)) return {};
  const known = seen.get(value);
  if (known) return { members: known };

  const members = new Map<string, Place>();
  seen.set(value, members);
  const merged = new Set<unknown>();
  for (const [key, member] of Object.entries(value)) {
    const name = key.replace(MARKS, "");
    const [, line = lineOfItem(member), offset] = Array.from(LAST_MARK.exec(key) ?? [], Number);
    const tag = offset === undefined ? undefined : tagAfter(text, offset);
    members.set(name, { ...contents(member, text, seen), line, tag, earlier: members.get(name)?.line });
    if (name === "<<") for (const source of [member].flat()) merged.add(source);
  }
  if (members.get("<<")?.earlier === undefined) members.delete("<<");
  for (const [name, place] of merged
    .values()
    .flatMap((source) => contents(source, text, seen).members ?? [])) {
    if (!members.has(name)) members.set(name, place);
  }
  return { members };
}
