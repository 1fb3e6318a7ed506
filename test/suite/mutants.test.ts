import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { MUTANTS } from "../../scripts/mutants.js";

const ROOT = `${import.meta.dir}/../..`;

test("every mutant still quotes its file, and names tests that exist", () => {
  const outdated = MUTANTS.filter(([, file, original, , tests]) => {
    const path = `${ROOT}/src/${file}`;
    const applies = existsSync(path) && readFileSync(path, "utf8").includes(original);
    return !applies || !existsSync(`${ROOT}/test/suite/${tests}.test.ts`);
  });
  expect(outdated.map(([fault, file]) => `${fault} (${file})`)).toEqual([]);
});
