// bun run bench [--rounds N] [--only WORK,...] [--pty] [--against COMMIT_OR_FOLDER]
// Every library in turn, round after round. With --against, another version of the package takes part too.
import { cpus, release } from "node:os";
import { parseArgs } from "node:util";
import {
  build,
  farEnd,
  median,
  printTable,
  project,
  type Running,
  residentMebibytes,
  rounded,
  start,
} from "./harness.js";

const { values: flags } = parseArgs({
  options: {
    rounds: { type: "string", default: "5" },
    only: { type: "string" },
    pty: { type: "boolean" },
    against: { type: "string" },
  },
});
const BUN = process.execPath;
const HERE = project();
const THEN = flags.against && project(flags.against);
const SCRIPT = flags.pty ? "with-port.mjs" : "with-real-port.mjs";

type Commands = Record<string, readonly string[]>;
type Figures = Record<string, number | undefined>;

/** The first release waited through io_uring unless it was told to use its thread, as later ones do. */
const versions = (command: (folder: string) => string[]): Commands => ({
  "bun-termios": command(HERE),
  ...(THEN && { Earlier: ["BUN_TERMIOS_WAIT=thread", ...command(THEN)] }),
});
const compiled = (folder: string): string[] => [
  build(`compiled-${folder.slice(-6)}`, [
    BUN,
    "build",
    "--compile",
    "--bytecode",
    "--format=esm",
    `${folder}/${SCRIPT}`,
    "--outfile",
  ]),
];

const OURS = versions((folder) => [BUN, `${folder}/${SCRIPT}`]);
const C = { C: [build("loop", ["gcc", "-O2", `${HERE}/loop.c`, "-o"])] };
const PYSERIAL = { pyserial: ["/usr/bin/python3", `${HERE}/with-pyserial.py`] };
const NODE = { "serialport, Node": ["node", `${HERE}/with-serialport.mjs`] };
const ALL = { ...OURS, ...C, ...PYSERIAL, ...NODE };

interface Trial {
  readonly work: string;
  readonly count: number;
  readonly ports?: number;
  readonly device?: "send" | "pace";
  readonly commands: Commands;
  /** Rows of the table, from what the program printed and from looking at it. */
  readonly rows: (printed: Figures, running: Running) => Figures | Promise<Figures>;
}

const settled = (pid: number): Promise<number> => Bun.sleep(500).then(() => residentMebibytes(pid));
const steady = (row: string, commands: Commands): Trial => ({
  work: "steady",
  count: 540,
  device: "pace",
  commands,
  rows: ({ load }) => ({ [`${row}, % of a core`]: load }),
});

const STEADY = [
  steady("Steady stream", ALL),
  steady("Steady stream with `readInterval: 20`", {
    "bun-termios": ["READ_INTERVAL=20", BUN, `${HERE}/${SCRIPT}`],
  }),
];
const TRIALS: readonly Trial[] = [
  {
    work: "roundTrip",
    count: 10_000,
    commands: ALL,
    rows: ({ median }) => ({ "16-byte round trip, µs": median }),
  },
  {
    work: "manyPorts",
    count: 1000,
    ports: 128,
    commands: ALL,
    rows: ({ rate }) => ({ "128 ports, round trips a second": rate }),
  },
  {
    work: "receive",
    count: 2 ** 25,
    device: "send",
    commands: ALL,
    rows: ({ rate }) => ({ "Receiving, MB/s": rate }),
  },
  {
    work: "firstByte",
    count: 0,
    commands: { ...OURS, ...PYSERIAL, ...NODE },
    rows: async (_, { pid, milliseconds }) => ({
      "Start to first byte, ms": milliseconds,
      "Memory once settled, MiB": await settled(pid),
    }),
  },
  {
    work: "firstByte",
    count: 0,
    commands: versions(compiled),
    rows: (_, { milliseconds }) => ({ "Start to first byte, compiled with `--bytecode`, ms": milliseconds }),
  },
];

const results = new Map<string, Map<string, number[]>>();
const runsOf = (trials: readonly Trial[]): (() => Promise<void>)[] =>
  trials
    .filter(({ work }) => flags.only?.split(",").includes(work) ?? true)
    .flatMap((trial) =>
      Object.entries(trial.commands).map(
        ([name, command]) =>
          () =>
            run(trial, name, command),
      ),
    );

async function run(trial: Trial, name: string, command: readonly string[]): Promise<void> {
  await using device = await (trial.device ? farEnd(1, trial.device, trial.count) : farEnd(trial.ports ?? 1));
  await using running = await start([
    ...command,
    trial.work,
    String(trial.count),
    ...device.firstLine.split(" "),
  ]);
  for (const [row, value] of Object.entries(await trial.rows(JSON.parse(running.firstLine), running))) {
    const columns = results.get(row) ?? new Map<string, number[]>();
    results.set(row, columns.set(name, [...(columns.get(name) ?? []), value ?? Number.NaN]));
  }
}

const rounds = Number(flags.rounds);
// A steady stream takes 12 s and leaves the machine nearly idle, so those run side by side, and in fewer rounds.
for (let round = 0; round < rounds; round += 2) await Promise.all(runsOf(STEADY).map((each) => each()));
for (let round = 0; round < rounds; round++) for (const each of runsOf(TRIALS)) await each();

const cell = (values: number[] | undefined): string =>
  values
    ? `${rounded(median(values))} (${rounded(Math.min(...values))} to ${rounded(Math.max(...values))})`
    : "";
const names = Object.keys(ALL);
const machine = `${cpus().length} x ${cpus()[0]?.model}, Linux ${release()}, Bun ${Bun.version}`;
console.log(
  `${machine}, ${flags.pty ? "on a pty" : "as a real port"}. Medians of ${rounds} rounds, and ranges.\n`,
);
printTable(
  ["Work", ...names],
  [...results].map(([row, columns]) => [row, ...names.map((name) => cell(columns.get(name)))]),
);
