import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { decodeMessage } from "../../../../src/transport/network/rfc2217/commands.js";
import { MOST_REPLIES, Negotiation } from "../../../../src/transport/network/rfc2217/negotiation.js";
import { Outbox } from "../../../../src/transport/network/rfc2217/outbox.js";
import { LONGEST_SUBNEGOTIATION, TelnetParser } from "../../../../src/transport/network/rfc2217/telnet.js";

const RUNS = { seed: 2217, numRuns: 300 };
/** Mostly the bytes that mean something. */
const byte = fc.oneof(fc.constantFrom(255, 255, 254, 253, 252, 251, 250, 240, 44, 13, 0), fc.nat(255));
const bytes = (maxLength) => fc.array(byte, { maxLength, size: "max" });
const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const doubled = (values) => values.flatMap((value) => (value === 255 ? [255, 255] : [value]));

/** What the parser tells, with a data byte as a bare number. */
function parse(wire, chunkSizes = [wire.length]) {
  const events = [];
  const parser = new TelnetParser({
    data: (data) => events.push(...data),
    negotiation: (verb, option) => events.push({ verb, option }),
    subnegotiation: (message) => events.push({ message: [...message] }),
  });
  for (let at = 0, turn = 0; at < wire.length; at += chunkSizes[turn++ % chunkSizes.length])
    parser.push(Uint8Array.from(wire.slice(at, at + chunkSizes[turn % chunkSizes.length])));
  return events;
}

test("data and commands come back as they were sent, wherever the chunks end", () => {
  const event = fc.oneof(
    byte,
    fc.record({ verb: fc.integer({ min: 251, max: 254 }), option: byte }),
    fc.record({ message: bytes(12) }),
  );
  const encode = (each) => {
    if (typeof each === "number") return doubled([each]);
    return each.message ? [255, 250, ...doubled(each.message), 255, 240] : [255, each.verb, each.option];
  };
  const holds = (events, chunkSizes) =>
    void expect(parse(events.flatMap(encode), chunkSizes)).toEqual(events);
  fc.assert(fc.property(fc.array(event, { maxLength: 30, size: "max" }), sizes, holds), RUNS);
});

test("any bytes give the same in any chunks, invent nothing, and leave the parser able to go on", () => {
  const holds = (wire, chunkSizes) => {
    const events = parse(wire);
    expect(parse(wire, chunkSizes)).toEqual(events);
    expect(events.length).toBeLessThanOrEqual(wire.length);
    for (const { message } of events) if (message) decodeMessage(Uint8Array.from(message));
    expect(parse([...wire, 255, 240, 255, 240, 1, 2]).slice(-2)).toEqual([1, 2]);
  };
  fc.assert(fc.property(bytes(100), sizes, holds), RUNS);
});

test("an endless subnegotiation is not kept", () => {
  const [{ message }, next] = parse([255, 250, ...Array(50_000).fill(7), 255, 240, 65]);
  expect([message.length, next]).toEqual([LONGEST_SUBNEGOTIATION, 65]);
});

test("negotiation ends with any peer, even one that contradicts or repeats every word", () => {
  const verb = fc.integer({ min: 251, max: 254 });
  const openings = fc.array(fc.tuple(verb, fc.constantFrom(0, 1, 3, 44, 255)));
  const holds = (pending, comebacks) => {
    let replies = 0;
    const negotiation = new Negotiation(
      ([, said, option]) => {
        replies++;
        pending.push(...comebacks[said - 251].map((each) => [each, option]));
      },
      () => {},
    );
    negotiation.begin();
    while (pending.length > 0 && replies < 1000) negotiation.receive(...pending.shift());
    expect(replies).toBeLessThanOrEqual(1 + 5 * 2 * MOST_REPLIES);
  };
  const comebacks = fc.array(fc.array(verb, { maxLength: 3 }), { minLength: 4, maxLength: 4 });
  fc.assert(fc.property(openings, comebacks, holds), RUNS);
});

test("wherever the kernel cuts a write, no command splits a byte, and unsent data is counted exactly", () => {
  const step = fc.record({ data: bytes(12), room: fc.nat(14), command: fc.boolean() });
  const holds = (steps, cut) => {
    const [wire, expected] = [[], []];
    let room = 0;
    const outbox = new Outbox({
      write(offered) {
        const taken = offered.subarray(0, room);
        room -= taken.length;
        wire.push(...taken);
        return taken.length;
      },
      unacknowledged: () => wire.length,
    });
    const dataIn = (events) => events.filter((event) => typeof event === "number").length;
    for (const each of steps) {
      room = each.room;
      expected.push(...each.data.slice(0, outbox.data(Uint8Array.from(each.data))));
      if (each.command) {
        outbox.command(Uint8Array.of(255, 251, 44));
        expected.push({ verb: 251, option: 44 });
      }
      const arrived = cut % (wire.length + 1);
      const missing = dataIn(expected) - dataIn(parse(wire.slice(0, arrived)));
      expect(outbox.payloadAmong(wire.length - arrived)).toBe(missing);
    }
    room = Number.POSITIVE_INFINITY;
    expect([outbox.flush(), parse(wire)]).toEqual([true, expected]);
  };
  fc.assert(fc.property(fc.array(step), fc.nat(), holds), RUNS);
});
