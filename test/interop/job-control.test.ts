// rawMode under real shells. dash leaves the terminal as a job left it, so there only we can put it right.
import { describe, expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUN, ROOT } from "../support/bun.js";
import { farEnd } from "../support/pty.js";
import { scratchFolder } from "../support/scratch.js";
import { needs } from "../support/tools.js";
import { stty } from "../support/tty-state.js";
import { until } from "../support/wait.js";

const test = needs("bash", "dash", "setsid", "stty");

/** Raw, but with Ctrl-Z and Ctrl-C as signals, as an editor has it. */
const program = (rest) => `
  import { readSync, writeSync } from "node:fs";
  import * as T from ${JSON.stringify(Bun.resolveSync("bun-termios/termios", ROOT))};
  T.rawMode(0);
  const settings = T.tcgetattr(0);
  T.tcsetattr(0, T.TCSANOW, { ...settings, lflag: settings.lflag | T.ISIG });
  ${rest}`;
const READY = 'writeSync(2, "pid=" + process.pid + ";");';
const IDLE = `${READY} setInterval(() => {}, 1000);`;

async function job(shell: string[], rest: string) {
  const [far, folder] = [farEnd(), scratchFolder()];
  const file = join(folder.path, "job.ts");
  writeFileSync(file, program(rest));
  const stdio = [far.slave, far.slave, far.slave];
  const child = Bun.spawn(["setsid", "--ctty", ...shell, "-i"], {
    stdio,
    env: { PATH: process.env.PATH, PS1: "prompt>", TERM: "dumb", HOME: folder.path },
  });
  let screen = "";
  const shows = (pattern) =>
    until(() => {
      screen += far.poll();
      return pattern.test(screen);
    }, String(pattern));
  const type = async (keys, expected?) => {
    screen = "";
    await far.send(keys);
    if (expected) await shows(expected);
  };
  const settings = () => stty(far.path, "-g");
  await shows(/prompt>/);
  const atPrompt = await settings();
  // With a terminal as its output, Bun would do some of the restoring itself.
  await type(`${BUN} ${file} >/dev/null\n`, /pid=\d+;/);
  const pid = Number(/pid=(\d+)/.exec(screen)[1]);
  const state = () => {
    try {
      return readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1][0];
    } catch {
      return "Z";
    }
  };
  const raw = await settings();
  expect(raw).not.toBe(atPrompt);
  return {
    pid,
    type,
    shows,
    becomes: (pattern) => until(() => pattern.test(state()), `the state ${pattern}`),
    goesRaw: () => until(async () => (await settings()) === raw, "raw mode"),
    isAsAtPrompt: async () => (await settings()) === atPrompt,
    async [Symbol.asyncDispose]() {
      if (state() !== "Z") process.kill(pid, "SIGKILL");
      child.kill("SIGKILL");
      await child.exited;
      far.hangUp();
      folder[Symbol.dispose]();
    },
  };
}

describe.each([[["dash"]], [["bash", "--norc"]]])("in %p", (shell) => {
  for (const [state, rest] of [
    ["idle", IDLE],
    ["blocked in a read", `${READY} for (;;) readSync(0, Buffer.alloc(1));`],
  ]) {
    test(`a job that is ${state} follows Ctrl-Z, fg, bg and Ctrl-C`, async () => {
      await using running = await job(shell, rest);
      for (const inBackground of [false, true, false]) {
        await running.type("\x1a", /prompt>/);
        expect(await running.isAsAtPrompt()).toBe(true);
        if (inBackground) {
          await running.type("bg; sleep 0.3\n", /prompt>/);
          // Its read stops it again. Until then, bash's fg would take it for running, and send no SIGCONT.
          if (rest !== IDLE) await running.becomes(/T/);
          expect(await running.isAsAtPrompt()).toBe(true);
        }
        await running.type("fg\n");
        await running.goesRaw();
      }
      await running.type("\x03", /prompt>/);
      await running.becomes(/Z/);
      expect(await running.isAsAtPrompt()).toBe(true);
    });
  }

  for (const [how, listener] of [
    ["dies", ""],
    ["runs its own handler", 'process.on("SIGTERM", () => process.exit());'],
  ]) {
    test(`a stopped job that is killed ${how}, and leaves the shell's settings alone`, async () => {
      await using running = await job(shell, listener + IDLE);
      await running.type("\x1a", /prompt>/);
      await running.type("kill %1; kill -CONT %1\n", /prompt>/);
      await running.becomes(/Z/);
      expect(await running.isAsAtPrompt()).toBe(true);
    });
  }
});

test("after SIGSTOP, when bash has set the terminal for itself, fg makes it raw again", async () => {
  await using running = await job(["bash", "--norc"], IDLE.replace(READY, `T.rawMode(0); ${READY}`));
  process.kill(running.pid, "SIGSTOP");
  await running.shows(/prompt>/);
  expect(await running.isAsAtPrompt()).toBe(true);
  await running.type("fg\n");
  await running.goesRaw();
});
