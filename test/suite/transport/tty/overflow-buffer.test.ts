import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { OverflowBuffer } from "../../../../src/transport/tty/receiving/overflow-buffer.js";

const MEGABYTE = 2 ** 20;

test("whatever comes and whenever it is asked for, it comes out in order, and each gap is an overrun", () => {
  const size = fc.oneof(fc.nat(40), fc.nat(40_000), fc.nat(1.5 * MEGABYTE));
  const steps = fc.array(fc.tuple(fc.constantFrom("data", "data", "error", "release"), size), {
    size: "max",
    maxLength: 40,
  });
  const stream = Buffer.from(Uint32Array.from({ length: 4 * MEGABYTE }, (_, index) => index).buffer);
  let gaps = 0;
  const property = fc.property(steps, (actions) => {
    const errors = new Set();
    let [sent, expected, afterGap, room, delivered] = [0, 0, false, 0, 0];
    const overflow = new OverflowBuffer({
      data(bytes) {
        // A gap ends where a chunk began.
        const fits = (at) => at > expected && stream.subarray(at, at + bytes.length).equals(bytes);
        if (afterGap) expected = starts.find(fits);
        expect(stream.subarray(expected, expected + bytes.length).equals(bytes)).toBe(true);
        [expected, afterGap, delivered] = [expected + bytes.length, false, delivered + bytes.length];
        room -= bytes.length;
        expect(room).toBeGreaterThanOrEqual(0);
      },
      lineError(kind) {
        if (kind === "overrun") [afterGap, gaps] = [true, gaps + 1];
        else if (!afterGap) expect(errors).toContain(expected);
      },
    });
    const starts = [];
    const release = (count) => {
      room = count;
      overflow.release(count);
    };
    for (const [action, count] of actions) {
      if (action === "release") release(count);
      else if (action === "error") {
        errors.add(sent);
        overflow.lineError("parity", true);
      } else if (sent + count + 8 <= stream.length) {
        starts.push(sent);
        sent += count + 8;
        overflow.data(stream.subarray(starts.at(-1), sent));
      }
    }
    const before = delivered;
    while (overflow.holds) release(MEGABYTE);
    expect(delivered - before).toBeLessThanOrEqual(2 * MEGABYTE);
    if (!afterGap) expect(expected).toBe(sent);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
  expect(gaps).toBeGreaterThan(0);
});

test("one overflow is one gap, though a smaller chunk would still fit", () => {
  const errors = [];
  const overflow = new OverflowBuffer({ data() {}, lineError: (kind) => errors.push(kind) });
  for (const size of [2 * MEGABYTE - 3000, 4095, 1, 4095, 1]) overflow.data(new Uint8Array(size));
  overflow.release(4 * MEGABYTE);
  expect(errors).toEqual(["overrun"]);
});
