import { expect, test } from "bun:test";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { virtualPair } from "bun-termios/testing";
import { simulatedClock } from "../../support/clock.js";
import { failure, stillPending } from "../../support/wait.js";

const open = (end, options = {}) => SerialPort.open(end.path, { baudRate: 9600, ...options });

test("bytes cross both ways, and a side that does not read holds the other back", async () => {
  await using pair = virtualPair();
  await using a = await open(pair.a);
  await using b = await open(pair.b);
  const data = Uint8Array.from({ length: 1_000_000 }, (_, index) => index % 251);
  const writing = a.write(data);
  await b.write("back\n");
  expect(await a.readLine()).toBe("back");
  expect(await stillPending(writing)).toBe(true);
  expect(await b.readExactly(data.length)).toEqual(data);
});

test("a paced pair takes at least the wire's time", async () => {
  await using pair = virtualPair({ baudRate: 9600 });
  await using a = await open(pair.a);
  await using b = await open(pair.b);
  using clock = simulatedClock();
  const start = performance.now();
  await b.write("x".repeat(96));
  await clock.waitFor(a.readExactly(96));
  expect(performance.now() - start).toBeGreaterThanOrEqual(100);
});

test("one end stalls and is replugged while the other stays", async () => {
  await using pair = virtualPair();
  await using a = await open(pair.a);
  await using b = await open(pair.b, { reconnect: { initialDelay: 1 } });
  pair.a.stall();
  expect((await failure(a.write("x", { timeout: 10 }))).code).toBe("ETIMEDOUT");
  pair.a.resume();
  pair.b.replug();
  await once(b, "reconnect");
  await a.write("again\n");
  expect(await b.readLine()).toBe("again");
  expect(a.connected).toBe(true);
});

test("an end's drain covers what the other port has just written", async () => {
  await using pair = virtualPair({ baudRate: 115_200 });
  await using a = await open(pair.a);
  await using b = await open(pair.b);
  const text = "x".repeat(3000);
  await a.write(text);
  await a.write(`${text}\n`);
  await pair.b.drain();
  pair.b.unplug();
  expect(await b.readLine()).toBe(text + text);
});

test("close hangs up both ends and removes their paths", async () => {
  const pair = virtualPair();
  const ports = [await open(pair.a), await open(pair.b)];
  pair.close();
  pair.close();
  for (const port of ports) expect((await port.closed).code).toBe("ERR_DISCONNECTED");
  expect([pair.a.path, pair.b.path].filter(existsSync)).toEqual([]);
});
