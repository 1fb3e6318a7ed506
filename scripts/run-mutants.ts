// Breaks a copy of the code in one important place at a time, and fails unless the tests notice.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MUTANTS, SIMULATOR } from "./mutants.js";

// With an argument, only the mutants whose fault or tests contain that text.
const [wanted = ""] = process.argv.slice(2);
const chosen = MUTANTS.filter(([fault, , , , tests]) => fault.includes(wanted) || tests.includes(wanted));
if (chosen.length === 0) throw new Error(`No mutant matches "${wanted}".`);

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

/** The first seed of a range in which the simulator finds a fault, and what it says of it. */
function simulate(seeds: string): { seed: string; finding: string } | undefined {
  const command = [process.execPath, "test/simulator/main.ts", seeds, "--bail"];
  const { stdout } = Bun.spawnSync(command, { cwd: copy, timeout: 300_000 });
  const [finding, seed] = /^seed (\d+): [^(]+/.exec(stdout.toString()) ?? [];
  return finding && seed ? { seed, finding: finding.trim() } : undefined;
}

for (const tests of new Set(chosen.map((mutant) => mutant[4]))) {
  if (!passes(tests)) throw new Error(`${tests} fails with nothing broken`);
}

let survivors = 0;
for (const [fault, file, original, broken, tests] of chosen) {
  const path = join(copy, "src", file);
  const source = readFileSync(path, "utf8");
  if (!source.includes(original)) throw new Error(`src/${file} no longer has: ${original}`);
  writeFileSync(path, source.replace(original, broken));
  const found = tests === SIMULATOR ? simulate("1..50000") : undefined;
  const survived = tests === SIMULATOR ? found === undefined : passes(tests);
  writeFileSync(path, source);
  if (found && simulate(`${found.seed}..${found.seed}`))
    throw new Error(`Seed ${found.seed} fails with nothing broken`);
  if (survived) survivors++;
  console.log(`${survived ? "MISSED" : "caught"}: ${fault}${found ? ` (${found.finding})` : ""}`);
}
console.log(`mutants: ${chosen.length - survivors} passed, ${survivors} failed`);
process.exitCode = survivors > 0 ? 1 : 0;
