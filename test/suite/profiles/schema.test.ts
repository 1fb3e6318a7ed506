import { expect, test } from "bun:test";
import { defineProfiles, profilesSchema } from "bun-termios/profiles";
import * as fc from "fast-check";
import { Check } from "typebox/schema";
import shipped from "../../../profiles.schema.json";
import { findProblems } from "../../../src/base/schema-check.js";
import { defaultsSchema, profileSchema } from "../../../src/profiles/schema.js";
import { SAMPLES } from "./files.js";

const TEXTS = ["", "a", "^D", "undef", "é", "/dev/x", "\0", "0403:6001", "0403:60011", "1-1.3", "1-", "8N1"];
const JUNK = fc.constantFrom(null, true, false, 0, 1, -1, 1.5, 256, 2 ** 32, [], {}, ...TEXTS);

/** Values that fit a schema or just miss it. */
function near(schema) {
  if (schema.anyOf) return fc.oneof(...schema.anyOf.map(near));
  return fc.oneof({ arbitrary: fitting(schema), weight: 6 }, { arbitrary: JUNK, weight: 1 });
}

function fitting({ type, enum: choices, minimum, maximum, properties, items }) {
  if (choices) return fc.constantFrom(...choices);
  if (type === undefined) return JUNK;
  if (items) return fc.array(near(items), { maxLength: 2 });
  if (type === "boolean") return fc.boolean();
  if (type === "string") return fc.constantFrom(...TEXTS);
  if (type === "integer") return fc.constantFrom(minimum - 1, minimum, maximum, maximum + 1);
  const members = Object.entries(properties).map(([name, schema]) =>
    fc.tuple(fc.constant(name), near(schema)),
  );
  const member = fc.oneof(...members, fc.tuple(fc.constantFrom("stray", "constructor"), JUNK));
  return fc.array(member, { maxLength: 3 }).map(Object.fromEntries);
}

test("the shipped file is the exported schema", () => {
  expect(shipped).toEqual(profilesSchema);
});

test.each([
  ["a profile", profileSchema, (value) => ({ ports: { p: value } })],
  ["a device", profileSchema.properties.device, (value) => ({ ports: { p: { device: value } } })],
  ["defaults", defaultsSchema, (value) => ({ defaults: value })],
])("TypeBox on the shipped schema and our checker agree about %s", (_, schema, inFile) => {
  const verdicts = { true: 0, false: 0 };
  const property = fc.property(near(schema), (value) => {
    const valid = Check(shipped, inFile(value));
    verdicts[valid]++;
    expect(findProblems(schema, value).length === 0).toBe(valid);
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(50);
});

test.each([
  [Bun.TOML.parse(SAMPLES.toml), true],
  [{ $schema: "x", version: 1, ports: {} }, true],
  [{ $schema: 1 }, false],
  [{ version: 2 }, false],
  [{ profiles: {} }, false],
  [{ ports: [] }, false],
  [{ ports: { a: 1 } }, false],
  [{ defaults: { extends: "midi" } }, false],
])("the schema and the loader agree about the top level, case %#", (definition, valid) => {
  expect(Check(shipped, definition)).toBe(valid);
  if (valid) expect(() => defineProfiles(definition)).not.toThrow();
  else expect(() => defineProfiles(definition)).toThrow("1 problem");
});
