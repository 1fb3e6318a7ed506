import { checkType, invalidOptions, unknownKey } from "../base/arguments.js";
import { isTable } from "../base/schema-check.js";
import { show } from "../base/text.js";

export function checkKeys(action: string, options: object, names: readonly string[]): void {
  if (!isTable(options))
    throw invalidOptions(action, {
      key: "",
      message: `expected { ${names.join(", ")} }, not ${show(options)}.`,
    });
  const key = Object.keys(options).find((name) => !names.includes(name));
  if (key !== undefined) throw unknownKey(action, key, names);
}

/** A function whose answer is needed at once. A promise would pass for "yes". */
export function immediate<Test extends object>(action: string, key: string, test: Test): Test {
  checkType(action, key, test, "function");
  if (test.constructor.name !== "AsyncFunction") return test;
  throw invalidOptions(action, {
    key,
    message: "an async function is not allowed; it must return its result synchronously.",
  });
}
