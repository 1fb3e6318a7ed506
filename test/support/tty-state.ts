// Programs that are not ours, to say what the kernel really holds.
import { run } from "./bun.js";

async function output(command: string[]) {
  const { stdout, stderr, exitCode } = await run(command);
  if (exitCode !== 0) throw new Error(`${command[0]} failed: ${stderr}`);
  return stdout.trim();
}

export function stty(path: string, ...args: string[]) {
  return output(["stty", "-F", path, ...args]);
}

/** The words of `stty -a`, such as `-echo` and `cs8`. */
export async function sttyWords(path: string) {
  return (await stty(path, "-a")).split(/[\s;]+/);
}

/** Runs Python with `fd` open on the path, and returns the value that it leaves in `result`. */
export async function python(path: string, source: string) {
  const prelude = `import array, fcntl, json, os, struct, sys, termios
fd = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
result = None`;
  return JSON.parse(
    await output(["python3", "-S", "-c", `${prelude}\n${source}\nprint(json.dumps(result))`, path]),
  );
}

/** The kernel's own `[input, output]` rates. The request and offsets are spelt out so as not to trust our tables. */
export function kernelSpeeds(path: string) {
  return python(path, `result = struct.unpack_from("II", fcntl.ioctl(fd, 0x802C542A, bytes(44)), 36)`);
}
