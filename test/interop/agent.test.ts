import { afterAll, beforeAll, expect, test } from "bun:test";
import {
  closeSync,
  constants,
  cpSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BUN, ROOT, run } from "../support/bun.js";
import { farEnd, orZero } from "../support/pty.js";
import { needs } from "../support/tools.js";
import { until } from "../support/wait.js";

const folder = mkdtempSync(join(tmpdir(), "agent-"));
const binary = join(folder, "serial-agent");
const link = (name) => join(folder, `tty-${name}`);
const profile = (name, more = "") => `[ports.${name}]\ndevice = "${link(name)}"\nbaudRate = 9600\n${more}\n`;

// Built from a copy, as a user would, whose embedded file names only a pty of ours. The copy is then removed.
beforeAll(async () => {
  const project = join(folder, "project");
  cpSync(join(ROOT, "examples/agent"), project, { recursive: true });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/bun-termios"));
  writeFileSync(join(project, "ports.toml"), profile("embedded"));
  const [, flags] = /^bun (build .*) --outfile/m.exec(readFileSync(join(project, "README.md"), "utf8"));
  const native = flags.split(" ").filter((flag) => !flag.startsWith("--target"));
  expect(await run([BUN, ...native, "--outfile", binary], { cwd: project })).toMatchObject({ exitCode: 0 });
  rmSync(project, { recursive: true });
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function plugIn(name) {
  const far = farEnd();
  rmSync(link(name), { force: true });
  symlinkSync(far.path, link(name));
  const unplug = () => {
    rmSync(link(name), { force: true });
    far.hangUp();
  };
  return { send: far.send, unplug, [Symbol.dispose]: unplug };
}

function save(text) {
  writeFileSync(join(folder, "given.toml"), text);
  return "given.toml";
}

function start(...args) {
  const child = Bun.spawn([binary, ...args], { cwd: folder, env: {}, stdout: "pipe", stderr: "pipe" });
  let output = "";
  const reading = (async () => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) output += text;
  })();
  let errors = "";
  const complaining = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) errors += text;
  })();
  const records = (port) =>
    output
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter((record) => record.port === port);
  const story = (port) => records(port).map(({ event, line }) => line ?? event);
  return {
    records,
    reload: () => child.kill("SIGHUP"),
    errors: () => errors,
    story,
    reaches: (port, step) => until(() => story(port).at(-1) === step, `${step} on ${port}`),
    async end(signal?) {
      if (signal) child.kill(signal);
      await Promise.all([reading, complaining]);
      return { exitCode: await child.exited, stderr: errors };
    },
    [Symbol.dispose]: () => child.kill("SIGKILL"),
  };
}

test("with no argument it uses the embedded file", async () => {
  using device = plugIn("embedded");
  using agent = start();
  await agent.reaches("embedded", "open");
  await device.send('21.5 °C "ok"\r\n');
  await agent.reaches("embedded", '21.5 °C "ok"');
  expect(Date.parse(agent.records("embedded")[1].time)).toBeGreaterThan(0);
  expect(await agent.end("SIGINT")).toEqual({ exitCode: 0, stderr: "" });
});

test("several ports, one late, one replugged and one never there, until SIGTERM", async () => {
  using first = plugIn("a");
  using agent = start(save(`[ports.base]\n${profile("a")}${profile("late")}${profile("never")}`));
  await agent.reaches("a", "open");
  await first.send("one\nhalf");
  await agent.reaches("a", "one");
  first.unplug();
  await agent.reaches("a", "disconnect");

  await agent.reaches("late", "waiting");
  using late = plugIn("late");
  await agent.reaches("late", "open");
  await late.send("hello\n");
  await agent.reaches("late", "hello");

  using second = plugIn("a");
  await agent.reaches("a", "reconnect");
  await second.send("two\n");
  await agent.reaches("a", "two");

  expect(await agent.end("SIGTERM")).toEqual({ exitCode: 0, stderr: "" });
  expect(agent.story("a")).toEqual(["open", "one", "disconnect", "reconnect", "two", "close"]);
  expect(agent.story("late")).toEqual(["waiting", "open", "hello", "close"]);
  expect(agent.records("never")).toMatchObject([{ event: "waiting", code: "ENOENT" }, { event: "close" }]);
  expect(agent.story("base")).toEqual([]);
});

test("SIGHUP restarts what has changed, and a bad file changes nothing", async () => {
  using a = plugIn("a");
  using b = plugIn("b");
  using _c = plugIn("c");
  using agent = start(save(profile("a") + profile("b")));
  await agent.reaches("a", "open");
  await agent.reaches("b", "open");
  await a.send("half ");

  save(profile("a", "stopBits = 3"));
  agent.reload();
  await until(() => agent.errors().includes("given.toml:4: ports.a.stopBits"));
  await b.send("still here\n");
  await agent.reaches("b", "still here");

  save(profile("a") + profile("b", "stopBits = 2") + profile("c"));
  agent.reload();
  await agent.reaches("b", "open");
  await agent.reaches("c", "open");
  await a.send("a line\n");
  await agent.reaches("a", "half a line");
  expect((await agent.end("SIGTERM")).exitCode).toBe(0);
  expect(agent.story("a")).toEqual(["open", "half a line", "close"]);
  expect(agent.story("b")).toEqual(["open", "still here", "close", "open", "close"]);
});

test("a device that stays away for giveUpAfter ends with ERR_DISCONNECTED", async () => {
  using device = plugIn("a");
  using agent = start(save(profile("a", "reconnect = { giveUpAfter = 1 }")));
  await agent.reaches("a", "open");
  device.unplug();
  expect((await agent.end()).exitCode).toBe(1);
  expect(agent.story("a")).toEqual(["open", "disconnect", "error", "close"]);
  expect(agent.records("a")[2].code).toBe("ERR_DISCONNECTED");
});

test("a line that is too long costs that line only", async () => {
  using device = plugIn("a");
  using agent = start(save(profile("a")));
  await agent.reaches("a", "open");
  await device.send(`${"x".repeat(100_000)}\nnext\n`);
  await agent.reaches("a", "next");
  expect(agent.story("a")).toEqual(["open", "error", "next"]);
});

test("it exits with 1 once every port has failed for good", async () => {
  using _ = plugIn("a");
  using agent = start(save(profile("a", 'parity = "even"')));
  expect((await agent.end()).exitCode).toBe(1);
  expect(agent.records("a").at(-2)).toMatchObject({ event: "error", code: "ERR_SETTINGS_REFUSED" });
});

test("output that nobody reads holds back the port, and does not keep it from stopping", async () => {
  using far = farEnd();
  const fifo = join(folder, "unread");
  await run(["mkfifo", fifo]);
  const stdout = openSync(fifo, "r+");
  const probe = openSync(fifo, constants.O_WRONLY | constants.O_NONBLOCK);
  const file = save(`[ports.a]\ndevice = "${far.path}"\nbaudRate = 9600\n`);
  const child = Bun.spawn([binary, file], { cwd: folder, stdout });
  try {
    await until(async () => (await run(["stty", "-F", far.path, "speed"])).stdout.trim() !== "38400");
    const lines = Buffer.from(`${"x".repeat(99)}\n`.repeat(40));
    let refusals = 0;
    await until(() => {
      refusals = far.offer(lines) === 0 ? refusals + 1 : 0;
      // An agent that is merely slow takes no input either, but then the pipe has room.
      if (refusals === 300 && orZero(() => writeSync(probe, Buffer.alloc(4096))) > 0) refusals = 0;
      return refusals === 300;
    }, "the port to stop taking input");
    child.kill("SIGTERM");
    expect(await child.exited).toBe(1);
  } finally {
    child.kill("SIGKILL");
    for (const fd of [stdout, probe]) closeSync(fd);
  }
});

test("a wrong file is status 78, with the place", async () => {
  using agent = start(save(profile("a", 'parity = "evn"')));
  expect(await agent.end()).toEqual({
    exitCode: 78,
    stderr: expect.stringContaining("given.toml:4: ports.a.parity"),
  });
});

test("the example's own file loads", async () => {
  const { loadProfiles } = await import("bun-termios/profiles");
  expect((await loadProfiles(join(ROOT, "examples/agent/ports.toml"))).names).toEqual(["gps", "sensor"]);
});

needs("systemd-analyze")("systemd accepts the unit", async () => {
  const unit = join(folder, "serial-agent.service");
  const text = readFileSync(join(ROOT, "examples/agent/serial-agent.service"), "utf8");
  writeFileSync(unit, text.replace("/usr/local/bin/serial-agent", binary));
  const { exitCode, stderr } = await run(["systemd-analyze", "verify", unit]);
  expect(stderr).not.toContain("serial-agent");
  expect(exitCode).toBe(0);
});
