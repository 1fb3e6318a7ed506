import { availableParallelism } from "node:os";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { parseArgs } from "node:util";
import { Failures } from "./failures.js";
import { Transcript } from "./transcript.js";

/** What the command line chose. With no files, a run takes all of its own. `flags` are for `bun test`. */
export interface Choice {
  files: string[];
  flags: string[];
}

/** One pass of `bun test` somewhere. It resolves with the exit code, and hands over what was printed. */
export type Run = (choice: Choice, onLine: (line: string) => void) => Promise<number>;

/** A run keeps about one core busy. More than two would need more memory than a small CI machine has. */
const SIDE_BY_SIDE = Math.min(2, availableParallelism());

/**
 * The command line of both rigs: `[--on NAME]... [-t PATTERN] [FILE...]`. Starts the runs in their order, so
 * the longest should come first, and fails unless each exited with 0 and passed a test.
 */
export async function main(runs: Record<string, Run>): Promise<never> {
  // Through `exit`, whose listeners end the children.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => process.exit(1));
  const { names, choice } = parseCommandLine(Object.keys(runs));
  const transcript = new Transcript(console.log);
  process.once("exit", () => transcript.flush());

  const results: Result[] = [];
  const waiting = names.entries();
  async function work(): Promise<void> {
    for (const [index, name] of waiting) {
      using section = transcript.section();
      section.print(`\n=== ${name}`);
      results[index] = await runOne(name, runs[name], choice, section.print);
    }
  }
  await Promise.all(Array.from({ length: SIDE_BY_SIDE }, work));
  for (const { failures } of results) for (const failure of failures) console.log(`\n${failure}`);
  console.log(`\n${results.map(({ text }) => text).join("\n")}`);
  process.exit(results.some(({ failed }) => failed) ? 1 : 0);
}

interface Result {
  text: string;
  failed: boolean;
  failures: string[];
}

async function runOne(
  name: string,
  run: Run | undefined,
  choice: Choice,
  print: (line: string) => void,
): Promise<Result> {
  const started = performance.now();
  const failures = new Failures();
  let passed = 0;
  let problem: string | undefined;
  try {
    const exitCode = await run?.(choice, (line) => {
      print(line);
      failures.hear(line);
      passed += Number(/^ *(\d+) pass$/.exec(line)?.[1] ?? 0);
    });
    if (exitCode !== 0) problem = `exit code ${exitCode}`;
    else if (passed === 0) problem = "no test ran";
  } catch (error) {
    problem = error instanceof Error ? error.message : String(error);
  }
  const seconds = Math.round((performance.now() - started) / 1000);
  return {
    text: `${name}: ${passed} passed in ${seconds} s${problem ? `; FAILED: ${problem}` : ""}`,
    failed: problem !== undefined,
    failures: failures.reports.map((report) => `--- Failed in ${name}\n${report}`),
  };
}

function parseCommandLine(known: string[]): { names: string[]; choice: Choice } {
  try {
    const options = { on: { type: "string", multiple: true }, t: { type: "string" } } as const;
    const { values, positionals: files } = parseArgs({ options, allowPositionals: true });
    const unknown = values.on?.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`There is no run named ${unknown}.`);
    if (files.length > 0 && !values.on) throw new Error("Say with --on where these files are to run.");
    const flags = values.t === undefined ? [] : [`--test-name-pattern=${values.t}`];
    return { names: values.on ?? known, choice: { files, flags } };
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: [--on ${known.join("|")}]... [-t PATTERN] [FILE...]`);
    process.exit(2);
  }
}

/** Runs a command on this machine, within a time bound. */
export async function runHere(
  command: string[],
  options: { minutes: number; env?: Record<string, string>; onLine(line: string): void },
): Promise<number> {
  const { minutes, env, onLine } = options;
  const child = Bun.spawn(command, {
    env: { ...process.env, CI: "true", NO_COLOR: "1", ...env },
    stdout: "pipe",
    stderr: "pipe",
    timeout: minutes * 60_000,
  });
  const stop = (): void => child.kill();
  process.once("exit", stop);
  await Promise.all(
    [child.stdout, child.stderr].map(async (stream) => {
      for await (const line of createInterface(Readable.from(stream))) onLine(line);
    }),
  );
  const exitCode = await child.exited;
  process.off("exit", stop);
  if (child.signalCode) throw new Error(`Ended by ${child.signalCode}; the time bound is ${minutes} minutes`);
  return exitCode;
}
