// Checks a file against what the program says that it needs.
import { invalidOptions, unknownKey } from "../../base/arguments.js";
import { childKey, isTable } from "../../base/schema-check.js";
import { printable, show, suggestion } from "../../base/text.js";
import type { KeyLocation } from "../key-location.js";
import type { Resolved } from "../resolve.js";
import { type AppData, locate, mergeApp } from "./data.js";
import type { ProfileSchemas, Validate, Verdict } from "./types.js";

const ACTION = "load profiles";
const KEYWORDS = ["type", "enum", "const", "anyOf", "oneOf", "allOf", "required", "$ref", "$schema"];

export function checkSchemas(schemas: ProfileSchemas): void {
  const refuse = (key: string, value: unknown, wanted: string): never => {
    throw invalidOptions(ACTION, { key, message: `${show(value)} is not allowed; use ${wanted}.` });
  };
  if (!isTable(schemas as unknown) || isStandard(schemas)) refuse("schemas", schemas, "{ app, ports }");
  const { app = true, ports = {}, ...rest } = schemas;
  for (const key of Object.keys(rest)) throw unknownKey(ACTION, key, ["app", "ports"]);
  if (!isTable(ports) || isStandard(ports)) refuse("ports", ports, "a table of schemas by profile name");
  const named = Object.entries(ports).map(([name, schema]) => [childKey("ports", name), schema] as const);
  for (const [key, schema] of [["app", app === false || app] as const, ...named]) {
    if (schema === true || isStandard(schema) || isJsonSchema(schema)) continue;
    if (isTable(schema)) refuse(key, schema, "a schema: put its members in Type.Object() or z.object()");
    refuse(key, schema, "a TypeBox schema, a Standard Schema or true");
  }
}

/** What each schema made of its `app`, by the profile's name, or by undefined for the top of the file. */
export async function checkApps(
  { app, profiles }: Resolved,
  { app: top, ports = {} }: ProfileSchemas,
  root: KeyLocation,
): Promise<Map<string | undefined, unknown>> {
  const checked = new Map<string | undefined, unknown>();
  if (top && top !== true) checked.set(undefined, await check(top, app, root));
  for (const [name, schema] of Object.entries(ports)) {
    const profile = profiles.get(name);
    if (profile === undefined) {
      const others = profiles.keys().filter((other) => !Object.hasOwn(ports, other));
      const hint = suggestion(name, others.take(500)).replace(/Did you mean (.*)\?/, "Is $1 meant to be it?");
      root.child("ports", name).complain(`missing; the program needs this profile.${hint}`);
    } else if (typeof schema !== "boolean")
      checked.set(name, await check(schema, profile.app, profile.location));
  }
  return checked;
}

async function check(schema: object, data: AppData | undefined, owner: KeyLocation): Promise<unknown> {
  const { value, issues } = await validate(schema, mergeApp(data));
  if (issues === undefined) return value;
  if (data === undefined) {
    // The schema may allow for no `app` at all.
    const absent = await validate(schema, undefined);
    if (absent.issues === undefined) return absent.value;
  }
  for (const { message, path = [] } of issues.length > 0
    ? issues
    : [{ message: "does not fit its schema" }]) {
    const names = Array.from(path, (step) => String(typeof step === "object" ? step.key : step));
    const location = locate(data, names) ?? owner;
    const key = names.reduce(childKey, owner.child("app").key);
    location.report.add({ ...location.problem(printable(message).replace(/(?<![.?!])$/, ".")), key });
  }
  return undefined;
}

async function validate(schema: object, value: unknown): Promise<Verdict> {
  const run = isStandard(schema)
    ? () => schema["~standard"].validate(value)
    : (await import("./typebox.js")).validate.bind(undefined, schema, value);
  try {
    return await run();
  } catch (error) {
    // As a transform to a URL does with a wrong value.
    const reason = error instanceof Error ? error.message : show(error);
    return { issues: [{ message: `its schema threw on it: ${reason}` }] };
  }
}

/** Any table is valid JSON Schema, but one of members, such as `{ unit: Type.Integer() }`, would check nothing. */
function isJsonSchema(schema: unknown): boolean {
  if (!isTable(schema)) return false;
  const names = Object.keys(schema);
  const isGiven = (keyword: string): boolean => names.includes(keyword) && !isTable(schema[keyword]);
  return "~kind" in schema || names.length === 0 || KEYWORDS.some(isGiven);
}

function isStandard(schema: unknown): schema is { "~standard": { validate: Validate } } {
  return "~standard" in Object(schema);
}
