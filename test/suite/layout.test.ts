import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, runScript } from "../support/bun.js";

/** Each may import only from itself and those before it. */
const LAYERS = [
  "base",
  "abi",
  "sys",
  "termios",
  "options",
  "devices",
  "transport",
  "port",
  "index",
  "messages",
  "profiles",
  "compat",
  "testing",
  "cli",
];

/** Collections of small tools, used file by file so that a program loads only those it needs. */
const TOOLBOXES = ["base", "abi", "sys"];

/** The ways into a folder besides its `index.ts`, each with the layers that may use it. */
const INNER_ENTRIES = {
  // The whole of termios would double what opening a port has to load.
  "termios/codec": ["transport"],
  "termios/fields": ["devices", "transport", "profiles", "compat"],
  "termios/speed": ["transport"],
  "termios/structure": ["options", "transport", "compat"],
  "options/mode": ["profiles"],
  // The index of devices is public, and these are not.
  "devices/selector": ["transport", "port", "profiles", "compat", "testing"],
  "devices/advice/readers": ["transport"],
  "devices/drivers/index": ["transport"],
  "devices/system/uucp-lock": ["transport"],
  "devices/node-watch": ["transport", "profiles"],
  "devices/find-all": ["profiles"],
  "devices/system/virtual": ["testing"],
  "devices/system/files": ["compat"],
  "devices/system/nodes": ["compat"],
  "devices/advice/explain": ["transport"],
  "port/for-messages": ["messages"],
  "port/reconnect": ["profiles"],
  "port/for-testing": ["testing"],
};

const files = [...new Bun.Glob("**/*.ts").scanSync(join(ROOT, "src"))].map((file) => file.slice(0, -3));
const imports = files.flatMap((file) => {
  const source = readFileSync(join(ROOT, "src", `${file}.ts`), "utf8").replace(/^ *\/?\*.*/gm, "");
  return [...source.matchAll(/(?:from|import|require)[ (]"([^"]+)"/g)].map(([, name]) => ({
    file,
    target: name.startsWith(".") ? join(dirname(file), name).replace(/\.js$/, "") : name,
  }));
});
const inner = imports.filter(({ target }) => files.includes(target));
const layerOf = (path) => path.split("/")[0];
const rank = (path) => LAYERS.indexOf(layerOf(path));
const usedBy = (folder) =>
  inner.filter(({ file, target }) => file.startsWith(`${folder}/`) && !target.startsWith(`${folder}/`));

test("imports point only up the list of layers", () => {
  expect(inner.length).toBeGreaterThan(100);
  expect(inner.filter(({ file, target }) => rank(target) < 0 || rank(target) > rank(file))).toEqual([]);
});

test("a folder is used through its entry points", () => {
  const allowed = ({ file, target }) =>
    [layerOf(file), ...TOOLBOXES].includes(layerOf(target)) ||
    /^(\w+\/)?index$/.test(target) ||
    INNER_ENTRIES[target]?.includes(layerOf(file));
  expect(inner.filter((entry) => !allowed(entry))).toEqual([]);
});

test("no file imports itself by way of others, not even for a type", () => {
  const targetsOf = Map.groupBy(inner, ({ file }) => file);
  const cleared = new Set();
  const cycles = [];
  const visit = (file, trail) => {
    if (trail.includes(file)) return cycles.push([...trail.slice(trail.indexOf(file)), file].join(" > "));
    if (cleared.has(file)) return;
    for (const { target } of targetsOf.get(file) ?? []) visit(target, [...trail, file]);
    cleared.add(file);
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test("no folder has more than about a dozen files side by side", () => {
  const crowded = [...Map.groupBy(files, dirname)].filter(([, inside]) => inside.length > 14);
  expect(crowded.map(([folder, inside]) => `${folder}: ${inside.length}`)).toEqual([]);
});

test("only sys imports bun:ffi", () => {
  const users = imports.filter(({ target }) => target === "bun:ffi").map(({ file }) => layerOf(file));
  expect(new Set(users)).toEqual(new Set(["sys"]));
});

test("the port knows no descriptor, ioctl or termios", () => {
  const used = usedBy("port").map(({ target }) => target);
  expect(used).toContain("transport/index");
  expect(used.filter((target) => /^(abi|termios|sys\/(?!keep-alive|target))/.test(target))).toEqual([]);
});

test("the command is built on the public entries", () => {
  const used = usedBy("cli");
  expect(used.length).toBeGreaterThan(0);
  const open = /^(base\/(page|text|remedy|url)|((termios|profiles)\/)?index)$/;
  expect(used.filter(({ target }) => !open.test(target))).toEqual([]);
});

test("importing bun-termios loads neither TypeBox nor what few programs need", async () => {
  const { stdout } = await runScript(
    'import "bun-termios"; console.log(Object.keys(require.cache).join("\\n"))',
  );
  expect(stdout).toContain("serial-port.ts");
  expect(stdout).not.toMatch(/typebox|src\/messages|src\/transport\/network/);
});
