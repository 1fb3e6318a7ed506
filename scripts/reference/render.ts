// Lays the surveyed names out as one page of Markdown.
import { isOnlyNamed } from "./brevity.js";
import { constantsText } from "./constants.js";
import type { Form } from "./declarations.js";
import { code, codeList, listOf } from "./markdown.js";
import type { Item } from "./survey.js";

/** The names of one entry point, under a heading. */
export interface Section {
  readonly title: string;
  readonly introduction: string;
  readonly items: readonly Item[];
  /** The names that an earlier section has described, as the same thing is exported there too. */
  readonly repeated: readonly string[];
  /** Whether the members follow a specification, so that they need only be named. */
  readonly isSpecified: boolean;
}

const KINDS: readonly Item["kind"][] = ["class", "function", "value", "type"];

export function render(sections: readonly Section[], unexported: readonly Item[]): string {
  const index = sections.map(({ title }) => `- [${title}](#${slugOf(title)})`);
  const page = [index.join("\n"), ...sections.flatMap(sectionText)].join("\n\n");
  const others = shownIn(page, unexported).flatMap((type) => itemText(type));
  return [page, "## Other types", "These appear above, but cannot be imported.", ...others].join("\n\n");
}

/** The types that a page mentions, directly or through one another. */
function shownIn(page: string, types: readonly Item[]): readonly Item[] {
  // A name that has a heading already is an export's, and the type only shares it.
  const isShown = ({ name }: Item): boolean =>
    new RegExp(`\\b${name}\\b`).test(page) && !page.includes(`### ${name}\n`);
  const shown = types.filter(isShown);
  if (shown.length === 0) return [];
  const longer = [page, ...shown.flatMap((type) => itemText(type))].join("\n");
  const indirect = shownIn(longer, types);
  return types.filter((type) => shown.includes(type) || indirect.includes(type));
}

function sectionText({ title, introduction, items, repeated, isSpecified }: Section): string[] {
  const text = [`## ${title}`, introduction];
  if (repeated.length > 0) text.push(`It also exports ${codeList(repeated)}.`);
  const constants = items.filter(isConstant);
  const described = items.filter((item) => !isConstant(item));
  for (const kind of KINDS)
    for (const item of described) if (item.kind === kind) text.push(...itemText(item, isSpecified));
  return constants.length > 0 ? [...text, "### Constants", ...constantsText(constants)] : text;
}

function itemText({ name, forms, members, bases, options }: Item, isSpecified = false): string[] {
  const named = members.filter((member) => isOnlyNamed(member, name, isSpecified));
  const described = members.filter((member) => !named.includes(member));
  const properties = described.filter(({ kind }) => kind === "value");
  const others = [
    ...named.map((member) => code(member.name)),
    ...bases.map((base, index) => `${index === 0 ? "the members of " : ""}[${code(base)}](#${slugOf(base)})`),
    ...(options.length > 0 ? [optionsText(options)] : []),
  ];
  const text = [
    `### ${name}`,
    ...forms.flatMap(formText),
    properties.flatMap(({ forms }) => forms.map(listText)).join("\n"),
    others.length > 0 ? `It ${properties.length > 0 ? "also has" : "has"} ${listOf(others)}.` : "",
  ];
  for (const method of described.filter(({ kind }) => kind !== "value")) {
    const heading = /^new /.test(method.name) ? method.name : `${name}.${method.name}`.replace(".[", "[");
    text.push(`#### ${heading}`, ...method.forms.flatMap(formText));
  }
  return text.filter(Boolean);
}

function optionsText(names: readonly string[]): string {
  // Only `open` takes `lock`, so a type that has it has them all.
  return names.includes("lock")
    ? "all the [options](options.md)"
    : `the [options](options.md) ${codeList(names)}`;
}

function slugOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");
}

function isConstant({ name, forms }: Item): boolean {
  return forms[0]?.code === `${name}: number`;
}

function formText(form: Form): string[] {
  return [form.code && code(form.code), form.doc, form.variants?.map(listText).join("\n") ?? ""];
}

function listText(form: Form): string {
  return `- ${code(form.code)}<br>\n${form.doc.replace(/^(?=.)/gm, "  ")}`;
}
