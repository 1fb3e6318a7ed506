import { describe, expect, test } from "bun:test";
import { between, firstOf, lengthPrefixed, lines, timed } from "bun-termios/messages";
import * as fc from "fast-check";
import { simulatedClock } from "../../support/clock.js";
import { failure } from "../../support/wait.js";
import { bytesOf, fed, latin1 } from "./stream.js";

const utf8 = (text) => latin1(Buffer.from(text));
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constant(4096)), { minLength: 1 });

/** Lines stay strings, and other frames become `{ bytes }`. */
function read(framing, text, cuts = [4096]) {
  const stream = fed(framing);
  for (let at = 0, turn = 0; at < text.length; at += cuts[turn++ % cuts.length])
    stream.feed(text.slice(at, at + cuts[turn % cuts.length]));
  const frames = stream.end().frames();
  return {
    frames: frames.map((frame) => (typeof frame === "string" ? frame : { bytes: latin1(frame) })),
    dropped: stream.pieces.map((piece) => ("frame" in piece ? "" : latin1(piece.bytes))).join(""),
  };
}

/** The sync, the payload's size in two bytes, the payload, and a CRC-32. */
function protocol(sync) {
  const header = sync.length + 2;
  const options = {
    sync: bytesOf(sync),
    header,
    length: (bytes) => bytes.readUInt16LE(sync.length) + header + 4,
  };
  const check = (frame) => Bun.hash.crc32(frame.subarray(0, -4)) === frame.readUInt32LE(frame.length - 4);
  const packet = (payload) => {
    const frame = bytesOf(`${sync}..${payload}....`);
    frame.writeUInt16LE(payload.length, sync.length);
    frame.writeUInt32LE(Bun.hash.crc32(frame.subarray(0, -4)), frame.length - 4);
    return latin1(frame);
  };
  return { packets: lengthPrefixed({ ...options, check }), unchecked: lengthPrefixed(options), packet };
}

const strings = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 12 });

describe.each(["\xb5b", "\xaa", "$P"])("packets that start with %j", (sync) => {
  const { packets, packet } = protocol(sync);
  const payloads = strings("a", "\r\n", "\n", "\0", "\x02", "\x03", "$", "\xc2", "\xff", sync);
  const sentences = strings("a", " ", "$", "$P", "µb", "ê", "€", "\x1b[0m");
  const messages = fc.array(
    fc.oneof(
      payloads.map(packet).map((bytes) => ({ wire: bytes, frame: { bytes } })),
      sentences.map((text) => ({ wire: `${utf8(text)}\r\n`, frame: text })),
    ),
    { minLength: 1, maxLength: 12 },
  );
  const wireOf = (all) => all.map(({ wire }) => wire).join("");

  test("a whole stream of packets and text comes as it was sent", async () => {
    const property = fc.property(messages, sizes, (all, cuts) => {
      const frames = all.map(({ frame }) => frame);
      expect(read(firstOf(packets, lines()), wireOf(all), cuts)).toEqual({ frames, dropped: "" });
    });
    await fc.assert(property, { seed: 21, numRuns: 100 });
  });

  test.each([
    ["lines", firstOf(lines(), packets)],
    ["between", firstOf(packets, between("$", "\r\n"))],
    ["both", firstOf(firstOf(between(2, 3), packets), lines())],
  ])("among %s, every whole one is found wherever the stream is joined", async (_, framing) => {
    const property = fc.property(messages, fc.nat(), sizes, (all, where, cuts) => {
      const offset = 1 + (where % all[0].wire.length);
      const whole = all.slice(1).flatMap(({ frame }) => frame.bytes ?? []);
      const { frames } = read(framing, wireOf(all).slice(offset), cuts);
      expect(frames.map(({ bytes }) => bytes).filter((bytes) => whole.includes(bytes))).toEqual(whole);
    });
    await fc.assert(property, { seed: 22, numRuns: 100 });
  });
});

const ubx = protocol("\xb5b");

test.each(["packets", "unchecked"])("three stray bytes cost none of 40 %s", (kind) => {
  const sent = Array.from({ length: 40 }, (_, index) => ubx.packet(String.fromCharCode(index)));
  for (const stray of ["abc", "\x01\xfe\0"]) {
    const frames = sent.map((bytes) => ({ bytes }));
    expect(read(firstOf(ubx[kind], lines()), stray + sent.join(""))).toEqual({ frames, dropped: stray });
  }
});

test("a firstOf inside timed hides none of its framings from an outer one", () => {
  const other = protocol("\xd3");
  const framing = firstOf(ubx.packets, timed(firstOf(other.packets, lines())));
  const stream = fed(framing).feed(`abc${ubx.packet("a")}def${other.packet("b")}ok\n`);
  expect(stream.frames().map((one) => latin1(one.frame ?? one))).toEqual([
    ubx.packet("a"),
    other.packet("b"),
    "ok",
  ]);
});

test("a custom framing that waits for its whole size holds a line with a binary byte back only for a short silence", async () => {
  using clock = simulatedClock();
  const decode = (bytes) =>
    bytes.length < 8 ? undefined : bytes[0] === 0xff ? { frame: bytes[1], length: 8 } : { skip: 1 };
  const stream = fed(firstOf({ decode }, lines())).feed("temp 21.5\xb0C\r\n");
  await clock.advance(50);
  stream.reader.fill();
  expect(stream.feed("").frames()).toEqual(["temp 21.5\ufffdC"]);
  expect(stream.feed("stray\xff\x07\n").feed("12345").frames().at(-1)).toBe(7);
});

test("without a check, a marker in plain text is a character", () => {
  const framing = firstOf(ubx.unchecked, between("$", "\r\n"), lines());
  expect(read(framing, utf8("costs $5\r\n3 µbar\r\n$GP\r\n")).frames).toEqual([
    "costs $5",
    "3 µbar",
    { bytes: "$GP\r\n" },
  ]);
});

test("text that looks like a packet's start waits only for more text, a packet or a short silence", async () => {
  using clock = simulatedClock();
  const stream = fed(timed(firstOf(ubx.packets, lines()))).feed(utf8("3 µbar\r\n"));
  await clock.advance(50);
  stream.reader.fill();
  stream.feed("");
  expect(stream.frames().map(({ frame }) => frame)).toEqual(["3 µbar"]);
  expect(stream.feed(utf8(`4 µbar\r\n${"more\r\n".repeat(12)}`)).frames()).toHaveLength(14);
  expect(stream.feed(utf8("5 µb\r\n") + ubx.packet("a")).frames()).toHaveLength(16);
});

describe("a false start", () => {
  const numbered = (count) => Array.from({ length: count }, (_, index) => `line ${index}`);

  test("costs none of 10,000 lines", () => {
    const frames = numbered(10_000);
    const text = `\x02${frames.join("\r\n")}\r\n`;
    expect(read(firstOf(between(2, 3), lines()), text)).toEqual({ frames, dropped: "\x02" });
  });

  test("costs only its marker, among true frames and under any limit", async () => {
    const kinds = fc.array(fc.constantFrom("line", "frame", "false"), { maxLength: 30 });
    const markers = fc.constantFrom("\x02", "\x10\x02");
    const property = fc.property(
      kinds,
      markers,
      fc.integer({ min: 12, max: 60 }),
      sizes,
      (all, start, maxLength, cuts) => {
        const wire = { line: "text\n", frame: `${start}a\nb\x03`, false: `${start}text\n` };
        const framing = firstOf(between(bytesOf(start), 3, { maxLength }), lines({ maxLength: 20 }));
        expect(read(framing, all.map((kind) => wire[kind]).join(""), cuts)).toEqual({
          frames: all.map((kind) => (kind === "frame" ? { bytes: wire.frame } : "text")),
          dropped: start.repeat(all.filter((kind) => kind === "false").length),
        });
      },
    );
    await fc.assert(property, { seed: 23, numRuns: 150 });
  });

  test("in a line that is too long costs no frame behind it, and makes no line of the tail", () => {
    const framing = firstOf(between(2, 3, { maxLength: 10 }), lines({ maxLength: 10 }));
    const long = "-".repeat(15);
    expect(read(framing, `${long}\x02abcdefg\x03${long}\x02${long}\nok\n`).frames).toEqual([
      { bytes: "\x02abcdefg\x03" },
      "ok",
    ]);
  });

  test("is given up after a silence, but only if it holds a frame back", async () => {
    using clock = simulatedClock();
    const streams = ["\x02one\ntwo\n", "\x02slow"].map((text) =>
      fed(firstOf(between(2, 3), lines())).feed(text),
    );
    await clock.advance(500);
    for (const { reader } of streams) reader.fill();
    expect(streams[0].feed("").frames()).toEqual(["one", "two"]);
    expect(streams[1].feed("").feed("\x03").frames().map(latin1)).toEqual(["\x02slow\x03"]);
  });
});

describe("a header that ends with a marker", () => {
  const size = (header) => Number(/,(\d+):$/.exec(header.toString("latin1"))?.[1]);
  const options = { sync: "+IPD,", header: { until: ":" }, length: (header) => header.length + size(header) };

  test("announces a body that may hold anything", async () => {
    const bodies = fc.array(strings("a", ":", "\r\nOK\r\n", "+IPD,1:", "\0", "\xff"), { maxLength: 6 });
    const property = fc.property(bodies, sizes, (all, cuts) => {
      const sent = all.map((body) => `+IPD,0,${body.length}:${body}`);
      const text = sent.map((bytes) => `\r\n${bytes}\r\nOK\r\n`).join("");
      const frames = sent.flatMap((bytes) => [{ bytes }, "OK"]);
      expect(read(firstOf(lengthPrefixed(options), lines()), text, cuts)).toEqual({ frames, dropped: "" });
    });
    await fc.assert(property, { seed: 24, numRuns: 100 });
  });

  test.each(["+IPD,x:", "+IPD,99:", `+IPD,${"1".repeat(30)}`])(
    "is false as %j, which costs no frame",
    (stray) => {
      expect(read(lengthPrefixed({ ...options, maxLength: 20 }), `${stray}+IPD,2:ab`)).toEqual({
        frames: [{ bytes: "+IPD,2:ab" }],
        dropped: stray,
      });
    },
  );

  test.each([
    [{}, "header.until: undefined is not allowed"],
    [{ until: "" }, "header.until:"],
    [{ untill: ":" }, 'Did you mean "until"?'],
  ])("is refused as %j", async (header, message) => {
    expect((await failure(() => lengthPrefixed({ ...options, header }))).message).toContain(message);
  });
});
