import { expect, test } from "bun:test";
import { readSync } from "node:fs";
import { watch } from "../../../src/sys/readiness.js";
import { BUN, run } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { until } from "../../support/wait.js";

function recorded(fd) {
  const events = [];
  const note = (name) => () => events.push(name);
  return { events, watch: watch(fd, { readable: note("in"), writable: note("out"), ended: note("end") }) };
}

test("a suspended watch reports nothing, and on resuming reports what it missed", async () => {
  using far = farEnd();
  using other = farEnd();
  const [paused, witness] = [recorded(far.master), recorded(other.master)];
  paused.watch.suspend();
  paused.watch.suspend();
  paused.watch.wantWritable();
  await Bun.write(far.path, "x");
  await Bun.write(other.path, "x");
  await until(() => witness.events.length > 0);
  expect(paused.events).toEqual([]);
  paused.watch.resume();
  paused.watch.resume();
  await until(() => paused.events.includes("in") && paused.events.includes("out"));
  expect(readSync(far.master, Buffer.alloc(9))).toBe(1);
  paused.watch.stop();
  witness.watch.stop();
});

needs("python3")("input on a port does not cut short a blocking write of the program", async () => {
  using far = farEnd();
  const program = `import { SerialPort } from "bun-termios"; import fs from "node:fs";
    await using port = await SerialPort.open("${far.path}", { baudRate: 300 });
    console.error(String(fs.writeSync(1, Buffer.alloc(200_000))));`;
  // Once the pipe is full, the port gets a byte. Only then is the pipe read.
  const slowReader = `import fcntl, os, subprocess, sys, termios, time
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE)
fcntl.fcntl(child.stdout, fcntl.F_SETPIPE_SZ, 65536)
queued = lambda: int.from_bytes(fcntl.ioctl(child.stdout, termios.FIONREAD, bytes(4)), "little")
while child.poll() is None and queued() < 65536: time.sleep(0.01)
os.write(0, b"x")
time.sleep(0.05)
print(len(child.stdout.read()))`;
  const result = await run(["python3", "-c", slowReader, BUN, "-e", program], {
    stdin: far.master,
    timeout: 25_000,
  });
  expect(result).toEqual({ stdout: "200000\n", stderr: "200000\n", exitCode: 0 });
});
