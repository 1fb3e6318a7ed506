// Job control needs a shell, so Ctrl-Z, bg and fg are in test/interop/job-control.test.ts.
import { expect } from "bun:test";
import { BUN, ROOT } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { stty } from "../../support/tty-state.js";
import { until } from "../../support/wait.js";

const test = needs("stty");
const IDLE = "setInterval(() => {}, 1000);";

/** A program on a pty. Its output is a pipe, as Bun would otherwise restore the terminal for some signals. */
async function started(source: string, { shell = "", flags = [] } = {}) {
  const far = farEnd();
  const before = await stty(far.path, "-g");
  const program = `import { readSync, writeSync } from "node:fs"; import { rawMode } from "bun-termios/termios";
    const say = (text) => writeSync(1, text); ${source}`;
  const child = Bun.spawn(
    ["sh", "-c", `ulimit -c 0; ${shell} exec "$@" 2>&1`, "sh", BUN, ...flags, "-e", program],
    {
      cwd: ROOT,
      stdin: far.slave,
      stdout: "pipe",
    },
  );
  let output = "";
  void (async () => {
    for await (const chunk of child.stdout) output += Buffer.from(chunk);
  })();
  const says = (text) => until(() => output.includes(text), `"${text}"`);
  const isRestored = async () => (await stty(far.path, "-g")) === before;
  await says("ready");
  expect(await isRestored()).toBe(false);
  return {
    child,
    says,
    isRestored,
    async end(signal) {
      child.kill(signal);
      await child.exited;
      return [child.signalCode ?? child.exitCode, await isRestored()];
    },
    [Symbol.dispose]() {
      child.kill("SIGKILL");
      far.hangUp();
    },
  };
}

for (const [signal, state, work] of [
  ["SIGTERM", "idle", IDLE],
  ["SIGHUP", "blocked in a read", "readSync(0, Buffer.alloc(1));"],
  ["SIGINT", "never at its event loop", "for (;;) Bun.sleepSync(5);"],
  ["SIGQUIT", "in raw mode twice over", `rawMode(0); ${IDLE}`],
]) {
  test(`a program that is ${state} dies of ${signal}, with the terminal restored`, async () => {
    using program = await started(`rawMode(0); say("ready"); ${work}`);
    expect(await program.end(signal)).toEqual([signal, true]);
  });
}

test("a program's own listeners run once with the terminal still raw, and a later signal is fatal", async () => {
  using program = await started(`
    process.once("SIGTERM", () => say("term"));
    rawMode(0);
    process.once("SIGHUP", () => say("hup"));
    process.on("SIGINT", function again() { process.off("SIGINT", again); process.kill(process.pid, "SIGTERM"); });
    say("ready"); ${IDLE}`);
  for (const name of ["term", "hup"]) {
    program.child.kill(`SIG${name.toUpperCase()}`);
    await program.says(name);
    expect(await program.isRestored()).toBe(false);
  }
  expect(await program.end("SIGINT")).toEqual(["SIGTERM", true]);
});

test("once a listener has gone, the signal is ours again", async () => {
  using program = await started(`
    rawMode(0);
    process.once("SIGHUP", () => setTimeout(say, 250, "gone"));
    say("ready"); ${IDLE}`);
  program.child.kill("SIGHUP");
  await program.says("gone");
  expect(await program.end("SIGHUP")).toEqual(["SIGHUP", true]);
});

test("a second copy of the package, as after a reload by --hot, shares the handler", async () => {
  using program = await started(`
    rawMode(0);
    for (const file in require.cache) if (file.includes("/src/")) delete require.cache[file];
    const again = await import("bun-termios/termios");
    again.rawMode(0);
    setTimeout(say, 250, again.rawMode === rawMode ? "ready" : "ready anew"); ${IDLE}`);
  await program.says("anew");
  expect(await program.end("SIGTERM")).toEqual(["SIGTERM", true]);
});

test("a signal that was ignored, as under nohup, stays ignored", async () => {
  const source = `rawMode(0); process.kill(process.pid, "SIGHUP"); say("ready"); ${IDLE}`;
  using program = await started(source, { shell: "trap '' HUP;" });
  expect(await program.end("SIGTERM")).toEqual(["SIGTERM", true]);
});

test("after restore, no handler or listener of ours is left", async () => {
  using program = await started(`
    const state = () => /SigCgt.*/.exec(require("node:fs").readFileSync("/proc/self/status", "utf8")) + process.eventNames() + process.kill;
    const before = state();
    rawMode(0).restore();
    say(state() === before ? "same" : before + state());
    rawMode(0); say("ready"); ${IDLE}`);
  await program.says("same");
  expect(await program.end("SIGHUP")).toEqual(["SIGHUP", true]);
});

test("a SIGCONT in the middle of restore does not make the terminal raw again", async () => {
  using program = await started(`
    import { ICANON, tcgetattr } from "bun-termios/termios";
    const mode = rawMode(0);
    process.once("SIGHUP", () => {
      mode.restore();
      for (let turn = 0; turn < 300 && tcgetattr(0).lflag & ICANON; turn++) rawMode(0).restore();
      say("done");
    });
    say("ready"); ${IDLE}`);
  const storm = "while kill -CONT $0; do :; done 2>/dev/null";
  // Bounded, since on a slow machine the program does little else for as long as it lasts.
  await using _storm = Bun.spawn(["sh", "-c", storm, String(program.child.pid)], { timeout: 3000 });
  program.child.kill("SIGHUP");
  await program.says("done");
  expect(await program.isRestored()).toBe(true);
});

test("a fatal signal in a burst of stops and continues finds the terminal restored", async () => {
  using program = await started(`rawMode(0); say("ready"); ${IDLE}`);
  const burst = `for n in $(seq 300); do kill -TSTP $0; kill -CONT $0; done; kill -TERM $0
    while kill -CONT $0; do sleep 0.01; done 2>/dev/null`;
  await using _burst = Bun.spawn(["sh", "-c", burst, String(program.child.pid)]);
  await program.child.exited;
  expect([program.child.signalCode, await program.isRestored()]).toEqual(["SIGTERM", true]);
});

test("the handler blocks every signal, so that none finds the terminal half restored", async () => {
  using program = await started(`
    import { dlopen } from "bun:ffi";
    import { abi, LIBC } from "./src/sys/target.js";
    rawMode(0);
    const { sigaction, sigismember } = dlopen(LIBC, {
      sigaction: { args: ["i32", "ptr", "ptr"] },
      sigismember: { args: ["ptr", "i32"], returns: "i32" },
    }).symbols;
    const action = Buffer.alloc(abi.structs.sigaction.size);
    const mask = action.subarray(abi.structs.sigaction.fields.sa_mask.offset);
    const signals = ["SIGTERM", "SIGTSTP", "SIGCONT"].map((name) => abi.signals[name]);
    const blocked = signals.flatMap((one) => (sigaction(one, null, action), signals.map((other) => sigismember(mask, other))));
    say("ready " + blocked.join("")); ${IDLE}`);
  await program.says("ready 111111111");
});

test("where Bun may not compile C, raw mode works and says what is lost", async () => {
  const source = `rawMode(0); process.on("SIGTERM", () => process.exit(3)); say("ready"); ${IDLE}`;
  using program = await started(source, { flags: ["--no-addons"] });
  // Bun 1.4.0 compiles C under that flag too.
  if (Bun.version !== "1.4.0") await program.says("rawMode cannot restore the terminal if a signal");
  expect(await program.end("SIGTERM")).toEqual([3, true]);
});
