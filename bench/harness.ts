import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const ROOT = join(import.meta.dir, "..");

const scratch = mkdtempSync(join(tmpdir(), "bun-termios-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

function mustRun(command: readonly string[], stdin?: Buffer): Buffer {
  const result = Bun.spawnSync([...command], { cwd: ROOT, stdin });
  if (!result.success) throw new Error(`${command.join(" ")} failed:\n${result.stderr}`);
  return result.stdout;
}

/** Runs a compiler whose last argument is the program to make, and returns that program's path. */
export function build(name: string, command: readonly string[]): string {
  const program = join(scratch, name);
  mustRun([...command, program]);
  return program;
}

/** A user's project with the contestants in it, and the package as it is packed now, in another folder or at a commit. */
export function project(other?: string): string {
  const folder = mkdtempSync(join(scratch, "project-"));
  const installed = join(folder, "node_modules/bun-termios");
  mkdirSync(installed, { recursive: true });
  if (other && existsSync(other)) mustRun(["cp", "-r", `${other}/src`, `${other}/package.json`, installed]);
  else if (other) mustRun(["tar", "-xC", installed], mustRun(["git", "archive", other]));
  else {
    const tarball = build("package.tgz", [process.execPath, "pm", "pack", "--quiet", "--filename"]);
    mustRun(["tar", "-xf", tarball, "--strip-components=1", "-C", installed]);
  }
  for (const name of ["typebox", "serialport"])
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  cpSync(join(ROOT, "bench/contestants"), folder, { recursive: true });
  return folder;
}

const FAR_END = build("far-end", ["gcc", "-O2", "bench/far-end.c", "-o"]);

export interface Running extends AsyncDisposable {
  readonly pid: number;
  readonly firstLine: string;
  readonly milliseconds: number;
}

/** Starts a program, which may follow a NAME=value, and waits for its first line. Disposing ends it. */
export async function start(words: readonly string[]): Promise<Running> {
  const [, name, value] = /^(\w+)=(.*)/.exec(words[0] ?? "") ?? [];
  const command = words.slice(name ? 1 : 0);
  const env = name ? { ...process.env, [name]: value } : process.env;
  const began = performance.now();
  const child = Bun.spawn(command, { cwd: scratch, env, stdin: "pipe", timeout: 120_000 });
  const reader = child.stdout.getReader();
  let firstLine = "";
  while (!firstLine.endsWith("\n")) {
    const { value } = await reader.read();
    if (value === undefined) throw new Error(`${command.slice(0, 5).join(" ")} ended without a result`);
    firstLine += Buffer.from(value);
  }
  return {
    pid: child.pid,
    firstLine: firstLine.trim(),
    milliseconds: performance.now() - began,
    async [Symbol.asyncDispose](): Promise<void> {
      child.kill("SIGKILL");
      await child.exited;
    },
  };
}

/** Ptys with a C program behind them. It echoes or, when asked, sends so many bytes or paces so many lines. */
export function farEnd(ports: number, ...behaviour: [] | ["send" | "pace", number]): Promise<Running> {
  return start([FAR_END, String(ports), ...(behaviour.length > 0 ? behaviour.map(String) : ["echo"])]);
}

export function residentMebibytes(pid: number): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

export function rounded(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export function printTable(head: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`${lines.join("\n")}\n`);
}
