import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { BUN, ROOT, run, runScript } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";

/** Uses both kinds of thread. */
const visit = (path) => `{
  const { SerialPort } = await import("${ROOT}/src/index.ts");
  await using port = await SerialPort.open("${path}", { baudRate: 300 });
  await port.sendBreak(1);
}`;

/** `held()` counts threads, and the descriptors that threads and epoll sets have. Bun frees a thread's a moment later. */
const COUNTING = `
  const fs = require("node:fs");
  const count = (folder, read, pattern) => fs.readdirSync(folder).filter((name) => {
    try { return pattern.test(read(folder + name)); } catch { return false; }
  }).length;
  const held = () => count("/proc/self/fd/", fs.readlinkSync, /eventpoll|eventfd/) +
    count("/proc/self/task/", (task) => fs.readFileSync(task + "/comm", "utf8"), /^Worker/);
  async function leftSince(before) {
    for (const end = Date.now() + 20_000; held() > before && Date.now() < end; ) await Bun.sleep(5);
    return "left " + Math.max(held() - before, 0);
  }`;

test("nothing is left after the last close, and a port can be opened again", async () => {
  using far = farEnd();
  const result = await runScript(`${COUNTING}
    const before = held() + process.listenerCount("exit");
    ${visit(far.path).repeat(2)}
    console.log(await leftSince(before - process.listenerCount("exit")));`);
  expect(result).toEqual({ stdout: "left 0\n", stderr: "", exitCode: 0 });
});

test("nothing is left of a Worker that closed its port and was terminated", async () => {
  using far = farEnd();
  const inner = `${visit(far.path)} setInterval(() => {}, 1000); postMessage(0);`;
  const result = await runScript(`${COUNTING}
    const before = held();
    const worker = new Worker(URL.createObjectURL(new Blob([${JSON.stringify(inner)}])));
    await new Promise((resolve) => (worker.onmessage = resolve));
    worker.terminate();
    console.log(await leftSince(before));`);
  expect(result).toEqual({ stdout: "left 0\n", stderr: "", exitCode: 0 });
});

test("nothing is left of an earlier file under bun test --isolate", async () => {
  using far = farEnd();
  using folder = scratchFolder();
  // Whichever file runs first notes the count.
  const source = `${COUNTING}
    require("bun:test").test("visit", async () => {
      if (!fs.existsSync("before")) fs.writeFileSync("before", String(held()));
      console.log(await leftSince(Number(fs.readFileSync("before", "utf8"))));
      ${visit(far.path)}
    });`;
  for (const name of "ab") writeFileSync(`${folder.path}/${name}.test.js`, source);
  const { stdout, exitCode } = await run([BUN, "test", "--isolate", "--timeout=50000"], { cwd: folder.path });
  expect([stdout.match(/left \d+/g), exitCode]).toEqual([["left 0", "left 0"], 0]);
});

test("a thread that cannot start is EAGAIN, and ports work once one can", async () => {
  using far = farEnd();
  // Root is exempt from the limit on threads, so this throws what Bun throws at that limit.
  const result = await runScript(`${COUNTING}
    import { SerialPort } from "bun-termios";
    async function withoutThreads(call) {
      const { Worker } = globalThis;
      globalThis.Worker = function () { throw new TypeError("Failed to spawn worker thread"); };
      await call().catch(({ name, code }) => console.log(name, code));
      globalThis.Worker = Worker;
    }
    const before = held();
    const open = () => SerialPort.open("${far.path}", { baudRate: 300 });
    await withoutThreads(open);
    const port = await open();
    await withoutThreads(() => port.sendBreak(1));
    await port.sendBreak(1);
    await port.close();
    console.log(await leftSince(before));`);
  expect(result).toEqual({
    stdout: "TermiosError EAGAIN\nTermiosError EAGAIN\nleft 0\n",
    stderr: "",
    exitCode: 0,
  });
});
