// bun run soak [--short] [--seed N]. The seed fixes each run's choices, though not the kernel's timing.
import { readdirSync } from "node:fs";
import { parseArgs } from "node:util";
import { converse } from "./conversation.js";
import { runPort } from "./port.js";
import { Random } from "./random.js";
import { runSupervisor } from "./supervised.js";
import { tally } from "./tally.js";

const { values: flags } = parseArgs({
  options: { short: { type: "boolean" }, seed: { type: "string", default: "1" } },
});
const RUNS = flags.short ? 1000 : 10_000;
const MEAN_BYTES = 140_000;
const PORTS_AT_ONCE = 24;
const HANG_MS = 60_000;
const MOST_HEAP_GROWTH_MB = 2;
const MOST_RESIDENT_GROWTH_MB = 30;

let started = 0;

async function runUpTo(last: number): Promise<void> {
  const lane = async (): Promise<void> => {
    while (started < last) {
      const seed = Number(flags.seed) * 1e6 + started++;
      const watchdog = setTimeout(() => fail(`run ${seed} hangs`), HANG_MS);
      const random = new Random(seed);
      const kind = random.next();
      const run = kind < 0.15 ? converse : kind < 0.22 ? runSupervisor : runPort;
      await run(random, MEAN_BYTES).catch((error: unknown) => fail(`run ${seed}:`, error));
      clearTimeout(watchdog);
    }
  };
  await Promise.all(Array.from({ length: PORTS_AT_ONCE }, lane));
}

type Resources = Record<"descriptors" | "threads" | "heapMB" | "residentMB", number>;

async function resources(): Promise<Resources> {
  await Bun.sleep(100);
  Bun.gc(true);
  const { heapUsed, rss } = process.memoryUsage();
  const count = (folder: string): number => readdirSync(`/proc/self/${folder}`).length;
  return {
    descriptors: count("fd"),
    threads: count("task"),
    heapMB: Math.round(heapUsed / 1e5) / 10,
    residentMB: Math.round(rss / 1e6),
  };
}

function leak(early: Resources, late: Resources): string | undefined {
  if (late.descriptors > early.descriptors) return "descriptors leak";
  // The engine starts and ends a few threads of its own.
  if (late.threads > early.threads + 3) return "threads leak";
  if (late.heapMB > early.heapMB + MOST_HEAP_GROWTH_MB) return "the heap grows";
  return late.residentMB > early.residentMB + MOST_RESIDENT_GROWTH_MB ? "resident memory grows" : undefined;
}

function fail(...why: unknown[]): never {
  console.error("The soak failed:", ...why);
  process.exit(1);
}

process.on("SIGUSR2", () => {});
const signals = setInterval(() => process.kill(process.pid, "SIGUSR2"), 7);
const collections = setInterval(() => Bun.gc(true), 250);
const began = performance.now();

// The first part is over before the measuring starts, as the compiler and the allocator grow during it.
await runUpTo(RUNS * 0.3);
const early = await resources();
await runUpTo(RUNS);
// Threads end, and descriptors and memory are given back, some time after the last close.
let late = await resources();
for (const deadline = Date.now() + HANG_MS; leak(early, late) && Date.now() < deadline; )
  late = await resources();
clearInterval(signals);
clearInterval(collections);

console.log(`${RUNS} opens and closes in ${Math.round((performance.now() - began) / 1000)} s`, tally, {
  early,
  late,
});
if (Object.values(tally).includes(0)) fail("some kind of abuse never happened");
if (tally.bytes < RUNS * 80_000) fail("too little traffic");
if (leak(early, late)) fail(leak(early, late));
console.log("The soak passed.");
