import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { lineEndMapper } from "../../../../src/cli/monitor/byte-text.js";
import { parseHex } from "../../../../src/cli/monitor/keyboard/answers.js";
import { keySplitter, parseEscapeKey } from "../../../../src/cli/monitor/keyboard/escape-key.js";
import { LineErrorCounter } from "../../../../src/cli/monitor/receiving/line-error-counter.js";

const chunksOf = (...units: string[]) => fc.array(fc.string({ unit: fc.constantFrom(...units) }));
const SEEDED = { seed: 5 };

test("line ends are mapped alike wherever the stream is cut", () => {
  const property = fc.property(chunksOf("\r", "\n", "a"), (chunks) => {
    const lines = chunks
      .join("")
      .replaceAll("\r\n", "\n")
      .split(/[\r\n]/);
    expect(chunks.map(lineEndMapper("|")).join("")).toBe(lines.join("|"));
  });
  fc.assert(property, SEEDED);
});

test("keys are told apart alike wherever the stream is cut", () => {
  const property = fc.property(chunksOf("#", "q", "x"), (chunks) => {
    const split = keySplitter("#");
    const keys = chunks.flatMap((chunk) => [...split(chunk)]);
    const expected = chunks.join("").replace(/#(.?)/g, (_, key) => (/\w/.test(key) ? `<${key}>` : key));
    expect(keys.map(({ data, command }) => data ?? `<${command}>`).join("")).toBe(expected);
  });
  fc.assert(property, SEEDED);
});

test("a command may be typed with Ctrl or Shift still held", () => {
  expect([...keySplitter("\x14")("\x14\x11\x14Q")]).toEqual([{ command: "q" }, { command: "q" }]);
});

test("the escape key has several spellings", () => {
  expect(["ctrl-a", "Ctrl+A", "C-a", "^A", "a", "^]"].map(parseEscapeKey).join("")).toBe(
    "\x01\x01\x01\x01\x01\x1d",
  );
});

test("the first line error is told at once, and a flood of them together", () => {
  const told: string[] = [];
  const tally = new LineErrorCounter((text) => told.push(text));
  for (const kind of ["break", "parity", "parity", "overrun"]) tally.add(kind);
  expect(told).toEqual(["Received 1 break"]);
  tally.flush();
  expect(told).toEqual(["Received 1 break", "Received 2 parity errors, 1 overrun"]);
});

test("bytes in hex have several spellings, and half a byte is not guessed at", () => {
  for (const text of ["01 03 ff", "0103FF", "0x1, 0x3,0xff", "\\x01\\x03\\xff", "1:3:ff"])
    expect([...parseHex(text)]).toEqual([1, 3, 255]);
  for (const text of ["103", "01 0g", "0x"]) expect(() => parseHex(text)).toThrow("Nothing was sent");
});
