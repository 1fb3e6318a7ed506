// bun run simulate [first..last]  runs those seeds, and lists the first of each kind of fault. --bail stops there.
// bun run simulate SEED           prints that seed's history.
import { real } from "../support/clock.js";
import { simulate } from "./simulate.js";

const [range = "1..10000", flag] = process.argv.slice(2);
const [, first, last] = /^(\d+)(?:\.\.(\d+))?$/.exec(range) ?? [];
if (first === undefined) throw new Error(`"${range}" is neither a seed nor a range such as 1..1000.`);

const seedsByFault = new Map();
const started = real.now();
for (let seed = Number(first); seed <= Number(last ?? first); seed++) {
  const { history, faults } = await simulate(seed);
  if (last === undefined) console.log(String(history));
  for (const { rule, detail } of last === undefined ? faults : faults.slice(0, 1)) {
    const kind = `${rule} (${history.plan.program}, ${history.plan.protocol})`;
    if (last === undefined || !seedsByFault.has(kind)) console.log(`seed ${seed}: ${kind}: ${detail}`);
    if (flag === "--bail") process.exit(1);
    seedsByFault
      .set(kind, seedsByFault.get(kind) ?? [])
      .get(kind)
      .push(seed);
  }
}
for (const [kind, seeds] of [...seedsByFault].sort())
  console.log(`${seeds.length} x ${kind}: ${seeds.slice(0, 6).join(" ")}`);
const count = Number(last ?? first) - Number(first) + 1;
console.log(`${count} seeds, ${seedsByFault.size} kinds of fault, ${Math.round(real.now() - started)} ms`);
process.exitCode = seedsByFault.size > 0 ? 1 : 0;
