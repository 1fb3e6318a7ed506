import { describe, expect, test } from "bun:test";
import { SlipDecoder, SlipEncoder } from "@serialport/parser-slip-encoder";
import { between, cobs, firstOf, lengthPrefixed, lines, silence, slip, timed } from "bun-termios/messages";
import theirCobs from "cobs";
import * as fc from "fast-check";
import { lineRule } from "../../../src/port/reading/read-rules.js";
import { simulatedClock } from "../../support/clock.js";
import { failure } from "../../support/wait.js";
import { bytesOf, fed, hex, latin1, PACKETS, packet } from "./stream.js";

const range = (from, to) =>
  Buffer.from(Array.from({ length: to - from + 1 }, (_, index) => from + index)).toHex();
const textsOf = (framing, text) => fed(framing).feed(text).frames().map(latin1);

describe("lines", () => {
  test("a prompt is a frame at once, but only at the start of a line, and its spaces are left out", () => {
    const stream = fed(lines({ prompts: [">", "login:"] })).feed("a > b\r\n> ");
    expect(stream.frames()).toEqual(["a > b", ">"]);
    expect(stream.feed(" hi\r\n  indented\nlogin:").frames().slice(2)).toEqual([
      "hi",
      "  indented",
      "login:",
    ]);
  });

  test("encodings apply both ways", () => {
    expect(
      fed(lines({ encoding: "latin1" }))
        .feed("\x80\xe9\n")
        .frames(),
    ).toEqual(["\x80é"]);
    expect(
      fed(lines({ encoding: "windows-1252" }))
        .feed("\x80\n")
        .frames(),
    ).toEqual(["€"]);
    expect(lines().encode("é")).toBe("é\n");
    expect(lines({ encoding: "latin1", send: "\r" }).encode("é")).toEqual(hex("e9 0d"));
    expect(lines({ send: "\r\n" }).encode(Uint8Array.of(0xff))).toEqual(hex("ff 0d 0a"));
    expect(() => lines({ encoding: "latin1" }).encode("€")).toThrow("Latin-1");
  });
});

test("between starts afresh at a second start marker, and can take a trailer", () => {
  expect(textsOf(between("$", "\r\n"), "x$cut$whole\r\ny")).toEqual(["$whole\r\n"]);
  expect(textsOf(between(2, 3, { trailer: 1 }), "\x02a\x03\x02\x02b\x03\x03")).toEqual([
    "\x02a\x03\x02",
    "\x02b\x03\x03",
  ]);
  expect(textsOf(between("<", "</>"), "<a</>")).toEqual(["<a</>"]);
});

test.each([
  ["lines", lines(), "one\ntw", "o\nthree\n", ["one", "three"]],
  ["slip", slip(), "one\xc0tw", "o\xc0three\xc0", ["one", "three"]],
  ["cobs", cobs(), "\x02a\0\x01", "\x02b\0\x02c\0", ["a", "c"]],
  ["between", between("<", ">"), "<a><b", "b><c>", ["<a>", "<c>"]],
  ["firstOf", firstOf(lines(), between("<", ">")), "one\ntw", "o\n<c>", ["one", "<c>"]],
])(
  "with %s, neither the head nor the tail of a damaged frame passes for one",
  (_, framing, head, tail, wanted) => {
    const stream = fed(framing).feed(head);
    stream.sink.lineError("parity", true);
    expect(stream.feed(tail).frames().map(latin1)).toEqual(wanted);
    expect(stream.errors()).toEqual(["ERR_LINE_ERROR"]);
  },
);

test("with silence, the tail of a damaged frame is dropped, and the frame after a damaged last byte is not", async () => {
  using clock = simulatedClock();
  const stream = fed(silence(100));
  for (const tail of ["tail", ""]) {
    stream.sink.data(bytesOf("head"));
    stream.sink.lineError("parity", true);
    stream.sink.data(bytesOf(tail));
    await clock.advance(110);
  }
  expect(stream.feed("good").end().frames().map(latin1)).toEqual(["good"]);
});

test("a line error somewhere in a stretch fails every result that has a byte of it", async () => {
  const [plain, framed] = [fed(lines()), fed(lines())];
  for (const { sink } of [plain, framed]) {
    sink.data(bytesOf("zero\n"));
    sink.lineError("overrun", true, 11);
    sink.data(bytesOf("one\nT=25\nthree\nfour\n"));
  }
  const results = [];
  for (let count = 0; count < 5; count++) {
    const reading = Promise.try(() => plain.reader.read(lineRule({}), {}));
    results.push(await reading.catch(({ kind, partial }) => `${kind}: ${latin1(partial)}`));
  }
  expect(results).toEqual(["zero", "overrun: one\n", "overrun: T=25\n", "overrun: three\n", "four"]);
  framed.read();
  expect([framed.frames(), framed.errors().length]).toEqual([["zero", "four"], 3]);
});

test("firstOf finds UBX among NMEA, whatever the binary frames hold and wherever lines is listed", () => {
  const ubx = lengthPrefixed({
    sync: [0xb5, 0x62],
    header: 6,
    length: (header) => header.readUInt16LE(4) + 8,
  });
  const binary = "\xb5\x62\x0a\x04\x04\0$a\r\nCK";
  const text = `$GPTXT,1\r\n${binary}$GPTXT,2\r\n`;
  expect(textsOf(firstOf(between("$", "\r\n"), ubx), `noise${text}`)).toEqual([
    "$GPTXT,1\r\n",
    binary,
    "$GPTXT,2\r\n",
  ]);
  expect(textsOf(firstOf(lines(), ubx), text)).toEqual(["$GPTXT,1", binary, "$GPTXT,2"]);
  expect(firstOf(ubx, timed(lines({ send: "\r" }))).encode("a")).toBe("a\r");
});

const payloads = fc
  .array(fc.tuple(fc.constantFrom(0, 1, 0xc0, 0xdb, 0xdc, 0xdd), fc.constantFrom(1, 1, 2, 253, 254, 255)), {
    minLength: 1,
    maxLength: 5,
  })
  .map((runs) => Buffer.concat(runs.map(([byte, count]) => Buffer.alloc(count, byte))));

describe("cobs", () => {
  // The examples of Wikipedia's article on COBS, and the last from the documentation of Craig McQueen's libraries.
  test.each([
    ["00", "01 01 00"],
    ["00 00", "01 01 01 00"],
    ["00 11 00", "01 02 11 01 00"],
    ["11 22 00 33", "03 11 22 02 33 00"],
    ["11 22 33 44", "05 11 22 33 44 00"],
    ["11 00 00 00", "02 11 01 01 01 00"],
    [range(1, 254), `ff ${range(1, 254)} 00`],
    [range(0, 254), `01 ff ${range(1, 254)} 00`],
    [range(1, 255), `ff ${range(1, 254)} 02 ff 00`],
    [`${range(2, 255)} 00`, `ff ${range(2, 255)} 01 01 00`],
    [`${range(3, 255)} 00 01`, `fe ${range(3, 255)} 02 01 00`],
    ["2f a2 00 92 73 02", "03 2f a2 04 92 73 02 00"],
  ])("published vector %#", (payload, wire) => {
    expect(cobs().encode(hex(payload)).toHex()).toBe(hex(wire).toHex());
    expect(textsOf(cobs(), hex(wire))).toEqual([latin1(hex(payload))]);
  });

  test("an empty packet is one, an extra last block is accepted, and a code that runs over is a fragment", () => {
    expect(textsOf(cobs(), cobs().encode(""))).toEqual([""]);
    expect(textsOf(cobs(), hex(`00 ff ${range(1, 254)} 01 00`))).toEqual([latin1(hex(range(1, 254)))]);
    expect(fed(cobs()).feed("\x05ab\0").pieces).toEqual([{ start: 0, bytes: Uint8Array.of(5, 97, 98, 0) }]);
  });

  test("it understands the cobs package, which understands it", async () => {
    const property = fc.property(payloads, (payload) => {
      expect(textsOf(cobs(), [...theirCobs.encode(payload), 0])).toEqual([latin1(payload)]);
      expect(latin1(theirCobs.decode(Buffer.from(cobs().encode(payload).subarray(0, -1))))).toBe(
        latin1(payload),
      );
    });
    await fc.assert(property, { seed: 16, numRuns: 100 });
  });
});

describe("slip", () => {
  test("it escapes as RFC 1055 says, and a bad escape costs that packet", () => {
    expect(slip().encode(hex("01 c0 02 db dc dd")).toHex()).toBe("c001dbdc02dbdddcddc0");
    expect(textsOf(slip(), hex("c0 01 db 02 c0 01 db c0 db dd dc c0"))).toEqual(["\xdb\xdc"]);
  });

  test("it understands serialport's parser, which understands it", async () => {
    for (const payload of await fc.sample(payloads, { seed: 17, numRuns: 40 })) {
      const theirs = Buffer.concat(await new SlipEncoder().end(payload).toArray());
      expect(textsOf(slip(), theirs)).toEqual([latin1(payload)]);
      const decoded = await new SlipDecoder().end(slip().encode(payload)).toArray();
      expect(decoded.map(latin1)).toEqual([latin1(payload)]);
    }
  });
});

test("a framing can be called with the bytes alone, as one that wraps it may do", () => {
  expect(lines().decode(bytesOf("a\r\nb"))).toEqual({ frame: "a", length: 3 });
  expect(firstOf(lengthPrefixed(PACKETS)).decode(packet(1))).toEqual({ frame: packet(1), length: 4 });
});

test.each([
  [() => lines({ prompt: [">"] }), 'prompt: unknown key. Did you mean "prompts"?'],
  [() => lines({ prompts: ">" }), "prompts: use a list"],
  [() => lines({ send: 13 }), "send: 13 is not allowed"],
  [() => lines({ encoding: "utf-16" }), "encoding:"],
  [() => lines("\r"), "options: expected {"],
  [() => between("$"), "end: undefined is not allowed"],
  [() => between("", "x"), "start:"],
  [() => lengthPrefixed({ ...PACKETS, length: 4 }), "length: 4 is not allowed; use a function"],
  [() => lengthPrefixed({ ...PACKETS, sync: [1, 2, 3] }), "header: 2 is not allowed; use an integer from 3"],
  [() => lengthPrefixed({ ...PACKETS, sync: [256] }), "sync: 256, at index 0, is not a byte"],
  [() => silence(), "gap: undefined is not allowed"],
  [() => cobs({ maxLength: 0 }), "maxLength: 0 is not allowed"],
  [() => firstOf(), "give at least one"],
  [() => firstOf(lines(), timed(slip())), "only one of them"],
  [() => timed(lines), "call it, as in lines()"],
])("%s is refused", async (make, message) => {
  expect(await failure(make)).toMatchObject({
    code: "ERR_INVALID_OPTION",
    message: expect.stringContaining(message),
  });
});
