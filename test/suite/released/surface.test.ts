// Each JSON file is what observe.ts saw of a release, and the later one holds what was new. Programs rely on all
// of it, so it is never edited to make a test pass. The types are held by test/interop/released.
import { expect, test } from "bun:test";
import { OBSERVATIONS } from "./observe.js";
import first from "./surface-1ba61db.json";
import second from "./surface-efa5d0b.json";

/** Some parts start the command ten times. */
const UNDER_EMULATION = 180_000;

test.each(Object.keys({ ...first, ...second }))(
  "the released %s are all still there, unchanged",
  async (part) => {
    const seen = await OBSERVATIONS[part]();
    for (const released of [first, second]) expect(seen).toMatchObject(released[part] ?? {});
  },
  UNDER_EMULATION,
);
