import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { closeSync, constants, openSync, readSync, writeSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { run } from "../../../support/bun.js";
import { orZero } from "../../../support/pty.js";
import { stillPending, until } from "../../../support/wait.js";
import { workbench } from "../rig.js";

async function piped(bench, args = [], options = {}, before = []) {
  const device = bench.pty();
  const command = bench.start(["monitor", device.path, ...args], options, before);
  await command.says("Connected");
  return { device, ...command };
}

/** A real pipe, whose other end the test holds without blocking. */
async function fifo(bench, childDoes: "reads" | "writes") {
  const path = `${bench.cwd}/fifo`;
  await run(["mkfifo", path]);
  const ours = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  return { ours, theirs: openSync(path, childDoes === "reads" ? "r" : "w") };
}

/** Offers bytes until no more are taken for a while, and returns how many were. */
async function fill(offer: (bytes: Uint8Array) => number, data: Uint8Array) {
  let taken = 0;
  for (let refusals = 0; refusals < 20 && taken < data.length; ) {
    const count = offer(data.subarray(taken, taken + 65_536));
    taken += count;
    refusals = count === 0 ? refusals + 1 : 0;
    await Bun.sleep(count === 0 ? 10 : 0);
  }
  return taken;
}

test("every byte goes through unchanged, both ways at once, and into the log", async () => {
  await using bench = workbench();
  const { device, child, output, ended } = await piped(bench, ["--idle", "0", "--log", "log"]);
  const [out, back] = [randomBytes(200_000), randomBytes(200_000)];
  child.stdin.write(out);
  const [arrived] = await Promise.all([device.receive(out.length), device.send(back), child.stdin.flush()]);
  await until(() => output().length >= back.length);
  await child.stdin.end();
  expect(await ended()).toBe(0);
  expect(arrived.equals(out)).toBe(true);
  expect(output().equals(back)).toBe(true);
  expect(back.equals(await Bun.file(`${bench.cwd}/log`).bytes())).toBe(true);
});

test("a reply that comes after the input has ended is printed", async () => {
  await using bench = workbench();
  const { device, child, prints } = await piped(bench, ["--send-eol", "cr", "--idle", "forever"], {
    stdin: Buffer.from("AT\nATI\r\n"),
  });
  expect(await device.receiveText(7)).toBe("AT\rATI\r");
  expect(await stillPending(child.exited, 200)).toBe(true);
  await device.send("OK\r\n");
  await prints("OK\r\n");
});

test("silence ends it after a pipe, even an empty one, but not with /dev/null", async () => {
  await using bench = workbench();
  const listener = await piped(bench, [], { stdin: "ignore" });
  const asker = await piped(bench);
  await asker.child.stdin.end();
  expect(await asker.ended()).toBe(0);
  await listener.device.send("still here");
  await listener.prints("still here");
});

test("--duration ends it although the input stays open, and --quiet says nothing", async () => {
  await using bench = workbench();
  const command = bench.start(["monitor", bench.pty().path, "-q", "--duration", "50ms"]);
  expect(await command.ended()).toBe(0);
  expect(command.errors()).toBe("");
});

test("a slow reader holds the device back, loses nothing, and does not count as silence", async () => {
  await using bench = workbench();
  const { ours, theirs } = await fifo(bench, "writes");
  const { device, child, ended } = await piped(bench, ["--idle", "300ms"], { stdout: theirs });
  const data = randomBytes(4 << 20);
  await device.send(data.subarray(0, 100_000));
  const taken = 100_000 + (await fill(device.offer, data.subarray(100_000)));
  expect(taken).toBeLessThan(1 << 20);
  await child.stdin.end();
  expect(await stillPending(child.exited, 600)).toBe(true);
  const copy = Buffer.alloc(taken);
  let at = 0;
  await until(() => {
    at += orZero(() => readSync(ours, copy, at, taken - at, null));
    return at === taken;
  });
  expect(copy.equals(data.subarray(0, taken))).toBe(true);
  expect(await ended()).toBe(0);
  for (const fd of [ours, theirs]) closeSync(fd);
});

test("a stalled port holds the input back, and a signal says how much was not sent", async () => {
  await using bench = workbench();
  const { ours, theirs } = await fifo(bench, "reads");
  const { child, says, ended, errors } = await piped(bench, ["-b", "4000000"], { stdin: theirs });
  const offer = (bytes) => orZero(() => writeSync(ours, bytes));
  expect(await fill(offer, Buffer.alloc(16 << 20))).toBeLessThan(4 << 20);
  await says("takes no more");
  child.kill("SIGTERM");
  await ended();
  expect(child.signalCode).toBe("SIGTERM");
  expect(errors()).toMatch(/\d+ bytes had not been sent/);
  for (const fd of [ours, theirs]) closeSync(fd);
});

test("a closed pipe ends it quietly, and frees the port", async () => {
  await using bench = workbench();
  const { ours, theirs } = await fifo(bench, "writes");
  const { device, ended, errors } = await piped(bench, [], { stdout: theirs });
  for (const fd of [ours, theirs]) closeSync(fd);
  await device.send("x");
  expect(await ended()).toBe(0);
  expect(errors()).toMatch(/^-- Connected.*\n$/);
  await (await SerialPort.open(device.path, { baudRate: 9600 })).close();
});

test("an unplugging is a failure, and so is input that it cuts off, even with --reconnect", async () => {
  await using bench = workbench();
  const plain = await piped(bench);
  plain.device.hangUp();
  expect(await plain.ended()).toBe(1);
  expect(plain.errors()).toContain("--reconnect waits");
  const sending = await piped(bench, ["--reconnect"], { stdin: new Blob([Buffer.alloc(1 << 20)]) });
  await sending.device.receive(1);
  sending.device.hangUp();
  expect(await sending.ended()).toBe(1);
  expect(sending.errors()).toContain("before all the input was sent");
});

test("input that comes while the device is away waits for it", async () => {
  await using bench = workbench();
  const [first, second] = [bench.pty(), bench.pty()];
  const command = bench.start(["monitor", "./port", "--reconnect", "--wait", "forever"]);
  await command.says("Waiting for ./port");
  bench.machine.symlink("/home/port", first.path);
  await command.says("Connected");
  bench.machine.remove("/home/port");
  first.hangUp();
  await command.says("Disconnected");
  command.child.stdin.write("later");
  await command.child.stdin.flush();
  bench.machine.symlink("/home/port", second.path);
  expect(await second.receiveText(5)).toBe("later");
});

test("a signal ends a wait for the device", async () => {
  await using bench = workbench();
  const { child, says } = bench.start(["monitor", "./port", "--wait", "forever"]);
  await says("Waiting");
  child.kill("SIGINT");
  await child.exited;
  expect(child.signalCode).toBe("SIGINT");
});

test("under nohup a hangup is ignored", async () => {
  await using bench = workbench();
  const { device, child, prints, ended } = await piped(bench, ["--idle", "0"], {}, ["nohup"]);
  child.kill("SIGHUP");
  await device.send("alive");
  await prints("alive");
  child.stdin.write("and well");
  await child.stdin.end();
  expect([await device.receiveText(8), await ended(), child.signalCode]).toEqual(["and well", 0, null]);
});

test("time stamps, line ends and the appended log", async () => {
  await using bench = workbench();
  bench.write("log", "old\n");
  const { device, prints, output } = await piped(bench, ["-t", "--receive-eol", "any", "-l", "log"]);
  await device.send("one\r\ntwo\rend");
  await prints("end");
  const plain = (text) => text.replace(/\[\d{4}-\d\d-\d\dT[\d:.]{12}Z\] /g, "@");
  expect(plain(output().toString())).toBe("@one\n@two\n@end");
  expect(plain(await bench.read("log"))).toBe("old\n@one\r\n@two\rend");
});

test("the hex view has the rows of hexdump -C", async () => {
  await using bench = workbench();
  const { device, prints, output } = await piped(bench, ["--hex"]);
  await device.send("0123456789abcdef\x00\x1b!");
  await prints("!|\n");
  expect(output().toString()).toBe(
    "00000000  30 31 32 33 34 35 36 37  38 39 61 62 63 64 65 66  |0123456789abcdef|\n" +
      "00000010  00 1b 21                                          |..!|\n",
  );
});

test("an unplugging is marked in a stamped log, and a plain log stays exact", async () => {
  await using bench = workbench();
  async function logOf(name, ...flags) {
    const [first, second] = [bench.pty(), bench.pty()];
    bench.machine.symlink(`/home/${name}`, first.path);
    const command = bench.start(["monitor", `./${name}`, "--reconnect", "-l", `${name}.log`, ...flags]);
    await command.says("Connected");
    await first.send("before");
    await command.prints("before");
    const holder = await SerialPort.open(second.path, { baudRate: 9600 });
    bench.machine.symlink(`/home/${name}`, second.path);
    first.hangUp();
    await command.says(`Still waiting. Cannot open ./${name}`);
    await holder.close();
    await command.says("Reconnected");
    await second.send("after\n");
    await command.prints("after");
    return [await bench.read(`${name}.log`), command.output().toString()];
  }
  const [stamped, plain] = await Promise.all([logOf("a", "--relative", "line"), logOf("b")]);
  expect(stamped.map((text) => text.replace(/\[ *\+\d+\.\d{3}\] /g, "@"))).toEqual([
    "@before\n@-- Disconnected\n@-- Reconnected to ./a at 115200 8N1\n@after\n",
    "@before\n@after\n",
  ]);
  expect(plain).toEqual(["beforeafter\n", "beforeafter\n"]);
});

test("--line-delay holds back the next line, never the LF of a CRLF, and counts what it still held", async () => {
  await using bench = workbench();
  const { device, child, ended, errors } = await piped(bench, ["--line-delay", "1h"]);
  child.stdin.write("one\r");
  await child.stdin.flush();
  expect(await device.receiveText(4)).toBe("one\r");
  child.stdin.write("\ntwo\n");
  await child.stdin.flush();
  expect(await device.receiveText(1)).toBe("\n");
  child.kill("SIGTERM");
  await ended();
  expect(device.poll()).toHaveLength(0);
  expect(errors()).toContain("4 bytes had not been sent");
});
