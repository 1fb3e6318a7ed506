// Runs the command as a user would, on a made-up machine so that no real port is ever in reach.
import { join } from "node:path";
import { BUN, ROOT, run } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { farEnd } from "../../support/pty.js";
import { until } from "../../support/wait.js";

export const MAIN = join(ROOT, "src/cli/main.ts");

/** `await using bench = workbench()`: a machine, a working folder, and children that end with it. */
export function workbench(command = [BUN, MAIN]) {
  const machine = fixtureTree();
  machine.write("/home/.keep", "");
  const cwd = machine.path("/home");
  const { BUN_TERMIOS_CONFIG, NO_COLOR, ...inherited } = machine.env;
  const env = { ...inherited, HOME: cwd, XDG_CONFIG_HOME: cwd, TERM: "xterm" };
  const children = [];
  const ptys = [];

  const bench = {
    machine,
    cwd,
    env,
    write: (name: string, text: string) => machine.write(`/home/${name}`, text),
    read: (name: string) => Bun.file(join(cwd, name)).text(),
    pty() {
      ptys.push(farEnd());
      return ptys.at(-1);
    },
    run: (args: string[], options = {}) => run([...command, ...args], { cwd, env, ...options }),
    async json(args: string[]) {
      const { stdout, exitCode } = await bench.run([...args, "--json"]);
      return { value: JSON.parse(stdout), exitCode };
    },
    adopt(child) {
      children.push(child);
      return child;
    },
    spawn: (args: string[], options = {}, before: string[] = []) =>
      bench.adopt(Bun.spawn([...before, ...command, ...args], { cwd, env, ...options })),

    /** With pipes on all three, and what has come out of them so far. */
    start(args: string[], options = {}, before: string[] = []) {
      const child = bench.spawn(args, { stdin: "pipe", stdout: "pipe", stderr: "pipe", ...options }, before);
      const [output, errors] = [collect(child.stdout), collect(child.stderr)];
      return {
        child,
        output: output.bytes,
        errors: () => errors.bytes().toString(),
        says: (text: string) => until(() => errors.bytes().includes(text), `"${text}" on standard error`),
        prints: (text: string) => until(() => output.bytes().includes(text), `"${text}" on standard output`),
        ended: async () => (await Promise.all([child.exited, output.done, errors.done]))[0],
      };
    },

    /** With a pty as its terminal. */
    async onTerminal(args: string[], extraEnv: object = { NO_COLOR: "1" }) {
      const terminal = bench.pty();
      const before = await stty(terminal.path, "-g");
      const { slave } = terminal;
      const child = bench.spawn(args, {
        stdin: slave,
        stdout: slave,
        stderr: slave,
        env: { ...env, ...extraEnv },
      });
      let seen = "";
      const screen = () => {
        for (let more = terminal.poll(); more.length > 0; more = terminal.poll())
          seen += more.toString("latin1");
        return seen;
      };
      return {
        child,
        terminal,
        screen,
        type: terminal.send,
        async shows(text: string) {
          await until(() => screen().includes(text), JSON.stringify(text)).catch((error) => {
            throw new Error(`${error.message} in ${JSON.stringify(seen.slice(-2000))}`);
          });
        },
        isRestored: async () => (await stty(terminal.path, "-g")) === before,
      };
    },

    async [Symbol.asyncDispose]() {
      for (const child of children) child.kill("SIGKILL");
      await Promise.all(children.map((child) => child.exited));
      for (const pty of ptys) pty.hangUp();
      machine[Symbol.dispose]();
    },
  };
  return bench;
}

export async function stty(path: string, ...args: string[]) {
  const { stdout, stderr, exitCode } = await run(["stty", "-F", path, ...args]);
  if (exitCode !== 0) throw new Error(stderr);
  return stdout.trim();
}

function collect(stream) {
  const chunks: Uint8Array[] = [];
  const done = (async () => {
    if (stream instanceof ReadableStream) for await (const chunk of stream) chunks.push(chunk);
  })();
  return { done, bytes: () => Buffer.concat(chunks) };
}

/** Plays a jumper wire at a pty's far end. `corrupt` gets each chunk and its offset, and gives what goes back. */
export function loopBack(device, corrupt = (bytes: Buffer, _offset: number): Uint8Array => bytes) {
  let [waiting, offset] = [Buffer.alloc(0), 0];
  const timer = setInterval(() => {
    const bytes = device.poll();
    if (bytes.length > 0) waiting = Buffer.concat([waiting, corrupt(bytes, offset)]);
    offset += bytes.length;
    if (waiting.length > 0) waiting = waiting.subarray(device.offer(waiting));
  }, 1);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
