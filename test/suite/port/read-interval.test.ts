import { describe, expect, test } from "bun:test";
import { Conversation, firstOf, lengthPrefixed, lines, silence, timed } from "bun-termios/messages";
import { real, simulatedClock } from "../../support/clock.js";
import { memoryDevice } from "../../support/memory-transport.js";
import { connectedBy } from "../../support/network.js";
import { connected as connectedPty } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { PACKETS, packet } from "../messages/stream.js";

/** A device whose news of input can be turned off. `batches` has the time and size of each collection. */
async function watched(options) {
  let [listener, watching, waiting] = [undefined, true, Buffer.alloc(0)];
  const batches = [];
  const device = memoryDevice({
    start(given) {
      listener = given;
    },
    watchInput(wanted) {
      watching = wanted;
    },
    receive() {
      if (waiting.length > 0) batches.push({ time: performance.now(), size: waiting.length });
      listener.data(waiting);
      waiting = Buffer.alloc(0);
      return false;
    },
  });
  const write = (data) => {
    waiting = Buffer.concat([waiting, Buffer.from(data)]);
    if (watching) listener.readable();
  };
  const port = await device.open({ readInterval: 20, ...options });
  return { port, device, batches, write };
}

test("the first byte comes at once, the rest at the interval, and an idle port has no timer", async () => {
  using clock = simulatedClock();
  const { port, batches, write } = await watched();
  const start = clock.now;
  for (let count = 0; count < 50; count++) {
    write("a");
    await clock.advance(1);
  }
  await clock.advance(30);
  expect(batches.map(({ time }) => Math.round(time - start))).toEqual([0, 20, 40, 60]);
  expect(clock.timers).toBe(0);
  write("b");
  expect(port.stats.received).toBe(51);
});

test.each([
  ["by the baud rate, from the first batch", 921_600, 0],
  ["by the rate that it sees, where the baud rate means nothing", 115_200, 2],
])("it reads before a tty would fill, %s", async (_, baudRate, unforeseen) => {
  using clock = simulatedClock();
  const { batches, write } = await watched({ baudRate, readInterval: 1000 });
  for (let time = 0; time < 500; time++) {
    write(Buffer.alloc(92));
    await clock.advance(1);
  }
  expect(batches.length).toBeGreaterThan(10);
  expect(Math.max(...batches.slice(unforeseen).map(({ size }) => size))).toBeWithin(512, 1200);
});

test("a higher rate cuts the running batch short", async () => {
  using clock = simulatedClock();
  const { port, batches, write } = await watched({ readInterval: 1000 });
  write("a");
  await clock.until(port.configure({ baudRate: 921_600 }));
  for (let time = 0; time < 100; time++) {
    write(Buffer.alloc(92));
    await clock.advance(1);
  }
  expect(Math.max(...batches.map(({ size }) => size))).toBeWithin(512, 1200);
});

test("a request and readFrame({ gap }) get their input as it comes", async () => {
  using clock = simulatedClock();
  const { port, device, write } = await watched({ readInterval: 500 });
  write("chatter\n");
  const reply = new Conversation(port, lines()).request("ask");
  await clock.advance(1);
  expect(String(device.received)).toBe("ask\n");
  const start = clock.now;
  write("ans");
  write("wer\n");
  expect([await clock.until(reply), clock.now]).toEqual(["answer", start]);

  const frames = [port.readFrame({ gap: 5 }), port.readFrame({ gap: 5 })];
  for (const [text, pause] of [
    ["a", 3],
    ["b", 8],
    ["c", 8],
  ]) {
    write(text);
    await clock.advance(pause);
  }
  expect((await Promise.all(frames)).map((bytes) => Buffer.from(bytes).toString())).toEqual(["ab", "c"]);
});

test("the wait for a batch is no silence", async () => {
  using clock = simulatedClock();
  const { port, write } = await watched();
  const bytes = packet(...Buffer.alloc(60, 1));
  const frame = port.readFrame(lengthPrefixed({ ...PACKETS, gap: 5 }));
  for (const byte of bytes) {
    write([byte]);
    await clock.advance(1);
  }
  expect(await clock.until(frame)).toEqual(bytes);
});

test("nor does a framing of your own find one between batches", async () => {
  using clock = simulatedClock();
  const { port, write } = await watched();
  const bursts = silence(5);
  for (let count = 0; count < 50; count++) {
    write("a");
    await clock.advance(1);
  }
  await clock.advance(100);
  const frame = port.readFrame({ decode: (bytes, context) => bursts.decode(bytes, context) });
  expect(await clock.until(frame)).toHaveLength(50);
});

test("a framing of your own that waits for a short silence gets its input as it comes", async () => {
  using clock = simulatedClock();
  const { port, write } = await watched();
  const frames = Array.from({ length: 6 }, () => port.readFrame({ ...silence(5) }));
  for (let count = 0; count < 12; count++) {
    write("a");
    await clock.advance(count % 2 === 0 ? 1 : 7);
  }
  await clock.until(port.close());
  expect((await Promise.all(frames)).map(({ length }) => length)).toEqual([2, 2, 2, 2, 2, 2]);
});

test("silence is refused, however it is wrapped", async () => {
  const { port } = await watched();
  const uses = [
    () => port.readFrame(silence(5)),
    () => port.frames(timed(silence(5))).next(),
    () => new Conversation(port, firstOf(lengthPrefixed(PACKETS), silence(5))),
  ];
  for (const use of uses)
    expect((await failure(use)).message).toContain("cannot be combined with readInterval");
});

describe.each([
  ["a pty", (options) => connectedPty(options)],
  ["tcp", (options) => connectedBy("tcp", options)],
  ["rfc2217", (options) => connectedBy("rfc2217", options)],
])("on %s", (_, connect) => {
  test("input waits in the kernel until the interval is over", async () => {
    await using rig = await connect({ baudRate: 9600, readInterval: 1000 });
    const { port, far } = rig;
    using clock = simulatedClock();
    await far.send("a");
    await until(() => port.stats.received === 1);
    await far.send("bc");
    // Long enough that a wake-up would as a rule have come. Its coming later fails no test.
    await real.sleep(20);
    expect(port.stats.received).toBe(1);
    await clock.advance(2000);
    await until(() => port.stats.received === 3);
    await clock.advance(2000);
    await far.send("d");
    await until(() => port.stats.received === 4);
  });

  test("a fast stream is whole, and its end is heard", async () => {
    await using rig = await connect({ baudRate: 9600, readInterval: 20 });
    const bytes = Buffer.from(Uint32Array.from({ length: 50_000 }, (_, index) => index).buffer);
    const [got] = await Promise.all([rig.port.readExactly(bytes.length), rig.far.send(bytes)]);
    expect(bytes.equals(got)).toBe(true);
    rig.far.hangUp();
    expect((await failure(rig.port.read())).code).toBe("ERR_DISCONNECTED");
  });
});
