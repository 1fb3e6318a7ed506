import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { API } from "typescript/async";
import { render } from "../../../scripts/reference/render.js";
import { Survey } from "../../../scripts/reference/survey.js";
import { scratchFolder } from "../../support/scratch.js";

const SOURCE = `
export function bare(): void {}
/** The first. */
export function overloaded(a: string): void;
export function overloaded(a: number): void;
export function overloaded(a: unknown): void {}
interface Hidden { inner: number }
/** A class. */
export class Thing {
  #secret = 1;
  /** @internal */
  constructor(key: symbol) {}
  static make(): void {}
  get size(): number { return 1; }
  /** Described. */
  use(hidden: Hidden, times: number = 1): void {}
}
/** A union. */
export type Choice = string | { key: number };
`;

test("the survey finds each kind of public name that lacks a doc comment, and no private one", async () => {
  using scratch = scratchFolder();
  const [file, tsconfig] = ["entry.ts", "tsconfig.json"].map((name) => join(scratch.path, name));
  writeFileSync(file, SOURCE);
  writeFileSync(tsconfig, "{}");
  await using api = new API();
  const [{ checker }] = (await api.createSnapshot({ openProjects: [tsconfig] })).getProjects();
  const exported = await checker.getExportsOfModule(await checker.getSymbolOfSourceFile(file));
  const survey = new Survey(checker, new Set(exported));
  const items = [];
  for (const symbol of exported) items.push(await survey.describe(symbol, { constructible: true }));
  for (const symbol of survey.mentioned) await survey.describe(symbol);

  expect([...survey.undocumented].map((place) => place.replace(/.*:/, "")).sort()).toEqual([
    "13 Thing.make",
    "14 Thing.size",
    "19 Choice.key",
    "2 bare",
    "5 overloaded",
    "7 Hidden",
    "7 Hidden.inner",
  ]);
  expect(items.find(({ name }) => name === "Thing").members.at(-1).forms).toEqual([
    { code: "use(hidden: Hidden, times?: number): void", doc: "Described." },
  ]);
});

test("a member is never left out, and one with a corner case keeps its comment", () => {
  const item = (name, doc, members = []) => {
    return { name, kind: "value", forms: [{ code: `${name}: Shown`, doc }], members, bases: [], options: [] };
  };
  const members = [item("plain", "The plain one."), item("odd", "The odd one. It can be absent.")];
  const page = (isSpecified) =>
    render(
      [
        {
          title: "entry",
          introduction: "",
          items: [item("Thing", "A thing.", members)],
          repeated: [],
          isSpecified,
        },
      ],
      [item("Shown", "A type on the page."), item("Unused", "A type on no page.")],
    );

  expect(page(false)).toContain("The plain one.");
  expect(page(true)).not.toContain("The plain one.");
  expect(page(true)).toContain("It also has `plain`.");
  expect(page(true)).toContain("The odd one. It can be absent.");
  expect(page(true).match(/^### .*/gm)).toEqual(["### Thing", "### Shown"]);
});
