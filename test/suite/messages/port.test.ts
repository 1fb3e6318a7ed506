import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { between, firstOf, lengthPrefixed, lines, silence, timed } from "bun-termios/messages";
import { virtualDevice } from "bun-termios/testing";
import * as fc from "fast-check";
import { runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { connected } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { bytesOf, fragmentsOf, latin1, PACKETS, packet } from "./stream.js";

/** Returns once the port has so many unread bytes. */
const buffered = (port, count) => until(() => port.stats.received - port.bytesRead === count);

describe("readUntil with a list", () => {
  test("waiting for a prompt or ERROR gives whichever comes", async () => {
    await using rig = await connected();
    const reply = rig.port.readUntil(["> ", "ERROR"]);
    await rig.far.send(`\r\nERROR\r\n${"x".repeat(1000)}> ERROR`);
    expect(latin1(await reply)).toBe("\r\nERROR");
    expect(latin1(await rig.port.readUntil(["ERROR", bytesOf("> "), 0]))).toEndWith("x> ");
  });

  test("a frame that is too long is skipped up to any of them", async () => {
    await using rig = await connected();
    const read = () => rig.port.readUntil([";", "END"], { maxLength: 5 });
    await rig.far.send("too long EN");
    expect((await failure(read)).code).toBe("ERR_FRAME_TOO_LONG");
    const next = read();
    await rig.far.send("Dok;");
    expect(latin1(await next)).toBe("ok;");
    expect((await failure(rig.port.readUntil([]))).code).toBe("ERR_INVALID_OPTION");
    expect((await failure(rig.port.readUntil(["a", ""]))).code).toBe("ERR_INVALID_OPTION");
  });
});

test("write takes a list of byte values, and sends none of one with a value that is no byte", async () => {
  await using rig = await connected();
  for (const bad of [256, -1, 1.5, Number.NaN, "1", null, undefined, 1n]) {
    const { code, message } = await failure(rig.port.write([9, bad]));
    expect([code, message]).toEqual([
      "ERR_INVALID_OPTION",
      expect.stringContaining("at index 1, is not a byte"),
    ]);
  }
  await rig.port.write([]);
  await rig.port.write([1, 3, 0]);
  expect([...(await rig.far.receive(3))]).toEqual([1, 3, 0]);
});

test("a virtual device takes lists as a port does", async () => {
  await using device = virtualDevice().reply([1, 3], [0, 255]);
  await using port = await SerialPort.open(device.path, { baudRate: 9600 });
  expect((await failure(device.write([1, 256]))).code).toBe("ERR_INVALID_OPTION");
  await device.write([7]);
  await port.write([1, 3]);
  expect([...(await port.readExactly(3))]).toEqual([7, 0, 255]);
  await port.write("ab");
  expect(latin1(await device.readUntil(["b", "a"]))).toBe("a");
});

test("a program that reads with no framing loads nothing of them", async () => {
  const { stdout } = await runScript('import "bun-termios"; console.log(Object.keys(require.cache).join())');
  expect(stdout).toContain("read-queue.ts");
  expect(stdout).not.toMatch(/src\/messages/);
});

test("a readLine that times out on text with CRs suggests that delimiter", async () => {
  await using rig = await connected();
  const advice = async (options) => (await failure(rig.port.readLine({ timeout: 0, ...options }))).message;
  await rig.far.send("12.5 kg");
  await buffered(rig.port, 7);
  expect(await advice()).not.toContain("delimiter");
  await rig.far.send("\r");
  await buffered(rig.port, 8);
  expect(await advice()).toContain('{ delimiter: "\\r" }');
  expect(await advice({ delimiter: ";" })).not.toContain("delimiter");
});

describe("a damaged length", () => {
  const damaged = (length) => Uint8Array.of(0xaa, length, ...packet(1, 2).subarray(2));

  test("costs only its own frame, which is one fragment", async () => {
    await using rig = await connected();
    const fragments = fragmentsOf(rig.port);
    await rig.far.send([...damaged(7), ...packet(3), ...packet(4)]);
    await buffered(rig.port, 13);
    const read = () => rig.port.readFrame(lengthPrefixed(PACKETS));
    expect([await read(), await read()]).toEqual([packet(3), packet(4)]);
    expect(fragments).toEqual([{ bytes: damaged(7) }]);
  });

  test("does not hold back good frames for ever", async () => {
    await using rig = await connected();
    await rig.far.send([...damaged(200), ...packet(3), ...damaged(100), ...packet(4)]);
    const frames = rig.port.frames(lengthPrefixed({ ...PACKETS, gap: 30 }));
    expect([(await frames.next()).value, (await frames.next()).value]).toEqual([packet(3), packet(4)]);
  });

  test("is not what a blocked event loop is taken for", async () => {
    await using rig = await connected();
    using clock = simulatedClock();
    const whole = packet(1, 2, 3);
    await rig.far.send(whole.subarray(0, 3));
    await buffered(rig.port, 3);
    const frame = rig.port.readFrame(lengthPrefixed({ ...PACKETS, gap: 300 }));
    rig.far.offer(whole.subarray(3, 4));
    clock.block(310);
    await clock.advance(1);
    rig.far.offer(whole.subarray(4));
    expect(await frame).toEqual(whole);
  });
});

describe("silence", () => {
  test("two scans that came while the program awaited something else are two frames, with their times", async () => {
    await using rig = await connected();
    using clock = simulatedClock();
    const times = [];
    for (const [scan, total] of [
      ["first", 5],
      ["second", 11],
    ]) {
      times.push(Date.now());
      await rig.far.send(scan);
      await buffered(rig.port, total);
      await clock.advance(100);
    }
    for (const scan of ["first", "second"]) {
      const { frame, time } = await clock.until(rig.port.readFrame(timed(silence(50))));
      expect(latin1(frame)).toBe(scan);
      expect(Math.abs(time - times.shift())).toBeLessThan(3);
    }
  });

  test("a time is that of the first byte, not of the line end before it or the last", async () => {
    await using rig = await connected();
    using clock = simulatedClock();
    const marks = [];
    for (const [piece, total] of [
      ["\r\n", 2],
      ["a", 3],
      ["b\n", 5],
    ]) {
      marks.push(Date.now());
      await rig.far.send(piece);
      await buffered(rig.port, total);
      await clock.advance(15);
    }
    expect((await rig.port.readFrame(timed(lines()))).time).toBeWithin(marks[1] - 3, marks[1] + 3);
  });

  test("waiting for room in the port's buffer is no silence", async () => {
    await using rig = await connected({ readBufferSize: 4 });
    using clock = simulatedClock();
    await rig.far.send("one long frame");
    await buffered(rig.port, 4);
    await clock.advance(60);
    expect(latin1(await clock.waitFor(rig.port.readFrame(silence(20))))).toBe("one long frame");
  });

  test("each choice of firstOf gets its own gap", async () => {
    await using rig = await connected();
    await rig.far.send([0xaa, 9]);
    const framing = firstOf(lengthPrefixed({ ...PACKETS, gap: 5 }), silence(30));
    expect(await rig.port.readFrame(framing)).toEqual(Uint8Array.of(0xaa, 9));
  });
});

describe("an over-long line of noise", () => {
  const noise = "x".repeat(200_000);

  test("is reported once by frames, which goes on, and ends at close", async () => {
    await using rig = await connected();
    const fragments = fragmentsOf(rig.port);
    const sending = rig.far.send(`one\n${noise}\ntwo\n`);
    const got = [];
    for await (const line of rig.port.frames(lines())) if (got.push(line) === 2) void rig.port.close();
    await sending;
    expect(got).toEqual(["one", "two"]);
    expect(fragments.flatMap(({ error }) => error?.code ?? [])).toEqual(["ERR_FRAME_TOO_LONG"]);
    expect(fragments.map(({ bytes }) => latin1(bytes)).join("")).toBe(noise);
  });

  test("rejects readFrame once, and its tail is skipped by the next, unless the input is discarded", async () => {
    await using rig = await connected();
    const read = () => rig.port.readFrame(lines({ maxLength: 4 }));
    await rig.far.send("too long\nok\n123456");
    expect(await failure(read)).toMatchObject({
      code: "ERR_FRAME_TOO_LONG",
      partial: Uint8Array.from(bytesOf("too ")),
    });
    expect(await read()).toBe("ok");
    expect((await failure(read)).code).toBe("ERR_FRAME_TOO_LONG");
    await rig.port.discard("input");
    await rig.far.send("new\n");
    expect(await read()).toBe("new");
  });
});

test("frames carries on through a reconnection, with half a frame as a fragment, and times out for each frame", async () => {
  await using device = virtualDevice();
  await using port = await SerialPort.open(device.path, { baudRate: 9600, reconnect: { initialDelay: 1 } });
  const fragments = fragmentsOf(port);
  const frames = port.frames(between("<", ">"));
  const first = frames.next();
  await device.write("<half");
  await device.drain();
  device.replug();
  await new Promise((resolve) => port.addEventListener("reconnect", resolve));
  await device.write("rest><whole>");
  expect(latin1((await first).value)).toBe("<whole>");
  expect(latin1(fragments[0].bytes)).toBe("<half");
  expect((await failure(port.frames(lines(), { timeout: 1 }).next())).code).toBe("ETIMEDOUT");
});

describe("a framing of one's own", () => {
  test.each([
    [() => ({ frame: 1, length: 0 }), "returned a length of 0, where 1 to 2 is allowed"],
    [() => ({ frame: 1, length: 3 }), "returned a length of 3"],
    [() => ({ frame: 1 }), "returned a length of undefined"],
    [() => ({ skip: 0 }), "returned a skip of 0"],
    [() => ({ skip: 1, reason: "noise" }), 'returned the reason "noise"'],
    [() => "frame", 'returned "frame", and not'],
    [async () => {}, "returned a promise"],
    [() => JSON.parse("{"), "threw"],
  ])("whose decode is %s gives a clear error, and the next read moves on", async (decode, words) => {
    await using rig = await connected();
    for (const framing of [{ decode }, timed({ decode }), firstOf(between("<", ">"), { decode })]) {
      await rig.far.send("ab");
      await buffered(rig.port, 2);
      expect(await failure(rig.port.frames(framing).next())).toMatchObject({
        code: "ERR_INVALID_FRAMING",
        message: expect.stringContaining(words),
        partial: Uint8Array.of(97, 98),
      });
    }
  });

  test("may give any value as a frame", async () => {
    await using rig = await connected();
    const values = [undefined, null, 0, ""];
    await rig.far.send([0, 1, 2, 3]);
    const got = [];
    for await (const frame of rig.port.frames({ decode: ([index]) => ({ frame: values[index], length: 1 }) }))
      if (got.push(frame) === 4) break;
    expect(got).toEqual(values);
  });

  test.each([
    ["is a view", (view) => view, (frame) => frame],
    ["holds a view", (view) => ({ payload: view }), ({ payload }) => payload],
  ])("keeps its bytes when a frame %s of the buffer", async (_, wrap, unwrap) => {
    await using rig = await connected();
    const framing = {
      decode: (bytes) =>
        bytes.length < 100 ? undefined : { frame: wrap(bytes.subarray(0, 100)), length: 100 },
    };
    const sent = await fc.sample(fc.uint8Array({ minLength: 100, maxLength: 100 }), {
      seed: 18,
      numRuns: 12,
    });
    const frames = [];
    for (const bytes of sent)
      frames.push((await Promise.all([rig.port.readFrame(framing), rig.far.send(bytes)]))[0]);
    expect(frames.map(unwrap)).toEqual(sent);
    if (frames[0] instanceof Uint8Array) expect(frames[0].buffer.byteLength).toBe(100);
  });

  test("that is not one is refused", async () => {
    await using rig = await connected();
    expect((await failure(rig.port.readFrame(lines))).message).toContain("call it, as in lines()");
    expect((await failure(rig.port.frames({ gap: 5 }).next())).message).toContain("is not a framing");
    expect((await failure(rig.port.readFrame(lines(), { timout: 5 }))).message).toContain(
      'Did you mean "timeout"?',
    );
  });
});
