// The programs of docs/termios.md, as the page prints them, on the controlling terminal of a new session.
import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tcgetpgrp } from "bun-termios/termios";
import { BUN, ROOT } from "../support/bun.js";
import { farEnd } from "../support/pty.js";
import { scratchFolder } from "../support/scratch.js";
import { needs } from "../support/tools.js";
import { stty, sttyWords } from "../support/tty-state.js";
import { until } from "../support/wait.js";
import { blocks } from "./docs/pages.js";

const test = needs("setsid", "stty");

async function recipe(anchor: string, env = {}) {
  const { body, output } = blocks.find(({ section }) => section === `docs/termios.md#${anchor}`);
  const far = farEnd();
  const before = await stty(far.path, "-g");
  // Through a pipe, or Bun would do some of the restoring itself. The shell outlives a Ctrl-C to report on it.
  const line = 'trap : INT; { trap : INT; "$0" -e "$1"; echo "exit $?"; } | (trap "" INT; cat); read _';
  const child = Bun.spawn(["setsid", "--ctty", "sh", "-c", line, BUN, body], {
    cwd: ROOT,
    stdio: [far.slave, far.slave, far.slave],
    env: { ...process.env, PS1: "prompt>", ...env },
  });
  let [screen, whole] = ["", ""];
  const shows = (text) =>
    until(() => {
      const more = far.poll();
      screen += more;
      whole += more;
      return screen.includes(text);
    }, text).catch(() => expect(screen).toContain(text));
  return {
    far,
    shows,
    screen: () => screen,
    /** The lines on the screen since the start, and those that the page shows. */
    lines: () => whole.trim().split(/ *\r?\n/),
    pageLines: output?.trim().split("\n"),
    goesRaw: () => until(async () => (await sttyWords(far.path)).includes("-icanon")),
    async type(keys, expected) {
      screen = "";
      await far.send(keys);
      await shows(expected);
    },
    isRestored: async () => (await stty(far.path, "-g")) === before,
    async [Symbol.asyncDispose]() {
      far.hangUp();
      child.kill("SIGKILL");
      await child.exited;
    },
  };
}

test("a password can be edited and is not shown", async () => {
  await using program = await recipe("turn-off-echo-for-a-password");
  await program.shows("Password:");
  await program.type("sesamo\x7fe\r", "exit 0");
  expect(program.screen().trim()).toBe("That was 6 characters.\r\nexit 0");
  expect(program.lines()).toEqual([...program.pageLines, "exit 0"]);
  expect(await program.isRestored()).toBe(true);
});

test("Ctrl-C at the password prompt turns echo back on", async () => {
  await using program = await recipe("turn-off-echo-for-a-password");
  await program.shows("Password:");
  await program.type("ses\x03", "exit 130");
  expect(await program.isRestored()).toBe(true);
});

test("the key loop gives keys and sizes", async () => {
  await using program = await recipe("read-the-keyboard-key-by-key");
  await program.goesRaw();
  await program.type("\x03", "03\r\n");
  await stty(program.far.path, "cols", "132");
  await program.shows("132 columns");
  await program.type("a", "61\r\n");
  await program.type("q", "exit 0");
  expect(program.lines()).toEqual([...program.pageLines, "exit 0"]);
  expect(await program.isRestored()).toBe(true);
});

test("the editor gets every key, on a terminal that is not raw", async () => {
  using folder = scratchFolder();
  const [editor, saved] = [join(folder.path, "editor"), join(folder.path, "saved")];
  const script = `#!/bin/sh\necho editing\nwhile read line; do echo "$line" >>${saved}; echo "got $line."; done\n`;
  writeFileSync(editor, script, { mode: 0o755 });
  await using program = await recipe("start-an-editor-from-raw-mode", { EDITOR: editor });
  await program.shows("Press e");
  await program.type("e", "editing");
  expect(await program.isRestored()).toBe(true);
  const lines = Array.from({ length: 20 }, (_, index) => `line ${index}`);
  for (const line of lines) await program.type(`${line}\r`, `got ${line}.`);
  await program.type("\x04", "Press e");
  expect(readFileSync(saved, "utf8")).toBe(`${lines.join("\n")}\n`);
  await program.type("q", "exit 0");
  expect(await program.isRestored()).toBe(true);
});

test("the shell in a pty has job control", async () => {
  await using program = await recipe("run-a-shell-in-a-pty");
  await program.shows("prompt>");
  const ours = tcgetpgrp(program.far.master);
  await program.type("sh -c 'echo job $((6 * 7)); exec sleep 100'\r", "job 42");
  await program.type("\x1a", "prompt>");
  await program.type("jobs\r", "Stopped");
  expect(tcgetpgrp(program.far.master)).toBe(ours);
  await program.type("kill -KILL %1; fg; exit $((1 + 2))\r", "exit 3");
  expect(await program.isRestored()).toBe(true);
});
