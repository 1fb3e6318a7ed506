// Views of a port that share no code with the package. They take a descriptor: an open would raise DTR and RTS.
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

/** The share of one core that this process uses over two seconds in which it has nothing to do. */
export async function idleLoad() {
  const before = process.cpuUsage();
  await Bun.sleep(2000);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 2e6;
}

/**
 * Runs an action, and tells the longest that the event loop slept in a call on a device, and in which.
 * It asks the kernel, so unlike `timed` this sees a tenth of a second even on a busy machine.
 */
export async function longestSleep(action) {
  const script = `${import.meta.dir}/sleep-watch.py`;
  await using watcher = Bun.spawn(["python3", "-S", script, String(process.pid)], { stdin: "pipe" });
  const lines = createInterface(Readable.from(watcher.stdout))[Symbol.asyncIterator]();
  await lines.next();
  await action();
  watcher.stdin.end();
  const [, milliseconds, call] = /^(\d+) (.*)$/.exec((await lines.next()).value);
  return { milliseconds: Number(milliseconds), call };
}

/** How often the event loop's thread has gone to sleep, and so how often something has woken it. */
export function wakeUps() {
  return Number(/^voluntary_ctxt_switches:(.*)/m.exec(readFileSync("/proc/thread-self/status", "utf8"))[1]);
}
