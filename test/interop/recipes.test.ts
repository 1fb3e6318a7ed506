// The manual's framings, taken from its pages, on a stream that is joined at every byte.
import { expect, test } from "bun:test";
import * as messages from "bun-termios/messages";
import { bytesOf, fed, hex, latin1 } from "../suite/messages/stream.js";
import { blocks } from "./docs/pages.js";

/** Evaluates the constants of the block that defines `name`, up to that one. */
function recipe(page, name) {
  const { body } = blocks.find(
    (block) =>
      block.page === page && new RegExp(`^const ${name}\\b.*(Prefixed|timed|Framing)`, "m").test(block.body),
  );
  const statements = body.match(/^const (?:.*;$|[\s\S]*?^\}\)?;$)/gm);
  const last = statements.findIndex((statement) => statement.startsWith(`const ${name}`));
  const code = new Bun.Transpiler({ loader: "ts" }).transformSync(statements.slice(0, last + 1).join("\n"));
  return new Function(...Object.keys(messages), `${code}; return ${name};`)(...Object.values(messages));
}

const UBX = hex("b5 62 0a 04 00 00 0e 34");
// An acknowledgement, and a packet whose payload is a line end and a dollar sign.
const MIXED = [
  UBX,
  bytesOf("$GPTXT,3 \xc2\xb5b*00\r\n"),
  hex("b5 62 05 01 02 00 06 01 0f 38"),
  hex("b5 62 01 02 03 00 0d 0a 24 41 81"),
  UBX,
];

test.each([
  ["docs/guide.md", "readings", [hex("aa c0 7c 00 c4 00 a1 60 41 ab"), hex("aa c0 aa c0 00 00 00 00 6a ab")]],
  ["docs/guide.md", "replies", [hex("01 03 02 09 01 7f d4"), hex("01 03 02 00 00 b8 44")], hex("00")],
  ["docs/messages.md", "packets", [hex("aa 01 08 b3"), hex("aa 02 aa 05 5b")]],
  ["docs/messages.md", "received", [bytesOf("+IPD,6:\r\nOK\r\n"), bytesOf("+IPD,2:::")]],
  ["docs/messages.md", "receiver", MIXED],
  ["docs/messages.md", "distances", [hex("ff 07 a1 a7"), hex("ff 00 ff fe")]],
])("%s: %s finds every whole packet", (page, name, frames, stray = hex("")) => {
  const framing = recipe(page, name);
  const pieces = [...frames, ...frames].flatMap((frame) => [stray, frame]);
  const stream = Buffer.concat(pieces);
  const starts = pieces.map((_, index) => Buffer.concat(pieces.slice(0, index)).length);
  for (let joined = 0; joined < stream.length / 2; joined++) {
    const found = fed(framing).feed(stream.subarray(joined)).end().pieces;
    const wanted = pieces.filter(
      (piece, index) => piece !== stray && piece[0] !== 0x24 && starts[index] >= joined,
    );
    const packets = found.filter(({ frame }) => frame && typeof frame.frame !== "string");
    expect(
      packets.map(({ bytes }) => latin1(bytes)),
      `joined at ${joined}`,
    ).toEqual(wanted.map(latin1));
  }
});
