import { expect, test } from "bun:test";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUN, ROOT, run } from "../../support/bun.js";
import { scratchFolder } from "../../support/scratch.js";

/** Compiles the holds files against a copy of the package, with each edit made to the released types. */
async function compile(edits: [string, string][] = []) {
  using folder = scratchFolder();
  const at = (name) => join(folder.path, name);
  for (const name of ["src", "package.json"]) cpSync(join(ROOT, name), at(name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), at("node_modules"));
  const files = ["holds.ts", "holds-efa5d0b.ts", "fits.ts"];
  for (const name of files) cpSync(join(import.meta.dir, name), at(name));
  for (const name of ["release.ts", "release-efa5d0b.ts"]) {
    const release = readFileSync(join(import.meta.dir, name), "utf8");
    writeFileSync(
      at(name),
      edits.reduce((text, [from, to]) => text.replace(from, to), release),
    );
  }
  writeFileSync(
    at("tsconfig.json"),
    JSON.stringify({ extends: join(ROOT, "tsconfig.json"), include: [], files }),
  );
  return await run([BUN, "x", "tsc", "-p", folder.path]);
}

test("today's types serve a program that was written against either release", async () => {
  expect(await compile()).toMatchObject({ stdout: "", exitCode: 0 });
});

test("a lost option, a lost choice and a changed result would each be noticed", async () => {
  const { stdout } = await compile([
    ["giveUpAfter?: number", "giveUpAfter?: number; lostOption?: number"],
    ['"no-ports"', '"no-ports" | "lost-choice"'],
    ["ttyname(fd: number): string", "ttyname(fd: number): number"],
    ["settle: number", "settle: number; lostLater: number"],
  ]);
  for (const words of ["reconnect.lostOption", "lost-choice", "ttyname", "lostLater"])
    expect(stdout).toContain(words);
});
