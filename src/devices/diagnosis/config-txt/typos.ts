// The ways in which people mistype a line of config.txt. The firmware skips such a line silently.

const SETTING = /(dtoverlay|dtparam|enable_uart)=/;
const DASH = /\p{Pd}|\u2212/gu;
const INVISIBLE = /[\0\p{Cf}\ufffd]/gu;
const BETWEEN_WORDS = /[\s=,:;#"'`/\\[\]\p{Pi}\p{Pf}]+|\.dtbo?|\./u;
/** The `\n` that `echo` leaves as it is, and the value of another overlay's parameter. */
const NO_NAME = /\\n$|(?<=,(?!dt)\w+=)(?:uart|serial|tty)\w*/gi;
/** What else people call a UART, up to its number. */
const OTHER_NAME = /(?<=dtoverlay=)(?:uart|serial|ttyAMA)0*(?=\d)/i;

/** A right line, in its parts: `dtoverlay`, `uart3`; `dtparam`, `uart0`; `enable_uart`, `1`. */
interface Meant {
  readonly key: string;
  readonly name: string;
}

interface Typed {
  readonly text: string;
  readonly key: string;
  /** All that follows the first `=`. */
  readonly value: string;
}

function partsOf(line: string): Meant {
  const [key = "", name = ""] = line.split("=");
  return { key, name };
}

const fold = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[-_\s]/g, "")
    .replace("bluetooth", "bt");
const digitsOf = (text: string): string => text.replace(/\D/g, "");
const backwards = (name: string): string => name.split(/[-_]/).reverse().join("");

/** Whether `text`, right or wrong, is someone's try at the right line `line`. */
export function aimsAt(text: string, line: string): boolean {
  const { key, name } = partsOf(line);
  const plain = text.normalize("NFKC").replace(DASH, "-").replace(INVISIBLE, "").trim();
  // A comment may speak of a UART. It counts only if it holds a setting.
  const setting = plain.replace(/#.*/, (comment) => (SETTING.test(comment) ? comment : ""));
  const words = setting
    .replace(NO_NAME, "")
    .replace(OTHER_NAME, "uart")
    .split(BETWEEN_WORDS)
    .filter(Boolean)
    .map(fold);
  if (/^(include\s|\[[^\]]*\]$)/.test(setting.trim())) return false;
  const sought = key === "enable_uart" ? key : name;
  // Elsewhere a similar word is more likely another word, as in `os_prefix=part3/`.
  const mayBeMistyped = (index: number): boolean =>
    index === 0 || (index === 1 && /^dt|overlay/.test(words[0] ?? ""));
  const isSought = (word: string, index: number): boolean =>
    word === backwards(sought) ||
    word === fold(`${key}${name}`) ||
    word === fold(`enable${sought}`) ||
    word.replace(/(overlay|pi[34])$/, "") === fold(sought) ||
    (key === "enable_uart" && word.endsWith(fold(key))) ||
    (mayBeMistyped(index) && digitsOf(word) === digitsOf(sought) && withinOneEdit(word, fold(sought)));
  return words.some((word, index) => {
    const next = words[index + 1] ?? "";
    // A stray space cuts a name in two.
    return word + next === fold(sought) || (isSought(word, index) && !/^(0|off|false|no?)$/.test(next));
  });
}

/** A letter left out, added, changed, or swapped with the next. Two typos could be another overlay's name. */
function withinOneEdit(typed: string, right: string): boolean {
  let same = 0;
  while (same < right.length && typed[same] === right[same]) same++;
  const [a, b] = [typed.slice(same), right.slice(same)];
  return [a, a.slice(1)].some((x) => x === b || x === b.slice(1)) || `${a[1]}${a[0]}${a.slice(2)}` === b;
}

type Rule = (typed: Typed, meant: Meant) => string | false | undefined;

/** The first that matches is used, so the faults of a whole file or line come before those of a word. */
const RULES: readonly Rule[] = [
  ({ text }) => text.includes("\0") && "the file is saved as UTF-16, and must be plain text",
  ({ text }) => text.includes("\r") && "its lines end in a carriage return alone, and so run together",
  ({ text }) =>
    /\\(par|f0|cf0)\b|\\$/.test(text) && "the file may be saved as rich text, and must be plain text",
  ({ text }) =>
    text.startsWith("\ufeff") && "the file begins with a byte order mark, which corrupts its first line",
  ({ text }) => {
    const odd = /[^\t -~]/u.exec(text.replace(/#.*/s, ""))?.[0]?.codePointAt(0);
    const code = odd?.toString(16).toUpperCase().padStart(4, "0");
    return code && `it has the character U+${code}, as text pasted from a web page can`;
  },
  ({ text }) => /^\s*(\$ |sudo |echo )/.test(text) && "that is a shell command, not a setting",
  ({ text }) => /^-e |\\n\s*$/.test(text) && "`echo` has written its own `-e` or `\\n` into the file",
  ({ text }) => /["'`]/.test(text.replace(/#.*/s, "")) && "the firmware does not take quotes away",
  ({ text }) =>
    /[^\s#;/]/.test(text.slice(0, Math.max(0, lastSettingIn(text)))) &&
    !/^\s*dt\w+=enable_uart=/.test(text) &&
    "each setting needs a line of its own",
  ({ text }) => /^\s*(;|\/\/)/.test(text) && "the characters before it are read as a part of its name",
  ({ text }, { key }) => !text.includes("=") && `it needs \`=\` after \`${key}\``,
  ({ text }) => /^\s*\w+(\s+=|=\s)/.test(text) && "there must be no space around `=`",
  ({ key }, meant) => key !== meant.key && key.toLowerCase() === meant.key && "it has capital letters",
  ({ key }, meant) => key !== meant.key && `the setting for this is \`${meant.key}\``,
  ({ value }, { key }) => {
    if (key === "enable_uart") return !/^(1|0x0*1)\b/.test(value) && "it takes the number 1";
    return undefined;
  },
  ({ value }, meant) => meant.key === "dtoverlay" && overlayFault(value, meant.name),
  ({ value }, { key, name }) =>
    key === "dtparam" &&
    !value
      .split(",")
      .some((part) => new RegExp(`^${name}(=(on|true|yes|y|1)\\b.*)?$`).test(part.trimEnd())) &&
    `the parameter is \`${name}=on\``,
];

function lastSettingIn(text: string): number {
  return [...text.matchAll(new RegExp(SETTING, "g"))].at(-1)?.index ?? -1;
}

function overlayFault(value: string, name: string): string | false {
  const [first = "", ...parameters] = value.trimEnd().split(/[,:]/);
  if (first === name) return false;
  const rest = first.startsWith(name) ? first.slice(name.length) : "";
  if (/^\s*(#|;|\/\/)/.test(rest))
    return "only a whole line can be a comment, so the firmware takes the rest for a part of the overlay's name";
  if (/\.dtbo?\b|\//.test(first)) return "an overlay goes by its name alone, without a folder or `.dtbo`";
  if (rest.startsWith("=")) return "an overlay takes no value";
  if (/^[\s.]/.test(rest)) return "only a comma, with no space, separates an overlay from its parameters";
  if ([...parameters, ...first.split(/\s+/).slice(1)].some((word) => fold(word).startsWith(fold(name))))
    return `a line loads one overlay, and what follows \`${first.split(/\s/)[0]}\` is taken for its parameters`;
  return first.toLowerCase() === name ? "it has capital letters" : `the overlay is called \`${name}\``;
}

/** Why the firmware does not take `text` for the `line` that it aims at. Nothing if it does, or if it is a comment. */
export function typoIn(text: string, line: string): string | undefined {
  const [key = "", ...rest] = text.trimStart().split("=");
  const typed = { text, key, value: rest.join("=") };
  if (
    isComment(text) &&
    !/[\0\r]/.test(text) &&
    !/\S(dtoverlay|dtparam|enable_uart)=/.test(text.replace(/^[\s#]+/, ""))
  )
    return undefined;
  for (const rule of RULES) {
    const cause = rule(typed, partsOf(line));
    if (cause) return cause;
  }
  return undefined;
}

export function isComment(text: string): boolean {
  return /^\s*#/.test(text);
}
