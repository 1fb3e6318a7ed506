// Breaks a copy of the code in one important place at a time, and fails unless the tests notice.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MUTANTS } from "./mutants.js";

const ROOT = join(import.meta.dir, "..");
const copy = mkdtempSync(join(tmpdir(), "bun-termios-mutants-"));
process.on("exit", () => rmSync(copy, { recursive: true }));
for (const part of ["src", "test", "package.json", "bunfig.toml"])
  cpSync(join(ROOT, part), join(copy, part), { recursive: true });
symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));

function passes(tests: string): boolean {
  const command = [process.execPath, "test", "--bail", "--timeout=15000", `./test/suite/${tests}.test.ts`];
  return Bun.spawnSync(command, { cwd: copy, timeout: 120_000 }).success;
}

for (const tests of new Set(MUTANTS.map((mutant) => mutant[4]))) {
  if (!passes(tests)) throw new Error(`${tests} fails with nothing broken`);
}

let survivors = 0;
for (const [fault, file, original, broken, tests] of MUTANTS) {
  const path = join(copy, "src", file);
  const source = readFileSync(path, "utf8");
  if (!source.includes(original)) throw new Error(`src/${file} no longer has: ${original}`);
  writeFileSync(path, source.replace(original, broken));
  const survived = passes(tests);
  writeFileSync(path, source);
  if (survived) survivors++;
  console.log(`${survived ? "MISSED" : "caught"}: ${fault}`);
}
console.log(`mutants: ${MUTANTS.length - survivors} passed, ${survivors} failed`);
process.exitCode = survivors > 0 ? 1 : 0;
