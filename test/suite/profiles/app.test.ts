import { describe, expect, test } from "bun:test";
import { defineProfiles, loadProfiles } from "bun-termios/profiles";
import Type from "typebox";
import { Settings } from "typebox/system";
import { Default } from "typebox/value";
import * as v from "valibot";
import { z } from "zod";
import { runScript } from "../../support/bun.js";
import { failure } from "../../support/wait.js";
import { problem, problemsOf, scratchFiles } from "./files.js";

const { save, load, refused } = scratchFiles();

test("app follows extends: tables merge, and all else replaces", () => {
  const profiles = defineProfiles({
    app: { site: "north" },
    ports: {
      base: { app: { units: [1, 2], poll: { every: 5, tries: 2 }, log: { level: 1 } } },
      quiet: { extends: "base", app: { log: false } },
      bus: { extends: "quiet", baudRate: 9600, app: { units: [7], poll: { every: 1 }, log: { to: "x" } } },
      bare: {},
    },
  });
  expect(profiles.app()).toEqual({ site: "north" });
  expect(profiles.app("bus")).toEqual({ units: [7], poll: { every: 1, tries: 2 }, log: { to: "x" } });
  expect(profiles.app("bare")).toEqual({});
  profiles.app("bus").units.push(8);
  expect(profiles.app("bus").units).toEqual([7]);
  expect(() => profiles.app("buss")).toThrow('Did you mean "bus"?');
});

test("app stays as it is written, and none of its keys is special", async () => {
  const app = '{ "mode": "09600", "device": "$HOME *", "n": 1.0, "__proto__": { "polluted": 1 } }';
  const profiles = await load("json", `{ ports: { a: { app: ${app} }, b: { extends: "a", app: ${app} } } }`);
  expect(JSON.stringify(profiles.app("b"))).toBe(JSON.stringify(JSON.parse(app)));
  expect([profiles.warnings, {}.polluted]).toEqual([[], undefined]);
});

test("get gives only what SerialPort.open takes, and open refuses a disabled profile", async () => {
  const profiles = await load(
    "toml",
    '[ports.a]\ndevice = "/x"\nbaudRate = 50\nenabled = false\nmultiple = true\napp.n = 1\n[ports.b]\nextends = "a"\n[ports.c]\nextends = "a"\nenabled = true',
  );
  expect(Object.keys(profiles.get("a")).filter((key) => /app|enabled|multiple/.test(key))).toEqual([]);
  expect(profiles.names.map(profiles.isEnabled)).toEqual([false, false, true]);
  expect(profiles.isMultiple("c")).toBe(true);
  expect(await problemsOf(profiles.open("b"))).toEqual([problem("ports.b", "disabled", 4)]);
});

describe.each([
  [
    "TypeBox",
    Type.Object({
      units: Type.Array(Type.Object({ id: Type.Integer() })),
      every: Type.Integer({ default: 5 }),
    }),
  ],
  ["Zod", z.object({ units: z.array(z.object({ id: z.int() })), every: z.int().default(5) })],
  ["Valibot", v.object({ units: v.array(v.object({ id: v.number() })), every: v.optional(v.number(), 5) })],
])("%s", (_, schema) => {
  const checked = (name, text) => loadProfiles(save(name, text), { ports: { bus: schema } });

  test("fills in defaults", async () => {
    const profiles = await checked("ok.toml", "[ports.bus]\napp.units = [{ id = 1 }]");
    expect(profiles.app("bus")).toEqual({ units: [{ id: 1 }], every: 5 });
  });

  test.each([
    ["toml", '[ports.bus.app]\nunits = [\n  { id = 1 },\n  { id = "x" },\n]'],
    ["toml", '[[ports.bus.app.units]]\nid = 1\n[[ports.bus.app.units]]\nid = "x"'],
    ["yaml", "ports:\n  bus: { app: { units: [\n    { id: 1 },\n    { id: x } ] } }"],
    ["json", '{ ports: { bus: { app: {\n units: [\n { id: 1 },\n { id: "x" } ] } } } }'],
  ])("names the line of a wrong value in %s, case %#", async (extension, text) => {
    expect(await problemsOf(checked(`bad.${extension}`, text))).toEqual([
      problem("ports.bus.app.units.1.id", "", 4),
    ]);
  });

  test("names the file and the parent that a value comes from, and where one is missing", async () => {
    const site = save("site.toml", '\n[ports.base]\napp.every = "often"');
    const text =
      'include = "site.toml"\n[ports.base]\napp.every = 1\n[ports.bus]\nextends = "base"\napp.x = 1';
    expect(await problemsOf(checked("main.toml", text))).toEqual([
      problem("ports.bus.app.units", "", 6),
      { ...problem("ports.bus.app.every", "", 3), file: site },
    ]);
    expect(await problemsOf(checked("none.toml", "\n[ports.bus]"))).toEqual([
      problem("ports.bus.app.units", "", 2),
    ]);
  });
});

test("TypeBox's failures are all told, each once, and its settings are left as they were", async () => {
  const app = Type.Object(
    { kind: Type.Union([Type.Literal("a"), Type.Literal("b")]), list: Type.Array(Type.String()) },
    { additionalProperties: false },
  );
  const path = save("many.toml", `[app]\nkind = "c"\nextra = 1\nlist = [${"1,".repeat(20)}]`);
  const problems = await problemsOf(loadProfiles(path, { app }));
  expect(problems.slice(0, 2)).toEqual([
    problem("app.kind", 'must be "a", or must be "b".', 2),
    problem("app.extra", "unknown key", 3),
  ]);
  expect([problems.length, Settings.Get().maxErrors]).toEqual([22, 8]);
});

const five = Type.Integer({ default: 5 });
const unit = Type.Object({ every: five, name: Type.Optional(Type.String()) });
const kind = (name, members) => Type.Object({ kind: Type.Literal(name), ...members });
const tree = Type.Cyclic({ Tree: Type.Object({ every: five, below: Type.Array(Type.Ref("Tree")) }) }, "Tree");

test.each([
  [Type.Object({ inner: Type.Object(unit.properties, { default: {} }), absent: Type.Optional(unit) }), {}],
  [Type.Object({ made: Type.Integer({ default: () => 3 }), maybe: Type.Optional(five) }), {}],
  [Type.Array(unit), [{}, { every: 0 }]],
  [Type.Tuple([unit, five]), [{}]],
  [Type.Object({}, { additionalProperties: unit }), { constructor: {} }],
  [Type.Record(Type.String(), Type.Object(unit.properties, { default: {} })), { a: {} }],
  [Type.Union([kind("a", { x: five }), kind("b", { y: five })]), { kind: "b" }],
  [
    Type.Object({ limit: Type.Union([five, Type.Null()]), off: Type.Union([five, Type.Null()]) }),
    { off: null },
  ],
  [Type.Intersect([unit, Type.Object({ other: five })]), {}],
  [tree, { below: [{ below: [] }] }],
])("defaults are filled in as TypeBox does it, also in plain JSON Schema, case %#", async (schema, app) => {
  const path = save("defaults.json", JSON.stringify({ app }));
  const expected = Default(schema, structuredClone(app));
  expect(expected).not.toEqual(app);
  for (const each of [schema, { ...schema }])
    expect((await loadProfiles(path, { app: each })).app()).toStrictEqual(expected);
});

test("what a schema throws is told with the file and the line", async () => {
  const app = z.object({ at: z.string().transform((text) => new URL(text)) });
  const path = save("throws.toml", '\n[app]\nat = "no URL"');
  expect(await problemsOf(loadProfiles(path, { app }))).toEqual([problem("app", "its schema threw", 2)]);
});

test("an app in code is copied at once, and cannot contain itself", () => {
  const app = { units: [1] };
  const profiles = defineProfiles({ app, ports: { a: { app } } });
  app.units.push(app);
  expect([profiles.app(), profiles.app("a")]).toEqual([{ units: [1] }, { units: [1] }]);
  expect(() => defineProfiles({ ports: { a: { app } } })).toThrow(/ports.a.app: .* contains itself/);
});

test("a schema may be asynchronous, transform, or allow for no app", async () => {
  const app = z.object({ at: z.string().transform(async (text) => new URL(text)) });
  const path = save("url.toml", 'app.at = "mqtt://broker"\n[ports.a]');
  const profiles = await loadProfiles(path, { app, ports: { a: z.array(z.int()).optional() } });
  expect([profiles.app().at.host, profiles.app("a")]).toEqual(["broker", undefined]);
});

test("a profile that the program needs must exist, and is told with the other problems", async () => {
  const path = save("need.toml", "[ports.scaner]\nparity = 1");
  expect(await problemsOf(loadProfiles(path, { ports: { scanner: true } }))).toEqual([
    problem("ports.scanner", 'needs this profile. Is "scaner" meant to be it?', 1),
    problem("ports.scaner.parity", "not allowed", 2),
  ]);
});

test.each([
  [null],
  [{ port: {} }],
  [{ app: 1 }],
  [{ ports: { a: false } }],
  [z.object({})],
  [Type.Object({})],
  [{ app: { broker: Type.String() } }],
  [{ ports: { a: { type: z.string() } } }],
])("wrong schemas are the program's fault, case %#", async (schemas) => {
  expect((await failure(loadProfiles("none.toml", schemas))).code).toBe("ERR_INVALID_OPTION");
});

test("app is not for defaults, and a key in one of its lists cannot be given twice", async () => {
  expect(await refused("yaml", "defaults:\n  app: 1\napp:\n  - a: 1\n    a: 2")).toEqual([
    problem("defaults.app", "belongs in a profile", 2),
    problem("app.0.a", "given twice", 5),
  ]);
});

test("TypeBox's checker is not loaded for another kind of schema", async () => {
  const path = save("light.toml", "app.a = 1");
  const { stdout } = await runScript(`
    import { loadProfiles } from "bun-termios/profiles";
    const loaded = () => Object.keys(require.cache).some((name) => name.includes("/typebox/"));
    await loadProfiles(${JSON.stringify(path)}, { app: { "~standard": { validate: (value) => ({ value }) } } });
    const before = loaded();
    await loadProfiles(${JSON.stringify(path)}, { app: { type: "object" } });
    console.log(before, loaded());`);
  expect(stdout).toBe("false true\n");
});
