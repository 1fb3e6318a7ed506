import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { between, cobs, firstOf, lengthPrefixed, lines, silence } from "bun-termios/messages";
import * as fc from "fast-check";
import { internalsOf } from "../../../src/port/for-messages.js";
import { simulatedClock } from "../../support/clock.js";
import { memoryDevice } from "../../support/memory-transport.js";
import { connected as connectedPty } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { bytesOf, fragmentsOf, latin1, PACKETS, packet } from "../messages/stream.js";

const fresh = true;

describe("fresh", () => {
  const byFraming = (framing) => async (port) => latin1(await port.readFrame(framing, { fresh }));
  test.each([
    ["readLine", (text) => `${text}\r\n`, (port) => port.readLine({ fresh }), (text) => text],
    ["a delimiter", (text) => `${text};`, (port) => port.readLine({ fresh, delimiter: ";" }), (text) => text],
    ["lines", (text) => `${text}\r\n`, byFraming(lines()), (text) => text],
    ["cobs", (text) => latin1(cobs().encode(text)), byFraming(cobs()), (text) => text],
    ["between", (text) => `<${text}>`, byFraming(between("<", ">"))],
    ["lengthPrefixed", (text) => latin1(packet(...bytesOf(text))), byFraming(lengthPrefixed(PACKETS))],
  ])("%s gives the first frame that starts after the call", async (_, wireOf, read, frameOf = wireOf) => {
    const readings = Array.from({ length: 30 }, (_, index) => `${1250 + index}.5`);
    const wire = bytesOf(readings.map(wireOf).join(""));
    const size = wire.length / readings.length;
    const before = fc.constantFrom("nothing", "discard", "read");
    const property = fc.asyncProperty(
      fc.nat(25 * size),
      before,
      fc.constantFrom(4, 65_536),
      async (cut, first, readBufferSize) => {
        const device = memoryDevice();
        await using port = await device.open({ readBufferSize });
        device.write(wire.subarray(0, cut));
        if (first === "discard" && readBufferSize > cut) await port.discard("input");
        if (first === "read") await port.readExactly(cut);
        const frame = read(port);
        device.write(wire.subarray(cut));
        expect(await frame).toBe(frameOf(readings[Math.ceil(cut / size)]));
      },
    );
    await fc.assert(property, { seed: 25, numRuns: 60 });
  });

  test("knows of half a line that discard took from the kernel", async () => {
    await using rig = await connectedPty();
    rig.far.offer(bytesOf("1249.0\r\n12"));
    await rig.port.discard("input");
    const line = rig.port.readLine({ fresh });
    await rig.far.send("50.5\r\n1251.0\r\n");
    expect(await line).toBe("1251.0");
  });

  test("goes past an old line that is too long, and leaves earlier calls their frames", async () => {
    const device = memoryDevice();
    await using port = await device.open();
    device.write("o");
    const earlier = port.readLine();
    const line = port.readLine({ fresh });
    device.write("ld\nnew\n");
    expect([await earlier, await line]).toEqual(["old", "new"]);
    device.write("x".repeat(50));
    const short = port.readLine({ fresh, maxLength: 8 });
    device.write("xx\nshort\n");
    expect(await short).toBe("short");
    device.write("y".repeat(7));
    const next = port.readLine({ fresh, maxLength: 8 });
    device.write("yy\nnext\n");
    expect(await next).toBe("next");
  });

  test("takes no more of a flood than can have been waiting", async () => {
    let listener = null;
    const device = memoryDevice({
      mostUnread: 1000,
      start(given) {
        listener = given;
      },
      receive(room) {
        listener.data(Buffer.alloc(Math.min(room, 100), "line\n"));
        return true;
      },
    });
    await using port = await device.open();
    const line = port.readLine({ fresh });
    expect(port.stats.received).toBe(1000);
    expect(await line).toBe("line");
  });

  test("skips no line after a discard of more than the buffer holds", async () => {
    await using rig = await connectedPty({ readBufferSize: 1 });
    await rig.far.send("old\n");
    await until(() => rig.port.stats.received > 0);
    await rig.port.discard("input");
    const line = rig.port.readLine({ fresh });
    await rig.far.send("first\nsecond\n");
    expect(await line).toBe("first");
  });

  test("skips the rest of a line whose damaged byte a discard has dropped", async () => {
    const device = memoryDevice();
    await using port = await device.open();
    device.write("1");
    device.lineError();
    await port.discard("input");
    const line = port.readLine({ fresh });
    device.write("50.5\n1250.5\n");
    expect(await line).toBe("1250.5");
  });

  test("knows where the stream stood at the call, though an earlier read holds it up", async () => {
    const device = memoryDevice();
    await using port = await device.open();
    device.write("12");
    await port.discard("input");
    const controller = new AbortController();
    const earlier = failure(port.readExactly(100, { signal: controller.signal }));
    const line = port.readLine({ fresh });
    device.write("50.5\n1250.5\n");
    controller.abort();
    await earlier;
    expect(await line).toBe("1250.5");
  });

  test("counts from the call also if a framing makes it", async () => {
    const device = memoryDevice();
    await using port = await device.open();
    const inner = [];
    const decode = (bytes) => {
      if (inner.length === 0) inner.push(port.readLine({ fresh }));
      return lines().decode(bytes);
    };
    const outer = port.readFrame({ decode });
    device.write("o");
    await new Promise(setImmediate);
    device.write("ld\nfirst\n");
    device.write("second\n");
    expect([await outer, await inner[0]]).toEqual(["old", "first"]);
  });

  test("skips no line of a new connection for half a line of the old", async () => {
    using clock = simulatedClock();
    const device = memoryDevice();
    await using port = await device.open({ reconnect: true });
    device.write("ha");
    await port.discard("input");
    const earlier = failure(port.read({ timeout: 5000 }));
    const line = port.readLine({ fresh });
    device.unplug();
    device.present = true;
    await clock.until(earlier);
    device.write("first\nsecond\n");
    expect(await line).toBe("first");
  });

  test("is refused where it has no meaning", async () => {
    await using port = await memoryDevice().open();
    const calls = [
      () => port.readLine({ fresh: 1 }),
      () => port.lines({ fresh }).next(),
      () => port.read({ fresh }),
    ];
    for (const call of calls) expect((await failure(call)).message).toContain("fresh:");
  });
});

describe.each([
  ["silence", (port) => port.readFrame(silence(500))],
  ["readFrame({ gap })", (port) => port.readFrame({ gap: 500 })],
])("%s", (_, read) => {
  test.each([
    ["waits", true, (clock) => clock.advance(10)],
    ["comes later", false, (clock) => clock.advance(499)],
    ["waits in a blocked event loop", true, (clock) => clock.block(600)],
  ])("takes no unplugging for a silence, when the read %s", async (_, waits, pass) => {
    using clock = simulatedClock();
    const device = memoryDevice();
    const port = await device.open();
    const waiting = waits ? failure(read(port)) : undefined;
    device.write("HALF");
    const passing = pass(clock);
    if (passing) await passing;
    device.unplug();
    await clock.advance(1000);
    const error = await (waiting ?? failure(read(port)));
    expect([error.code, latin1(error.partial)]).toEqual(["ERR_DISCONNECTED", "HALF"]);
  });

  test("gives a frame whose silence came before the unplugging", async () => {
    using clock = simulatedClock();
    const device = memoryDevice();
    const port = await device.open();
    device.write("WHOLE");
    await clock.advance(501);
    device.unplug();
    expect(latin1(await read(port))).toBe("WHOLE");
  });

  test("ends a frame at the orderly end of a TCP stream", async () => {
    using server = Bun.listen({
      hostname: "127.0.0.1",
      port: 0,
      socket: { data: (socket) => void socket.end("LAST") },
    });
    await using port = await SerialPort.open(`tcp://127.0.0.1:${server.port}`);
    using _ = simulatedClock();
    const frame = read(port);
    await port.write("?");
    expect(latin1(await frame)).toBe("LAST");
  });
});

test.each([
  ["alone", (packets) => packets, ""],
  ["inside a line", (packets) => firstOf(packets, lines()), "x"],
])("decoding a flood of sync bytes %s lets the event loop turn", async (_, wrap, prefix) => {
  let [checked, most, done] = [0, 0, false];
  const check = (frame) => {
    checked += frame.length;
    return frame[3] === 7;
  };
  const packets = lengthPrefixed({
    sync: 0x81,
    header: 3,
    length: (header) => header.readUInt16BE(1),
    check,
  });
  const device = memoryDevice();
  await using port = await device.open();
  const frame = port.readFrame(wrap(packets)).finally(() => {
    done = true;
  });
  device.write(bytesOf(`${prefix}${"\x81".repeat(4000)}\x81\0\x04\x07${"\0".repeat(40_000)}`));
  while (!done) {
    [most, checked] = [Math.max(most, checked), 0];
    await new Promise(setImmediate);
  }
  expect(latin1(await frame)).toBe("\x81\0\x04\x07");
  expect(most).toBeWithin(1, 3 * 2 ** 20);
});

test("a read that a framing makes comes after the read that runs it", async () => {
  const device = memoryDevice();
  await using port = await device.open();
  let inner = null;
  const calling = {
    decode(bytes, context) {
      inner ??= port.readLine();
      return lines().decode(bytes, context);
    },
  };
  device.write("o");
  const outer = port.readFrame(calling);
  device.write("ne\ntwo\n");
  expect([await outer, await inner]).toEqual(["one", "two"]);
});

test("what lost connections leave unread is bounded, and every dropped byte is reported", async () => {
  using clock = simulatedClock();
  let listener = null;
  const device = memoryDevice({
    start(given) {
      listener = given;
    },
  });
  const port = await device.open({ reconnect: true });
  const fragments = fragmentsOf(port);
  for (let round = 0; round < 200; round++) {
    // As a network transport hands over what it has read ahead.
    listener.data(Buffer.alloc(60_000, round));
    listener.ended(Object.assign(new Error("gone"), { code: "ERR_DISCONNECTED" }));
    await clock.until(port.waitForDevice());
  }
  const { length } = internalsOf(port).reader.input;
  expect(length).toBeLessThan(4.2 * 2 ** 20);
  expect(fragments.map(({ bytes, error }) => [bytes[0], bytes.length, error.code])).toEqual(
    Array.from({ length: 200 - length / 60_000 }, (_, round) => [round, 60_000, "ENOBUFS"]),
  );
  expect((await port.read())[0]).toBe(fragments.length);
});

test.each([1, 65_536])(
  "under ICANON a line that the kernel cuts short is an overrun (readBufferSize %d)",
  async (readBufferSize) => {
    await using rig = await connectedPty({ termios: { ICANON: true }, lineErrors: "fail", readBufferSize });
    const results = [];
    for (const length of [4094, 5000, 3]) {
      await rig.far.send(`${"a".repeat(length)}\n`);
      results.push(
        await rig.port.readLine().then(
          (line) => line.length,
          (error) => error.kind,
        ),
      );
    }
    expect(results).toEqual([4094, "overrun", 3]);
  },
);

test("what a lost connection hands over during a close cannot be read after it", async () => {
  const listeners = [];
  const drain = (signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  const port = await memoryDevice({ start: (listener) => listeners.push(listener), drain }).open();
  const closing = port.close();
  await new Promise(setImmediate);
  listeners[0].data(bytesOf("late"));
  listeners[0].ended({ code: "ERR_DISCONNECTED", message: "It has gone." });
  await closing;
  expect((await failure(port.read())).code).toBe("ERR_PORT_CLOSED");
});
