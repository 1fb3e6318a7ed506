// Breaks a copy of the code in one important place at a time, and fails unless the tests notice.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

type Mutant = readonly [fault: string, file: string, original: string, broken: string, tests: string];

const MUTANTS: readonly Mutant[] = [
  [
    "a refusal is ignored",
    "transport/tty/settings/apply.ts",
    "!setup.options.strict ||",
    "true ||",
    "transport/tty/open",
  ],
  [
    "a refusal leaves the port changed",
    "transport/tty/settings/apply.ts",
    "while to put together.\n  await restore(tty, found);",
    "",
    "transport/tty/open",
  ],
  [
    "a backlog moves during a change of lineErrors",
    "transport/tty/descriptor.ts",
    "this.onSettings?.before();",
    "",
    "port/read",
  ],
  [
    "the flock is not taken",
    "transport/tty/locking/lock.ts",
    "LOCK_EX | LOCK_NB",
    "LOCK_UN",
    "transport/tty/open",
  ],
  [
    "a killed holder leaves a pty locked",
    "transport/tty/locking/lock.ts",
    "if (thorough && !tty.isPty) tty.query",
    "tty.query",
    "transport/tty/open",
  ],
  [
    "the port becomes the controlling terminal",
    "transport/tty/opening/open-call.ts",
    "O_RDWR | O_NOCTTY",
    "O_RDWR",
    "port/process",
  ],
  [
    "a pending call lets the process end",
    "sys/keep-alive.ts",
    "anchor.ref();",
    "anchor.unref();",
    "port/process",
  ],
  [
    "a write keeps the caller's buffer",
    "port/write-queue.ts",
    "new Uint8Array(data.subarray(before))",
    "data.subarray(before)",
    "port/write",
  ],
  [
    "a write jumps the queue",
    "port/write-queue.ts",
    "const first = this.#calls.first === undefined;",
    "const first = true;",
    "port/write",
  ],
  [
    "a failed write miscounts",
    "port/write-queue.ts",
    "withCount(reason, job.before + job.offset)",
    "withCount(reason, job.before + 1)",
    "port/write",
  ],
  [
    "close does not wait for output",
    "port/closing.ts",
    "if (deadline.signal.aborted) giveUp();",
    "if (true) giveUp();",
    "port/write",
  ],
  [
    "reading ahead has no bound",
    "port/reading/read-queue.ts",
    "return Math.max(this.#capacity,",
    "return Math.max(1e9,",
    "port/read",
  ],
  [
    "a busy event loop passes for a time-out",
    "port/reading/read-queue.ts",
    "if (!aborted) this.fill();",
    "",
    "port/read",
  ],
  ["a split delimiter is missed", "port/reading/read-rules.ts", "seen - overlap", "seen", "port/properties"],
  [
    "a real 0xff is lost",
    "transport/tty/receiving/mark-decoder.ts",
    "this.#sink.data(Uint8Array.of(ESCAPE));",
    "",
    "port/properties",
  ],
  [
    "halves join across a reconnection",
    "port/reading/read-queue.ts",
    "input.addBoundary();",
    "",
    "port/disconnect",
  ],
  [
    "a dead descriptor is kept",
    "port/session.ts",
    "released = transport.close();",
    "released = Promise.resolve();",
    "port/disconnect",
  ],
  [
    "a stuck call cannot be ended",
    "sys/threads/interrupt.ts",
    "siginterrupt(wakeSignal, 1);",
    "",
    "sys/blocking",
  ],
  [
    "equal speeds leave an input code",
    "termios/speed.ts",
    "ispeed === 0 || ispeed === ospeed",
    "ispeed === 0",
    "termios/attributes",
  ],
  ["a descriptor wraps round", "termios/call.ts", "checkDescriptor(syscall, fd);", "", "termios/attributes"],
  [
    "a frame from before a request is its reply",
    "messages/reply.ts",
    "decoded.start < input.sentAt",
    "false",
    "messages/conversation",
  ],
  [
    "a late reply is taken for the next",
    "messages/exchanger.ts",
    "this.#settle = Math.max(this.#settle, settle);",
    "",
    "messages/conversation",
  ],
  [
    "a frame that holds a view is written over",
    "port/reading/read-rules.ts",
    "input.pin();",
    "input.peek();",
    "messages/port",
  ],
];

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
