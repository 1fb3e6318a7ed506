import { expect, test } from "bun:test";
import { once } from "node:events";
import { SerialPort } from "bun-termios";
import { virtualDevice } from "bun-termios/testing";
import * as fc from "fast-check";
import { runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { failure, stillPending, until } from "../../support/wait.js";

const open = (device, options = {}) => SerialPort.open(device.path, { baudRate: 9600, ...options });

test("the answers are the same however the requests are cut", async () => {
  await using device = virtualDevice()
    .reply("a.c\n", "literal\n")
    .reply(Uint8Array.of(0xff, 0, 0x80), "bytes\n")
    .reply("é\n", "utf8\n")
    .reply(/set (\d+)\n/gi, ([, value]) => `${value}\n`)
    .reply(/.*\n/, "other\n");
  await using port = await open(device);
  const cases = [
    ["a.c\n", "literal"],
    ["abc\n", "other"],
    [[0xff, 0, 0x80], "bytes"],
    ["é\n", "utf8"],
    ["SET 123\n", "123"],
  ];
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...cases), { minLength: 1, maxLength: 6 }),
    fc.integer({ min: 1, max: 30 }),
    async (requests, size) => {
      const bytes = Buffer.concat(requests.map(([request]) => Buffer.from(request)));
      for (let start = 0; start < bytes.length; start += size) {
        await port.write(bytes.subarray(start, start + size));
        await until(() => device.received.length === port.bytesWritten);
      }
      for (const [, answer] of requests) expect(await port.readLine()).toBe(answer);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test("times, delays and async answers keep the order of the requests", async () => {
  await using device = virtualDevice()
    .reply("r", "busy\n", { times: 2, delay: 20 })
    .reply("r", "ready\n")
    .reply("s", () => Bun.sleep(10).then(() => "slow\n"))
    .reply("q", () => undefined);
  await using port = await open(device);
  using clock = simulatedClock();
  const start = performance.now();
  await port.write("rsqrr");
  for (const line of ["busy", "slow", "busy", "ready"])
    expect(await clock.waitFor(port.readLine())).toBe(line);
  expect(performance.now() - start).toBeGreaterThan(40);
});

test("a new rule answers what is waiting; reads get what follows, and received has it all", async () => {
  await using device = virtualDevice();
  await using port = await open(device);
  await port.write("noiseAT\rrest\n");
  await until(() => device.received.length === 13);
  device.reply("AT\r", "OK\n");
  expect(await port.readLine()).toBe("OK");
  expect(await device.readLine()).toBe("rest");
  expect(device.received.toString()).toBe("noiseAT\rrest\n");
});

test("a port that never reads is held back, and then gets every answer", async () => {
  await using device = virtualDevice().reply(/(\d+) +\n/, ([, number]) => `${number.padEnd(99)}\n`);
  await using port = await open(device, { readBufferSize: 1024 });
  const text = Array.from({ length: 4000 }, (_, index) => `${String(index).padEnd(99)}\n`).join("");
  const writing = port.write(text);
  expect(await stillPending(writing, 200)).toBe(true);
  expect(Buffer.from(await port.readExactly(text.length)).toString()).toBe(text);
});

test("rules outlast a replug; owed answers and half a request do not", async () => {
  await using device = virtualDevice()
    .reply("slow\n", "stale\n", { delay: 600_000 })
    .reply("AT\n", "joined\n")
    .reply("T\n", "fresh\n");
  await using port = await open(device, { reconnect: { initialDelay: 1 } });
  await port.write("slow\nA");
  device.replug();
  await once(port, "reconnect");
  await port.write("T\n");
  expect(await port.readLine()).toBe("fresh");
});

test.each([
  ['() => { throw new Error("my fault"); }', "my fault"],
  ["() => 42", "42 is not allowed"],
])("the faulty answer %s is an uncaught error", async (answer, message) => {
  const { stderr, exitCode } = await runScript(`
    import { writeFileSync } from "node:fs";
    import { virtualDevice } from "bun-termios/testing";
    const device = virtualDevice().reply("x", ${answer}).reply("y", () => device.close());
    writeFileSync(device.path, "xy");`);
  expect(stderr).toContain(message);
  expect(exitCode).toBe(1);
});

test.each([
  [["", "x"], "an empty request"],
  [[/a*/, "x"], "matches before any byte"],
  [[5, "x"], "request: 5 is not allowed"],
  [["x"], "reply: undefined is not allowed"],
  [["x", "y", { times: 0 }], "times: 0 is not allowed"],
  [["x", "y", { dealy: 1 }], 'Did you mean "delay"?'],
])("the rule %p is refused", async (rule, message) => {
  using device = virtualDevice();
  expect((await failure(() => device.reply(...rule))).message).toContain(message);
});
