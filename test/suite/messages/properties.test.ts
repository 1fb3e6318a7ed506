import { describe, expect, test } from "bun:test";
import { between, cobs, firstOf, lengthPrefixed, lines, silence, slip, timed } from "bun-termios/messages";
import * as fc from "fast-check";
import { bytesOf, fed, latin1, PACKETS, packet } from "./stream.js";

const maxLength = 12;
const good = [latin1(packet()), latin1(packet(1, 0x0a)), latin1(packet(0xaa, 0x24))];
const packets = lengthPrefixed({ ...PACKETS, maxLength });

/** Each framing, the pieces that streams for it are made of, and the bytes that it may leave out unreported. */
const CASES = {
  lines: [lines({ maxLength }), ["a", "bbbb", "\xe2\x82\xac", "\r", "\n", " "], "\r\n"],
  prompts: [lines({ maxLength, prompts: ["ab:", ">"] }), ["a", "b:", ">", "ccccc", "\r", "\n", " "], "\r\n "],
  between: [between("$", "\r\n", { maxLength }), ["$", "aaa", "\r", "\n", "\r\n"], ""],
  "between, overlapping": [between("ab", "ba", { maxLength, trailer: 2 }), ["a", "b", "ccc"], ""],
  "between, the same": [between(0x7e, 0x7e, { maxLength }), ["~", "a", "bbbb"], ""],
  lengthPrefixed: [packets, [...good, "\xaa", "\x01", "\x07", "\xff"], ""],
  silence: [silence(60_000, { maxLength }), ["a", "b"], ""],
  slip: [slip({ maxLength }), ["\xc0", "\xdb", "\xdc", "\xdb\xdd", "aaa"], "\xc0"],
  cobs: [cobs({ maxLength }), ["\0", "\x01", "\x02a", "\x03ab", "\xff"], "\0"],
  firstOf: [
    firstOf(between("$", "\n", { maxLength: 8 }), packets),
    [...good, "$", "aa", "\n", "\xaa", "\x07"],
    "",
  ],
  "firstOf, with lines": [
    firstOf(lines({ maxLength: 6 }), firstOf(packets, between("$", "!", { maxLength: 8 }))),
    [...good, "$", "!", "aa", "\r", "\n", "\xaa", "\x07"],
    "\r\n",
  ],
  timed: [timed(lines({ maxLength })), ["a", "bbbbb", "\r", "\n"], "\r\n"],
};

const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

function inChunks(framing, text, chunkSizes, afterEach = (_) => {}) {
  const stream = fed(framing);
  for (let at = 0, turn = 0; at < text.length; turn++) {
    const size = chunkSizes[turn % chunkSizes.length];
    afterEach(stream.feed(text.slice(at, at + size)));
    at += size;
  }
  return stream.end();
}

const story = (stream) => ({
  frames: stream.frames().map((frame) => frame.frame ?? frame),
  errors: stream.errors(),
  dropped: stream.pieces.map((piece) => ("frame" in piece ? "" : latin1(piece.bytes))).join(""),
});

describe.each(Object.keys(CASES))("%s", (name) => {
  const [framing, units, filler] = CASES[name];
  const texts = fc
    .array(fc.constantFrom(...units), { maxLength: 40, size: "max" })
    .map((all) => all.join(""));

  test("the frames do not depend on the chunking, every byte is accounted for, and little is held", async () => {
    let frames = 0;
    const property = fc.property(texts, sizes, (text, cuts) => {
      let held = 0;
      const stream = inChunks(framing, text, cuts, ({ reader }) => {
        held = Math.max(held, reader.input.length);
      });
      expect(story(stream)).toEqual(story(fed(framing).feed(text).end()));
      expect(held).toBeLessThanOrEqual(maxLength);
      let rebuilt = "";
      let between = "";
      for (const { start, bytes } of [...stream.pieces, { start: text.length, bytes: [] }]) {
        const gap = text.slice(rebuilt.length, start);
        between += gap;
        rebuilt += gap + latin1(bytes);
      }
      expect(rebuilt).toBe(text);
      expect([...between].filter((byte) => !filler.includes(byte))).toEqual([]);
      frames += stream.frames().length;
    });
    await fc.assert(property, { seed: 12, numRuns: 150 });
    expect(frames).toBeGreaterThan(20);
  });

  test("no frame spans a line error or a reconnection", async () => {
    const faults = fc.constantFrom("parity", "break", "reconnection");
    const property = fc.property(texts, faults, texts, (before, fault, after) => {
      const stream = fed(framing);
      stream.sink.data(bytesOf(before));
      if (fault === "reconnection") stream.reader.cut();
      else stream.sink.lineError(fault, true);
      const { pieces } = stream.feed(after).end();
      const spans = ({ start, bytes }) => start < before.length && start + bytes.length > before.length;
      expect(pieces.filter(spans)).toEqual([]);
      expect(stream.errors().includes("ERR_LINE_ERROR")).toBe(fault !== "reconnection");
    });
    await fc.assert(property, { seed: 13, numRuns: 40 });
  });
});

test("lines are what splitting the text gives", async () => {
  const texts = fc.string({ unit: fc.constantFrom("a", " ", "€", "\r", "\n"), maxLength: 80, size: "max" });
  const property = fc.property(texts, sizes, (text, cuts) => {
    const wanted = text
      .split(/[\r\n]/)
      .slice(0, -1)
      .filter(Boolean);
    expect(inChunks(lines(), latin1(Buffer.from(text)), cuts).frames()).toEqual(wanted);
  });
  await fc.assert(property, { seed: 14, numRuns: 150 });
});

test("one damaged byte costs a checked stream that frame and no other", async () => {
  const payloads = fc.array(fc.array(fc.integer({ min: 0, max: 0x7f }), { maxLength: 6 }), { minLength: 1 });
  // Long enough that a false frame does not pass by chance.
  const check = (frame) => Bun.hash.crc32(frame.subarray(0, -4)) === frame.readUInt32BE(frame.length - 4);
  const framing = lengthPrefixed({ sync: 0xaa, header: 2, length: (header) => header[1] + 6, check });
  const property = fc.property(
    payloads,
    fc.nat(),
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
    sizes,
    (all, which, where, flip, cuts) => {
      const frames = all.map((payload) => {
        const frame = Buffer.of(0xaa, payload.length, ...payload, 0, 0, 0, 0);
        frame.writeUInt32BE(Bun.hash.crc32(frame.subarray(0, -4)), frame.length - 4);
        return frame;
      });
      const victim = frames[which % frames.length];
      victim[where % victim.length] ^= flip;
      const { frames: got, dropped } = story(inChunks(framing, latin1(Buffer.concat(frames)), cuts));
      expect(got.map(latin1)).toEqual(frames.filter((frame) => frame !== victim).map(latin1));
      expect(dropped).toBe(latin1(victim));
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 150 });
});

/** How many bytes a framing looks at, counted by a proxy, when a text is fed to it in chunks. */
function looks(framing, text, size) {
  let count = 0;
  const spy = (bytes) =>
    new Proxy(bytes, {
      get(target, key) {
        if (key === "subarray") return (...range) => spy(target.subarray(...range));
        if (key === "indexOf") {
          return (byte, from = 0) => {
            const index = target.indexOf(byte, from);
            count += (index < 0 ? target.length : index + 1) - from;
            return index;
          };
        }
        if (typeof key === "string" && /^\d/.test(key)) count++;
        return typeof target[key] === "function" ? target[key].bind(target) : target[key];
      },
    });
  inChunks({ decode: (bytes, context) => framing.decode(spy(bytes), context) }, text, [size]);
  return count;
}

const long = lengthPrefixed({ sync: 0xaa, header: 3, length: (header) => header.readUInt16BE(1) });
test.each([
  ["lines", lines({ prompts: [">"] }), (n) => `${"a".repeat(n)}\n`],
  ["between", between("$", "\r\n"), (n) => `$${"a".repeat(n)}\r\n`],
  ["between, all starts", between("$", "\r\n"), (n) => "$".repeat(n)],
  ["lengthPrefixed", long, (n) => "\xaa".repeat(n)],
  ["slip", slip(), (n) => `${"a".repeat(n)}\xc0`],
  ["cobs", cobs(), (n) => `${"\x01".repeat(n)}\0`],
  ["firstOf", firstOf(long, between("$", "!"), lines()), (n) => `$${"a".repeat(n / 2)}$${"a".repeat(n / 2)}`],
  ["firstOf, short frames", firstOf(long, lines()), (n) => `${"a".repeat(49)}\n`.repeat(n / 50)],
])("the cost of %s is linear, byte by byte and all at once", (_, framing, make) => {
  for (const size of [1, 65_536]) {
    const [small, large] = [1000, 2000].map((length) => looks(framing, make(length), size));
    expect(small).toBeGreaterThan(0);
    expect(large / small).toBeLessThan(2.3);
  }
});
