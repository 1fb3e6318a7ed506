import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { sinkOf } from "../../../src/port/reading/input-sink.js";
import { ReadQueue } from "../../../src/port/reading/read-queue.js";
import { delimiterRule, exactRule, frameRule, lineRule } from "../../../src/port/reading/read-rules.js";
import { Tty } from "../../../src/transport/tty/descriptor.js";
import { intakeFor } from "../../../src/transport/tty/receiving/line-errors.js";
import { MarkDecoder } from "../../../src/transport/tty/receiving/mark-decoder.js";
import { simulatedClock } from "../../support/clock.js";
import { farEnd } from "../../support/pty.js";
import { failure } from "../../support/wait.js";

const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

function* chunked(bytes, chunkSizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = chunkSizes[turn % chunkSizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

/** A reader that is handed its bytes, as a kernel cannot be told where to cut them. */
const fedReader = () => new ReadQueue({ path: "test", receive: () => false, dropped() {} }, 64);

/** What repeating one read gives, with the stream cut up as told. */
async function results(makeRule, stream, chunkSizes) {
  const reader = fedReader();
  const seen = [];
  const loop = (async () => {
    for (;;) {
      const result = await Promise.try(() => reader.read(makeRule(), {})).catch((error) => error);
      if (result === "end") return;
      seen.push(result.code ?? Buffer.from(result).toString());
    }
  })();
  for (const chunk of chunked(Buffer.from(stream), chunkSizes)) {
    reader.input.append(chunk);
    reader.fill();
    for (let turn = 0; turn < chunk.length; turn++) await undefined;
  }
  reader.finish("end");
  await loop;
  return seen;
}

const stream = fc.string({ unit: fc.constantFrom("a", "b", "\r", "\n"), maxLength: 120, size: "max" });

test("delimited frames do not depend on the chunking", async () => {
  const delimiters = fc.constantFrom("\n", "\r\n", "aa", "aba");
  const property = fc.asyncProperty(
    stream,
    sizes,
    delimiters,
    fc.integer({ min: 3, max: 20 }),
    async (text, cuts, delimiter, maxLength) => {
      const frames = text.split(delimiter);
      const tail = frames.pop();
      const wanted = frames.map((frame) =>
        frame.length + delimiter.length > maxLength ? "ERR_FRAME_TOO_LONG" : frame + delimiter,
      );
      if (tail.length >= maxLength) wanted.push("ERR_FRAME_TOO_LONG");
      expect(await results(() => delimiterRule(delimiter, { maxLength }), text, cuts)).toEqual(wanted);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test("nor do lines or fixed lengths", async () => {
  const property = fc.asyncProperty(stream, sizes, async (text, cuts) => {
    const accented = text.replaceAll("b", "€");
    expect(await results(() => lineRule({}), accented, cuts)).toEqual(accented.split(/\r?\n/).slice(0, -1));
    expect(await results(() => exactRule(5, {}), text, cuts)).toEqual(text.match(/.{5}/gs) ?? []);
  });
  await fc.assert(property, { seed: 2, numRuns: 150 });
});

test("error marks decode the same under any chunking", async () => {
  const byte = fc.constantFrom(0, 1, 255);
  const received = fc.array(fc.record({ byte, damaged: fc.boolean() }), { maxLength: 60, size: "max" });
  const property = fc.property(received, sizes, (bytes, cuts) => {
    const marked = bytes.flatMap(({ byte, damaged }) =>
      damaged ? [255, 0, byte] : byte === 255 ? [255, 255] : [byte],
    );
    const decoded = [];
    const decoder = new MarkDecoder({
      data: (good) => decoded.push(...Array.from(good, (byte) => ({ byte, damaged: false }))),
      damaged: (byte) => decoded.push({ byte, damaged: true }),
    });
    for (const chunk of chunked(Uint8Array.from(marked), cuts)) decoder.push(chunk);
    expect(decoded).toEqual(bytes.map((entry) => ({ ...entry })));
  });
  await fc.assert(property, { seed: 3, numRuns: 400 });
});

// No emulator makes a parity error, so the kernel's marks are written out here.
test.each([
  [true, "parity"],
  [false, "framing"],
])("with parity %p a marked byte is a %s error, in its place in the stream", async (hasParity, kind) => {
  using far = farEnd();
  const tty = await Tty.open(far.path);
  const marked = Buffer.from("ok\nba\xff\0Xd\n\xff\0\0", "latin1");

  const failing = fedReader();
  intakeFor(tty, sinkOf(failing.input, far.path), { mode: "fail", hasParity })(marked);
  const readLine = () => failing.read(lineRule({}), {});
  expect(await readLine()).toBe("ok");
  expect(await failure(readLine)).toMatchObject({
    code: "ERR_LINE_ERROR",
    kind,
    partial: Uint8Array.of(98, 97),
  });
  expect(await failure(readLine)).toMatchObject({ code: "ERR_LINE_ERROR", kind: "break" });

  const { input } = fedReader();
  const events = [];
  const sink = sinkOf(input, far.path, (event) => events.push(event));
  intakeFor(tty, sink, { mode: "mark", hasParity })(marked);
  expect(input.text(input.length, "latin1")).toBe("ok\nbaXd\n");
  expect(events).toEqual([
    { kind, position: 5 },
    { kind: "break", position: 8 },
  ]);
  await tty.close();
});

test("a damaged frame is one error: neither its head nor its tail passes for a frame", async () => {
  using far = farEnd();
  const tty = await Tty.open(far.path);
  const reader = fedReader();
  const intake = intakeFor(tty, sinkOf(reader.input, far.path), { mode: "fail", hasParity: true });
  const arrive = (text) => {
    reader.fill();
    intake(Buffer.from(text, "latin1"));
    reader.fill();
  };
  const readFrame = () => reader.read(frameRule({ gap: 200 }), {});
  using clock = simulatedClock();
  arrive("ABC\xff\0XEF");
  expect(await failure(readFrame)).toMatchObject({
    code: "ERR_LINE_ERROR",
    partial: Uint8Array.of(65, 66, 67),
  });
  await clock.advance(210);
  arrive("ok");
  await clock.advance(210);
  arrive("\xff\0\0");
  expect(Buffer.from(await readFrame()).toString()).toBe("ok");
  expect((await failure(readFrame)).kind).toBe("break");
  await tty.close();
});
