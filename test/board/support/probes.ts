// Views of a port that share no code with the package. They take a descriptor: an open would raise DTR and RTS.
import { expect } from "bun:test";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setNonBlocking } from "../../support/pty.js";

function runOn(fd: number, command: string[]) {
  const { exitCode, stdout, stderr } = Bun.spawnSync(command, { stdin: fd });
  // Bun clears O_NONBLOCK on what it hands to a child.
  setNonBlocking(fd);
  if (exitCode !== 0) throw new Error(`${command.join(" ")}: ${stderr}`);
  return stdout.toString().trim();
}

/** GNU stty's output, word by word. */
export function stty(fd: number, ...settings: string[]) {
  return runOn(fd, ["stty", ...settings]).split(/[\s;]+/);
}

/** What a Python expression comes to, with the port as descriptor 0. */
export function python(fd: number, expression: string) {
  const source = `from fcntl import ioctl; from struct import pack, unpack; from termios import *; print(${expression})`;
  return runOn(fd, ["python3", "-S", "-c", source]);
}

/** Wires a 16550A's outputs to its inputs: TX to RX, RTS to CTS, DTR to DSR, OUT1 to RI and OUT2 to DCD. */
export function loopBack(fd: number, on = true) {
  python(fd, `ioctl(0, ${on ? "TIOCMBIS" : "TIOCMBIC"}, pack("i", 0x8000))`);
}

/** How many descriptors of this process are open on a device, gone or not. */
export function descriptorsOn(path: string) {
  return readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(path);
    } catch {
      return false;
    }
  }).length;
}

/** Runs an action, and tells how long it took and the longest that the event loop stood still meanwhile. */
export async function timed(action) {
  const started = performance.now();
  let [lastTick, longestStall] = [started, 0];
  const tick = () => {
    longestStall = Math.max(longestStall, performance.now() - lastTick);
    lastTick = performance.now();
  };
  const ticker = setInterval(tick, 10);
  const result = await action().finally(() => clearInterval(ticker));
  tick();
  return { result, elapsed: performance.now() - started, longestStall };
}

/**
 * For a check of a measured time. A busy host can spoil any one measurement, while a fault in the package
 * spoils them all. So the check passes if one of its attempts does.
 */
export async function bestOf(attempts: number, check) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await check(attempt);
    } catch (error) {
      if (attempt === attempts - 1) throw error;
      console.warn(`Measuring again, after: ${error.message}`);
    }
  }
}

/** Checks that this process has a second in which it uses less than a third of a core. */
export function expectIdle() {
  return bestOf(10, async () => {
    const [before, start] = [process.cpuUsage(), performance.now()];
    await Bun.sleep(1000);
    const { user, system } = process.cpuUsage(before);
    expect((user + system) / 1000 / (performance.now() - start)).toBeLessThan(1 / 3);
  });
}

/**
 * Checks that the event loop never sleeps in a call on a device during an action. The limit is just under the
 * shortest time that a driver waits for its chip, which is pl2303's 100 ms. Use it inside `bestOf`.
 */
export async function expectNoSleep(action) {
  const script = `${import.meta.dir}/sleep-watch.py`;
  await using watcher = Bun.spawn(["python3", "-S", script, String(process.pid)], { stdin: "pipe" });
  const lines = createInterface(Readable.from(watcher.stdout))[Symbol.asyncIterator]();
  await lines.next();
  await action();
  watcher.stdin.end();
  const [, milliseconds, call] = /^(\d+) (.*)$/.exec((await lines.next()).value);
  expect(Number(milliseconds), call).toBeLessThan(80);
}

/** How often the event loop's thread has gone to sleep, and so how often something has woken it. */
export function wakeUps() {
  return Number(/^voluntary_ctxt_switches:(.*)/m.exec(readFileSync("/proc/thread-self/status", "utf8"))[1]);
}
