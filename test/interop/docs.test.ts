import { afterAll, expect, test } from "bun:test";
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadProfiles } from "bun-termios/profiles";
import { workbench } from "../suite/cli/rig.js";
import { BUN, ROOT, run } from "../support/bun.js";
import { IMPORT_ALL, surveyExports } from "../support/public-types.js";
import { scratchFolder } from "../support/scratch.js";
import { anchorsOf, blocks, linksOf, pages, REAL_PORT, read } from "./docs/pages.js";
import { NEED_A_DRIVER, SCENES } from "./docs/scenes.js";
import { perform } from "./docs/stage.js";

// A project in which this package, and its development dependencies one folder up, are installed.
const scratch = scratchFolder();
afterAll(() => scratch[Symbol.dispose]());
const project = join(scratch.path, "project");
mkdirSync(join(project, "node_modules"), { recursive: true });
symlinkSync(join(ROOT, "node_modules"), join(scratch.path, "node_modules"));
symlinkSync(ROOT, join(project, "node_modules/bun-termios"));
const write = (name, text) => writeFileSync(join(project, name), text);
const compilerOptions = { moduleDetection: "force", noUnusedLocals: false, noUnusedParameters: false };
write(
  "tsconfig.json",
  JSON.stringify({ extends: join(ROOT, "tsconfig.json"), compilerOptions, include: ["*.ts"] }),
);
write("entries.ts", IMPORT_ALL);
for (const { file, source } of blocks) write(file, source);
write("site.jsonl", blocks.find(({ language }) => language === "jsonl").body);

test("the pages and their blocks are found", () => {
  expect(pages).toEqual(expect.arrayContaining(["README.md", "docs/testing.md", "examples/README.md"]));
  const kinds = new Set(blocks.map(({ language, mark }) => `${language} ${mark ?? ""}`.trim()));
  expect([...kinds]).toEqual(expect.arrayContaining(["ts", "ts run", "toml"]));
  // Under these names a block would escape its check.
  expect([...kinds].filter((kind) => /^(typescript|js|javascript|ts (?!run$).*)$/.test(kind))).toEqual([]);
});

test("every ts block type-checks as a module of its own", async () => {
  const { stdout, exitCode } = await run([BUN, "x", "tsc", "-p", project]);
  expect(stdout).toBe("");
  expect(exitCode).toBe(0);
});

const programs = blocks.filter(({ language, mark }) => language === "ts" && mark === "run");

for (const block of programs) {
  const { place, section, source, file, output } = block;
  test(`${place} runs${output === undefined ? "" : ", and prints what the page shows"}`, async () => {
    if (SCENES[section]) return perform(block, SCENES[section], project);
    expect(source.match(REAL_PORT), "a real port, for which scenes.ts has no stand-in").toBeNull();
    const { stdout, stderr, exitCode } = await run([BUN, file], { cwd: project, timeout: 20_000 });
    expect(exitCode, stderr).toBe(0);
    if (output !== undefined) expect(stdout).toBe(output);
  });
}

test("all the guide's code runs, unless it needs a driver", () => {
  const idle = blocks.filter(
    ({ page, language, mark }) => page === "docs/guide.md" && language === "ts" && !mark,
  );
  expect([...new Set(idle.map(({ section }) => section))]).toEqual(NEED_A_DRIVER);
  expect(programs.map(({ section }) => section)).toEqual(expect.arrayContaining(Object.keys(SCENES)));
});

// A block fenced as "toml invalid" shows a mistake, and has to be refused.
for (const { place, language, mark, source, file } of blocks) {
  const isProfileFile = /^\s*(\[(ports|defaults)\b|"?ports"?\s*[:=.])/m.test(source);
  if (isProfileFile && /^(toml|ya?ml|json[c5]?)$/.test(language)) {
    test(`${place} is ${mark === "invalid" ? "refused" : "loaded"} as a profile file`, async () => {
      const loading = loadProfiles(join(project, file));
      if (mark === "invalid") await expect(loading).rejects.toMatchObject({ code: "ERR_INVALID_PROFILE" });
      else expect((await loading).names).toBeArray();
    });
  } else if (language === "toml") {
    test(`${place} is TOML`, () => expect(Bun.TOML.parse(source)).not.toEqual({}));
  }
}

test.each(pages)("the relative links of %s lead somewhere", (page) => {
  const broken = linksOf(page).filter((link) => {
    if (/^[a-z]+:/.test(link)) return false;
    const [path, anchor] = decodeURI(link).split("#");
    const target = path === "" ? page : join(dirname(page), path);
    if (!existsSync(join(ROOT, target))) return true;
    return anchor !== undefined && target.endsWith(".md") && !anchorsOf(read(target)).includes(anchor);
  });
  expect(broken).toEqual([]);
});

test("the README's finding is what doctor says of the README's profile", async () => {
  const inSection = (anchor, language) =>
    blocks.find((block) => block.section === `README.md#${anchor}` && block.language === language).body;
  const unwrapped = (text) => text.replace(/\s+/g, " ");
  await using bench = workbench();
  bench.machine.raspberryPi("4");
  bench.write("ports.toml", inSection("bun-termios", "toml"));
  const { stdout } = await bench.run(["doctor", "meter"]);
  expect(unwrapped(stdout.replaceAll(bench.machine.root, ""))).toContain(
    unwrapped(inSection("find-out-why-a-device-is-silent", "text")),
  );
});

test("the README leads to every page", () => {
  const linked = linksOf("README.md").map((link) => link.split("#")[0]);
  expect(pages.filter((page) => page.startsWith("docs/") && !linked.includes(page))).toEqual([]);
});

test("no page or message has bunx or npx fetch this package's name, which is not ours on npm", async () => {
  const files = [...pages, ...new Bun.Glob("{src,bin,examples}/**/*.{ts,js,service,toml}").scanSync(ROOT)];
  expect(files.filter((file) => /\b(bunx|bun x|npx)( -y)? bun-termios/.test(read(file)))).toEqual([]);
});

test("every export of every entry has a doc comment, and is in the reference", async () => {
  const { names, undocumented } = await surveyExports(
    join(project, "tsconfig.json"),
    join(project, "entries.ts"),
  );
  expect(names).toEqual(expect.arrayContaining(["bun-termios PortOptions", "bun-termios/termios ECHO"]));
  expect(undocumented).toEqual([]);
  const sections = read("docs/reference.md").split(/^## /m);
  const isListed = ([entry, name]) =>
    sections.some(
      (section) =>
        section.startsWith(`${entry}\n`) && new RegExp(`^### ${name}$|\`${name}\``, "m").test(section),
    );
  expect(names.filter((name) => !isListed(name.split(" ")))).toEqual([]);
});
