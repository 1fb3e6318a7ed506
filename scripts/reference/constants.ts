// Lists the constants of termios by family, which is what a comment has before its colon.
import { code } from "./markdown.js";
import type { Item } from "./survey.js";

/** Families whose names say enough, and so take one line. */
const SERIES: readonly (readonly [RegExp, string])[] = [
  [/^B[1-9]/, "Speeds, in bits a second"],
  [/^N_/, "Line disciplines"],
  [
    /^(?!TAB3)(NL|CR|TAB|BS|VT|FF)(\d|DLY)$/,
    "Output delays and their masks, which Linux ignores except for TAB3",
  ],
  [/^CS(\d|IZE)$/, "Data bits and their mask"],
];

export function constantsText(constants: readonly Item[]): string[] {
  const sorted = constants.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const series = SERIES.map(([pattern, title]) => {
    const names = sorted.filter(({ name }) => pattern.test(name)).map(({ name }) => code(name));
    return `**${title}:** ${names.join(" ")}`;
  });
  const others = sorted
    .filter(({ name }) => !SERIES.some(([pattern]) => pattern.test(name)))
    .map(({ name, forms }) => {
      const [, family = "Others", meaning] = /^(?:([^:.]+): )?(.*)/s.exec(forms[0]?.doc ?? "") ?? [];
      return { family, line: `${code(name)}: ${meaning}` };
    });
  const families = [...Map.groupBy(others, ({ family }) => family)]
    .sort(([a], [b]) => a.localeCompare(b, "en"))
    .map(([family, members]) => [`**${family}**`, ...members.map(({ line }) => line)].join("<br>\n"));
  return [...families, ...series];
}
