import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { mergesAddTooMuch } from "../../../src/profiles/file/yaml/aliases.js";
import { everything, problem, problemsOf, SAMPLES, scratchFiles } from "./files.js";

const { load, refused } = scratchFiles();
const lines = (length, line) => Array.from({ length }, (_, n) => `${line(n)}\n`).join("");

test("a file may have 2 MiB and no more", async () => {
  const full = `${SAMPLES.toml}#`.padEnd(2 * 2 ** 20 - 1, "x");
  expect((await load("toml", full)).names).toEqual(["gps", "meter"]);
  expect(await refused("toml", `${full}x`)).toMatchObject([problem("", "limit of 2 MiB")]);
});

test.each([
  ["json", `${"[".repeat(33)}${"]".repeat(33)}`],
  ["json", "[".repeat(1e6)],
  ["toml", `${"a.".repeat(40)}a = 1`],
  ["yaml", "ports: &a { b: *a }"],
])("nesting in %s, case %#", async (extension, text) => {
  expect(await refused(extension, text)).toMatchObject([problem("", "more than 32 levels")]);
});

test.each([6, 20])("aliases that multiply over %d levels", async (levels) => {
  const text = `a0: &a0 [x]\n${lines(levels, (n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`)}`;
  expect(await refused("yaml", text)).toMatchObject([problem("", "more than 500000 values")]);
});

test.each([
  ["long text", `a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(400)}]`, "more than 500000 values"],
  [
    "merges",
    `a: &a\n${lines(1000, (n) => ` k${n}: 1`)}${lines(2000, (n) => `b${n}: {<<: *a}`)}`,
    "500000 values",
  ],
  ["keys", "a: &a x\n? [*a, *a]\n: 1", "A key cannot hold an alias"],
])("aliases that multiply %s", async (_, text, words) => {
  expect(await refused("yaml", text)).toMatchObject([problem("", words)]);
});

test.each([
  [400, false],
  [600, true],
])("%d merges of 1000 keys are counted before Bun copies them", (merges, tooMuch) => {
  const text = `a: &a\n${lines(1000, (n) => ` k${n}: 1`)}${lines(merges, (n) => `b${n}: {<<: *a}`)}`;
  expect(mergesAddTooMuch(text)).toBe(tooMuch);
});

test("a long chain of merges that override the same keys loads", async () => {
  const link = (n) => ` p${n + 1}: &p${n + 1} {<<: [*p${n}, *p0], baudRate: ${n + 100}}`;
  const profiles = await load("yaml", `ports:\n p0: &p0 {baudRate: 50, stopBits: 2}\n${lines(1100, link)}`);
  expect(profiles.get("p1100")).toMatchObject({ baudRate: 1199, stopBits: 2 });
});

test("checking stops after 1000 problems", async () => {
  const text = `[ports.a]\n${lines(3000, (n) => `key${n} = 1`)}`;
  expect(await refused("toml", text)).toHaveLength(1000);
});

test("a syntax error is found in a long file", async () => {
  const text = lines(5000, (n) => (n === 3210 ? "[ports" : `[ports.p${n}]`));
  expect(await refused("toml", text)).toEqual([problem("", "not valid TOML", 3211)]);
});

test("a file of NUL bytes, as a power cut leaves", async () => {
  expect(await refused("toml", `${SAMPLES.toml}\0\0\0`)).toEqual([problem("", "NUL bytes", 15)]);
});

const PIECES = [
  ..."\n\n  \t\"'\\#:,.=-[]{}&*!|>?%/0a\ue000",
  "<<",
  "&a ",
  "*a",
  ": ",
  '"""',
  "---\n",
  "ports",
];
const scrap = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 12 });

test.each(Object.entries(SAMPLES))("any %s loads or is refused in words", async (extension, sample) => {
  const edit = fc.tuple(fc.nat(sample.length), fc.nat(6), scrap);
  const damaged = fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), sample),
    );
  const property = fc.asyncProperty(fc.oneof(damaged, scrap, fc.uint8Array()), async (content) => {
    try {
      everything(await load(extension, content));
    } catch (error) {
      if (error.code !== "ERR_INVALID_PROFILE") throw error;
      expect(error.problems.length).toBeGreaterThan(0);
      expect(error.message).not.toMatch(/[^\P{Cc}\n]/u);
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 600 });
});

test.each([
  ["json", (value) => JSON.stringify(value, null, 1)],
  ["yaml", (value) => JSON.stringify(value, null, 1)],
  ["yaml", (value) => Bun.YAML.stringify(value, null, 2)],
  [
    "toml",
    ({ ports }) =>
      Object.entries(ports)
        .map(([name, { device }]) => tomlProfile(name, device))
        .join(""),
  ],
])("any name and serial number survive %s, case %#", async (extension, write) => {
  const property = fc.asyncProperty(scrap, scrap, async (name, serial) => {
    // YAML's merge key, and what looks like an alias where the writer leaves it unquoted.
    fc.pre(serial !== "" && name !== "<<" && !/[\s:,[{]\*/.test(name));
    const device = { usb: "0403:6001", serial };
    const text = write({ ports: { [name]: { device, baudRate: 9600 } } });
    expect((await load(extension, text)).get(name).device).toEqual(device);
    const [{ line }] = await problemsOf(load(extension, text.replace("9600", "-1")));
    expect(text.split("\n")[line - 1]).toContain("baudRate");
  });
  await fc.assert(property, {
    seed: 4,
    numRuns: 200,
  });
});

function tomlProfile(name, { usb, serial }) {
  const quote = JSON.stringify;
  return `[ports.${quote(name)}]\ndevice = { usb = "${usb}", serial = ${quote(serial)} }\nbaudRate = 9600\n`;
}
