// Finds the keys of TOML and JSON text. The text has already been parsed, so none of this checks syntax.
import { lineCounter, type Place } from "./place.js";

interface Dialect {
  /** Matches comments, and captures every other token. */
  readonly tokens: RegExp;
  /** What stands between a key and its value. */
  readonly assign: string;
  /** The names in one token of a key. */
  names(token: string): string[];
}

const BASIC = String.raw`"[^"\\]*(?:\\[^][^"\\]*)*"`;

const TOML: Dialect = {
  tokens: new RegExp(
    String.raw`#[^\n]*|("""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|${BASIC}|'[^']*'|[\n[\]{}=,]|[^\s#"'[\]{}=,]+)`,
    "g",
  ),
  assign: "=",
  names: (token) =>
    /^["']/.test(token) ? Object.keys(Bun.TOML.parse(`${token}=0`)) : token.split(".").filter(Boolean),
};

const JSON5: Dialect = {
  tokens: new RegExp(
    String.raw`//.*|/\*[^]*?\*/|(${BASIC}|${BASIC.replaceAll('"', "'")}|[[\]{}:,]|[^\s/"'[\]{}:,]+)`,
    "g",
  ),
  assign: ":",
  names: (token) =>
    token.includes("\\")
      ? Object.keys(Bun.JSON5.parse(`{${token}:0}`) as object)
      : [/^["']/.test(token) ? token.slice(1, -1) : token],
};

export function tomlPlaces(text: string): Place {
  const scanner = new Scanner(text, TOML);
  const root: Place = { line: 1 };
  for (let table = root; scanner.members(table) === "["; ) {
    const { line } = scanner;
    const inArray = scanner.skip("[");
    table = scanner.key(root, "]");
    if (!inArray) continue;
    scanner.skip("]");
    table = addItem(table, line);
  }
  return root;
}

export function jsonPlaces(text: string): Place {
  const root: Place = { line: 1 };
  new Scanner(text, JSON5).value(root);
  return root;
}

function addItem(list: Place, line: number): Place {
  list.members ??= new Map();
  list.lastItem = { line };
  list.members.set(`${list.members.size}`, list.lastItem);
  return list.lastItem;
}

class Scanner {
  readonly #dialect: Dialect;
  readonly #matches: Iterator<RegExpExecArray, undefined>;
  readonly #lineAt: (offset: number) => number;
  /** The next token; empty at the end. */
  #token = "";
  #line = 1;

  constructor(text: string, dialect: Dialect) {
    this.#dialect = dialect;
    this.#matches = text.matchAll(dialect.tokens);
    this.#lineAt = lineCounter(text);
    this.#take();
  }

  get line(): number {
    return this.#line;
  }

  skip(token: string): boolean {
    return this.#token === token && this.#take() !== "";
  }

  /** Reads keys and values up to a closing brace, a TOML header or the end, and returns that token. */
  members(table: Place): string {
    for (;;) {
      while (this.skip(",") || this.skip("\n"));
      if (["", "}", "["].includes(this.#token)) return this.#take();
      const line = this.#line;
      const place = this.key(table, this.#dialect.assign);
      if (place.members ?? place.spelling) {
        Object.assign(place, {
          earlier: place.line,
          line,
          members: undefined,
          spelling: undefined,
          lastItem: undefined,
        });
      }
      this.value(place);
    }
  }

  /** Reads a key, dotted or not, and the token that ends it. */
  key(table: Place, end: string): Place {
    const line = this.#line;
    let place = table;
    while (this.#token !== "" && !this.skip(end)) {
      for (const name of this.#dialect.names(this.#take())) {
        // In TOML, a header that goes through a list of tables means the last of them.
        place = place.lastItem ?? place;
        place.members ??= new Map();
        const member = place.members.get(name) ?? { line };
        place.members.set(name, member);
        place = member;
      }
    }
    return place;
  }

  value(place: Place): void {
    if (this.skip("{")) {
      place.members = new Map();
      this.members(place);
      return;
    }
    place.spelling = this.#token;
    if (!this.skip("[")) {
      do this.#take();
      while (!["", "\n", ",", "}", "]"].includes(this.#token));
      return;
    }
    while (this.#token !== "" && this.#token !== "]") {
      if (!this.skip(",") && !this.skip("\n")) this.value(addItem(place, this.#line));
    }
    this.#take();
  }

  #take(): string {
    const taken = this.#token;
    let match = this.#matches.next().value;
    while (match && match[1] === undefined) match = this.#matches.next().value;
    this.#token = match?.[1] ?? "";
    if (match) this.#line = this.#lineAt(match.index);
    return taken;
  }
}
