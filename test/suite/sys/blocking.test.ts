import { expect, jest } from "bun:test";
import { closeSync, constants, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { runBlocking } from "../../../src/sys/blocking.js";
import { toCString } from "../../../src/sys/libc.js";
import { abi } from "../../../src/sys/target.js";
import { BUN, run } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { stty } from "../../support/tty-state.js";
import { isPending } from "../../support/wait.js";

const test = needs("mkfifo", "stty", "python3");

test("calls that are stuck in the kernel hold up no other, and an abort frees each", async () => {
  const folder = mkdtempSync(`${tmpdir()}/fifo-`);
  await run(["mkfifo", `${folder}/fifo`]);
  // Opening a FIFO waits for a writer, as a close waits for CTS.
  const open = `(path) => outcome(libc.open(path, ${constants.O_RDONLY}))`;
  const waitForWriter = (signal) =>
    runBlocking([["script", open, toCString(`${folder}/fifo`), new Uint8Array()]], signal);
  const controller = new AbortController();
  const aborted = [waitForWriter(controller.signal), waitForWriter(controller.signal)];
  const unaborted = waitForWriter(undefined);
  expect(await runBlocking([["close", 99_999]])).toBe(-abi.errno.EBADF);
  controller.abort();
  expect(await Promise.all(aborted)).toEqual([-abi.errno.EINTR, -abi.errno.EINTR]);
  expect(await isPending(unaborted)).toBe(true);
  closeSync(openSync(`${folder}/fifo`, "w"));
  closeSync(await unaborted);
  rmSync(folder, { recursive: true });
});

test("what C wrote comes back, and steps stop at the first failure", async () => {
  using far = farEnd();
  await stty(far.path, "rows", "7");
  const [first, second] = [Buffer.alloc(8), Buffer.alloc(8)];
  const size = (fd, into) => ["ioctl", fd, abi.ioctl.TIOCGWINSZ, into];
  expect(await runBlocking([size(far.slave, first), size(99_999, second), size(far.slave, second)])).toBe(
    -abi.errno.EBADF,
  );
  expect([first[0], second[0]]).toEqual([7, 0]);
});

const AN_HOUR = [["sleep", 3_600_000]];

test("a write takes the bytes as they were at the call, and tells how many the kernel took", async () => {
  using far = farEnd();
  const bytes = Buffer.from("--hello--");
  const written = runBlocking([["write", far.slave, bytes.subarray(2, 7)]]);
  bytes.fill(0);
  expect(await written).toBe(5);
  expect(await far.receiveText(5)).toBe("hello");
  expect(await runBlocking([["write", 99_999, bytes]])).toBe(-abi.errno.EBADF);
});

test("a sleep is never short, whether it is a fraction of a millisecond or several naps", async () => {
  await runBlocking([["sleep", 0]]);
  for (const milliseconds of [0.5, 120]) {
    const start = performance.now();
    expect(await runBlocking([["sleep", milliseconds]])).toBe(0);
    expect(performance.now() - start).toBeGreaterThanOrEqual(milliseconds);
  }
});

test("the pool grows, and aborts work, under fake timers and after them", async () => {
  const controller = new AbortController();
  const stuck = (signal) => Array.from({ length: 4 }, () => runBlocking(AN_HOUR, signal));
  jest.useFakeTimers();
  try {
    const sleeps = stuck(controller.signal);
    expect(await runBlocking([["sleep", 1]])).toBe(0);
    controller.abort();
    expect(new Set(await Promise.all(sleeps))).toEqual(new Set([-abi.errno.EINTR]));
  } finally {
    jest.useRealTimers();
  }
  const later = new AbortController();
  const sleeps = [...stuck(later.signal), runBlocking(AN_HOUR, later.signal)];
  expect(await runBlocking([["sleep", 1]])).toBe(0);
  later.abort();
  await Promise.all(sleeps);
});

test("an aborted call that is still queued settles without a helper, but a close is still made", async () => {
  const controller = new AbortController();
  const sleeps = Array.from({ length: 50 }, () => runBlocking(AN_HOUR, controller.signal));
  const closing = runBlocking([["close", 99_999]], controller.signal);
  controller.abort();
  const nextTurn = new Promise((resolve) => setImmediate(resolve, "late"));
  expect(await Promise.race([sleeps.at(-1), nextTurn])).toBe(-abi.errno.EINTR);
  expect(await closing).toBe(-abi.errno.EBADF);
  await Promise.all(sleeps);
});

test("a stuck call can be ended in a process that started with the wake signal blocked", async () => {
  const blockAll = `import os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, range(signal.SIGRTMIN, signal.SIGRTMAX + 1))
os.execvp(sys.argv[1], sys.argv[1:])`;
  // A pty that nobody reads fills up, and its descriptor blocks.
  const program = `
    import { read } from "node:fs";
    import { openpty } from "bun-termios/termios";
    import { runBlocking } from "./src/sys/blocking.js";
    const { master, slave } = openpty();
    const controller = new AbortController();
    const writing = runBlocking([["write", slave, new Uint8Array(1e6)]], controller.signal);
    await new Promise((arrived) => read(master, Buffer.alloc(1), arrived));
    controller.abort();
    console.log((await writing) < 1e6);
    process.exit();`;
  const { stdout, stderr } = await run(["python3", "-c", blockAll, BUN, "-e", program], { timeout: 20_000 });
  expect(stdout + stderr).toBe("true\n");
});
