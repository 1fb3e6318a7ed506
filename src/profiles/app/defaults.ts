// TypeBox's own `Default` needs its whole type engine, which would add 230 kB to every bundle that loads profiles.
// It also passes over plain JSON Schema, and over the schemas of TypeBox 0.34.
import { Check } from "typebox/schema";
import { copyOf, isPlain } from "./data.js";

/** The keywords of JSON Schema that lead to a default. */
interface JsonSchema {
  readonly default?: unknown;
  readonly $defs?: Schemas;
  readonly $ref?: string;
  readonly allOf?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly items?: JsonSchema | JsonSchema[];
  readonly properties?: Schemas;
  readonly patternProperties?: Schemas;
  readonly additionalProperties?: JsonSchema;
}
type Schemas = Readonly<Record<string, JsonSchema>>;

/** A copy of the value with the schema's defaults filled in. */
export function fillDefaults(schema: JsonSchema | undefined, given: unknown, outer: Schemas = {}): unknown {
  if (!schema) return given;
  const { default: fallback, $defs, $ref, allOf = [], anyOf = [], items, properties = {} } = schema;
  const named = $defs ? { ...outer, ...$defs } : outer;
  const fill = (value: unknown, part: JsonSchema | undefined): unknown => fillDefaults(part, value, named);

  const own = given !== undefined ? given : typeof fallback === "function" ? fallback() : copyOf(fallback);
  const base = allOf.reduce(fill, fill(own, $ref === undefined ? undefined : named[$ref]));
  const choices = anyOf.values().map((choice) => ({ choice, value: fill(base, choice) }));
  const { value } = choices.find((each) => Check(named, each.choice, each.value)) ?? { value: base };

  if (Array.isArray(value)) {
    if (!Array.isArray(items)) return value.map((item) => fill(item, items));
    const length = Math.max(value.length, items.length);
    const filled = Array.from({ length }, (_, index) => fill(value[index], items[index]));
    return filled.slice(0, filled.findLastIndex((item) => item !== undefined) + 1);
  }
  if (!isPlain(value)) return value;
  const members = new Map(Object.entries(value));
  for (const key of new Set([...members.keys(), ...Object.keys(properties)])) {
    const member = fill(members.get(key), schemaOf(key, schema));
    if (member !== undefined) members.set(key, member);
  }
  return Object.fromEntries(members);
}

function schemaOf(key: string, table: JsonSchema): JsonSchema | undefined {
  const { properties = {}, patternProperties = {}, additionalProperties } = table;
  if (Object.hasOwn(properties, key)) return properties[key];
  const matching = Object.entries(patternProperties).find(([pattern]) => new RegExp(pattern).test(key));
  return matching?.[1] ?? additionalProperties;
}
