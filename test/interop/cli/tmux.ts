// A real terminal emulator, which shows what the command's escape codes do.
import { join } from "node:path";
import { MAIN } from "../../suite/cli/rig.js";
import { BUN, run } from "../../support/bun.js";
import { until } from "../../support/wait.js";

/** Puts `bun-termios` on the bench's PATH. */
export async function install(bench) {
  bench.write("bin/bun-termios", `#!/bin/sh\nexec '${BUN}' '${MAIN}' "$@"\n`);
  await run(["chmod", "+x", join(bench.cwd, "bin/bun-termios")]);
  bench.env.PATH = `${bench.cwd}/bin:${bench.env.PATH}`;
}

/** `await using window = await tmuxWindow(bench)`: a shell in which `bun-termios` is installed. */
export async function tmuxWindow(bench, { shell = ["sh"], columns = 200, rows = 50 } = {}) {
  await install(bench);
  const env = { ...bench.env, LC_ALL: "C.UTF-8" };
  const socket = join(bench.cwd, "tmux");
  const client = ["tmux", "-u", "-S", socket, "-f", "/dev/null"];
  // Without -N, a client that comes before the server listens would start a second one.
  const tmux = (...args: string[]) => run([...client, "-N", ...args], { env });
  // In the foreground and as the bench's child, so that no failure can leave it running.
  const server = bench.adopt(Bun.spawn([...client, "-D"], { env }));
  await until(async () => (await tmux("show-options", "-s")).exitCode === 0, "tmux has started");
  await tmux("new-session", "-d", "-x", String(columns), "-y", String(rows), "-c", bench.cwd, ...shell);
  const screen = async () => (await tmux("capture-pane", "-p")).stdout.trimEnd();
  return {
    screen,
    /** Text, and keys by tmux's names for them. */
    keys: (...keys: string[]) => tmux("send-keys", "--", ...keys),
    shows: (wanted: string | RegExp) =>
      until(async () => {
        const text = await screen();
        return typeof wanted === "string" ? text.includes(wanted) : wanted.test(text);
      }, String(wanted)).catch(async (error) => {
        throw new Error(`${error.message} in\n${await screen()}`);
      }),
    [Symbol.asyncDispose]: () => tmux("kill-server").then(() => server.exited),
  };
}
