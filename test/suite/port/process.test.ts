// How ports behave towards the process that holds them.
import { expect, jest, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { BUN, ROOT, runScript, runScriptWithDescriptors } from "../../support/bun.js";
import { connected, farEnd } from "../../support/pty.js";
import { isPending, until } from "../../support/wait.js";

const opening = (path) => `import { SerialPort } from "bun-termios";
  const port = await SerialPort.open("${path}", { baudRate: 300 });`;

test("a pending read keeps the process alive, and an idle port does not", async () => {
  using far = farEnd();
  // A timer without a reference fires only while something else keeps the process alive.
  const child = runScript(`${opening(far.path)} port.readLine().then(console.log);
    setTimeout(() => port.write("?"), 20).unref();`);
  await far.receive(1);
  expect(await isPending(child)).toBe(true);
  await far.send("bye\n");
  expect(await child).toEqual({ stdout: "bye\n", stderr: "", exitCode: 0 });
});

test("a pending write keeps it alive too", async () => {
  using far = farEnd();
  const child = runScript(`${opening(far.path)} port.write(new Uint8Array(500_000));`);
  expect((await far.receive(500_000)).length).toBe(500_000);
  expect((await child).exitCode).toBe(0);
});

test("handing the descriptor to a child does not make the port block", async () => {
  using far = farEnd();
  const source = `${opening(far.path)}
    for (const call of [() => port.read({ timeout: 1 }), () => port.write(new Uint8Array(1e6), { timeout: 1 })]) {
      Bun.spawnSync(["true"], { stdin: port.fd });
      await call().catch((error) => console.log(error.code));
    }`;
  expect((await runScript(source, { timeout: 25_000 })).stdout).toBe("ETIMEDOUT\nETIMEDOUT\n");
});

test("signals do not disturb a transfer", async () => {
  using far = farEnd();
  const source = `process.on("SIGUSR2", () => {}); ${opening(far.path)}
    await port.write("?"); await port.write(await port.readExactly(100_000)); await port.sendBreak(20); await port.drain();`;
  const child = Bun.spawn([BUN, "-e", source], { cwd: ROOT });
  await far.receive(1);
  const storm = setInterval(() => child.kill("SIGUSR2"), 1);
  const data = Buffer.alloc(100_000, "signal");
  await far.send(data);
  const echoed = await far.receive(data.length).finally(() => clearInterval(storm));
  expect([data.equals(echoed), await child.exited]).toEqual([true, 0]);
});

test("a session leader does not get the port as its terminal, and so outlives a hangup", async () => {
  using far = farEnd();
  const source = `${opening(far.path)} await port.write("?"); console.log((await port.read().catch((error) => error)).code);`;
  const child = runScript(source, { detached: true });
  await far.receive(1);
  far.hangUp();
  expect(await child).toMatchObject({ stdout: "ERR_DISCONNECTED\n", exitCode: 0 });
});

test.each([
  ["ends", "await port.close();", ""],
  ["ends without closing", "", ""],
  ["is terminated", "await port.close(); setInterval(() => {}, 1000);", "worker.terminate();"],
])("a port works in a Worker that %s, and leaves no thread", async (_, ending, stopping) => {
  using far = farEnd();
  const inner = `const { SerialPort } = await import("${ROOT}/src/index.ts");
    const port = await SerialPort.open("${far.path}", { baudRate: 300 });
    await port.write("?"); const line = await port.readLine(); ${ending} postMessage(line);`;
  const child = runScript(`
    const fs = require("node:fs");
    const worker = new Worker(URL.createObjectURL(new Blob([${JSON.stringify(inner)}])));
    worker.onmessage = ({ data }) => { console.log(data); ${stopping} };
    await new Promise((resolve) => worker.addEventListener("close", resolve));
    const read = (path, how) => { try { return how(path, "utf8"); } catch { return ""; } };
    const threads = () => fs.readdirSync("/proc/self/task").filter((id) => read("/proc/self/task/" + id + "/comm", fs.readFileSync).startsWith("Worker"));
    for (let turn = 0; threads().length > 0 && turn < 1000; turn++) await Bun.sleep(10);
    const ports = fs.readdirSync("/proc/self/fd").filter((fd) => read("/proc/self/fd/" + fd, fs.readlinkSync) === "${far.path}");
    console.log(threads().length + " " + ports.length);`);
  await far.receive(1);
  await far.send("from afar\n");
  expect(await child).toEqual({ stdout: "from afar\n0 0\n", stderr: "", exitCode: 0 });
});

test("Workers that come and go leave no descriptors", async () => {
  using far = farEnd();
  const inner = `const { SerialPort } = await import("${ROOT}/src/index.ts");
    await (await SerialPort.open("${far.path}", { baudRate: 300 })).close();`;
  const { stdout } = await runScript(`
    const url = URL.createObjectURL(new Blob([${JSON.stringify(inner)}]));
    const count = () => require("node:fs").readdirSync("/proc/self/fd").length;
    const visit = () => new Promise((resolve) => new Worker(url).addEventListener("close", resolve));
    await visit();
    const before = count();
    for (let turn = 0; turn < 4; turn++) await visit();
    for (let turn = 0; count() > before && turn < 500; turn++) await Bun.sleep(10);
    console.log(String(Math.max(count() - before, 0)));`);
  expect(stdout).toBe("0\n");
});

test("a port leaves no timer for fake timers to run", async () => {
  jest.useFakeTimers();
  try {
    await using rig = await connected();
    const reading = rig.port.read();
    expect(jest.getTimerCount()).toBe(0);
    rig.far.offer(Buffer.from("x"));
    await reading;
  } finally {
    jest.useRealTimers();
  }
});

test("dozens of waiting ports take no thread each, and leave file I/O free", async () => {
  const workers = () => readdirSync("/proc/self/task").length;
  await using first = await connected();
  await first.far.send("x");
  await first.port.read();
  const before = workers();
  const rigs = await Promise.all(Array.from({ length: 48 }, () => connected()));
  const reads = rigs.map(({ port }) => port.readLine());
  expect(await Bun.file(import.meta.path).text()).toContain("dozens");
  expect(workers() - before).toBeLessThan(12);
  for (const [index, { far }] of rigs.entries()) await far.send(`${index}\n`);
  expect(await Promise.all(reads)).toEqual(rigs.map((_, index) => String(index)));
  await Promise.all(rigs.map((rig) => rig[Symbol.asyncDispose]()));
});

test("neither a waiting port nor a hung-up one makes a system call", async () => {
  using waiting = farEnd();
  using gone = farEnd();
  const source = `${opening(waiting.path)} const other = await SerialPort.open("${gone.path}", { baudRate: 300 });
    await other.write("?"); await other.read().catch(() => {}); await port.write("!"); await port.read();`;
  const child = Bun.spawn([BUN, "-e", source], { cwd: ROOT });
  await gone.receive(1);
  gone.hangUp();
  await waiting.receive(1);
  // Runs, sleeps and wake-ups of the main thread all show here.
  const activity = () =>
    readFileSync(`/proc/${child.pid}/status`, "utf8")
      .match(/^(State|voluntary_ctxt_switches).*/gm)
      .join();
  await until(async () => {
    const before = activity();
    await Bun.sleep(200);
    return before.includes("sleeping") && activity() === before;
  });
  await waiting.send("x");
  expect(await child.exited).toBe(0);
});

test("running out of descriptors is EMFILE, and ports work again afterwards", async () => {
  using far = farEnd();
  const source = `import { SerialPort } from "bun-termios"; import fs from "node:fs";
    const open = () => SerialPort.open("${far.path}", { baudRate: 300 });
    const hogs = [], codes = new Set();
    try { for (;;) hogs.push(fs.openSync("/dev/null")); } catch {}
    // One more free descriptor each time, so that every step of an open gets its turn to fail.
    for (;;) {
      let port;
      try { port = await open(); await port.read({ timeout: 100 }); } catch (error) { if (error.code === "ETIMEDOUT") break; codes.add(error.code); }
      finally { await port?.close(); }
      fs.closeSync(hogs.pop());
    }
    for (const fd of hogs) fs.closeSync(fd);
    const port = await open(); await port.write("?"); console.log([...codes].join(), await port.readLine());`;
  const child = runScriptWithDescriptors(128, source);
  await Promise.race([far.receive(1), child]);
  await far.send("fine\n");
  expect(await child).toEqual({ stdout: "EMFILE fine\n", stderr: "", exitCode: 0 });
});

test("of more ports at once than there are descriptors, those that fit open and the rest get EMFILE", async () => {
  using far = farEnd();
  const source = `import { SerialPort } from "bun-termios";
    const opens = Array.from({ length: 200 }, () => SerialPort.open("${far.path}", { baudRate: 300, lock: false }));
    const results = await Promise.allSettled(opens);
    await Promise.all(results.map(({ value }) => value?.close()));
    console.log([...new Set(results.map(({ reason }) => reason?.code ?? "open"))].sort().join());`;
  const child = await runScriptWithDescriptors(128, source);
  expect(child).toEqual({ stdout: "EMFILE,open\n", stderr: "", exitCode: 0 });
});

test("a break that finds no descriptors for its thread is EMFILE, and works afterwards", async () => {
  using far = farEnd();
  const source = `import { SerialPort } from "bun-termios"; import fs from "node:fs";
    await using port = await SerialPort.open("${far.path}", { baudRate: 300 });
    const attempt = () => port.sendBreak(1).then(() => "sent", (error) => error.code);
    const hogs = [];
    try { for (;;) hogs.push(fs.openSync("/dev/null")); } catch {}
    const starved = await attempt();
    for (const fd of hogs) fs.closeSync(fd);
    console.log(starved, await attempt());`;
  const child = await runScriptWithDescriptors(128, source);
  expect(child).toEqual({ stdout: "EMFILE sent\n", stderr: "", exitCode: 0 });
});

test("an unsupported system imports, and is told on first use", async () => {
  const { stdout } = await runScript(`Object.defineProperty(process, "arch", { value: "riscv64" });
    const { SerialPort } = await import("bun-termios"); const T = await import("bun-termios/termios");
    console.log((await SerialPort.open("/dev/null", { baudRate: 300 }).catch((error) => error)).message);
    try { T.tcgetattr(0); } catch (error) { console.log(error.code); }`);
  expect(stdout).toMatch(/does not run on linux riscv64.*\nERR_UNSUPPORTED\n/);
});
