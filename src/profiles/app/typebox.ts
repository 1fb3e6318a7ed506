// Loaded only for a TypeBox schema: the checker takes longer to load than all the rest of this package.
import { Errors } from "typebox/schema";
import { Settings } from "typebox/system";
import { either, show } from "../../base/text.js";
import { MOST_PROBLEMS } from "../limits.js";
import { fillDefaults } from "./defaults.js";
import type { Issue, Validate } from "./types.js";

type Failure = ReturnType<typeof Errors>[1][number];

/** Fills in the defaults, and words the failures as a Standard Schema does. */
export function validate(schema: object, given: unknown): ReturnType<Validate> {
  const { maxErrors } = Settings.Get();
  Settings.Set({ maxErrors: MOST_PROBLEMS + 1 });
  try {
    const value = fillDefaults(schema, given);
    const [, failures] = Errors(schema, value);
    if (failures.length === 0) return { value };
    // A union fails once for each of its choices, and once more as a whole.
    const outer = failures.filter(({ schemaPath }) => !/\/anyOf\/\d/.test(schemaPath));
    return { issues: outer.flatMap((failure) => issuesOf(failure, failures)) };
  } finally {
    Settings.Set({ maxErrors });
  }
}

function issuesOf(failure: Failure, all: readonly Failure[]): Issue[] {
  const steps = failure.instancePath.split("/").slice(1);
  const path = steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  if (failure.keyword === "required")
    return failure.params.requiredProperties.map((name) => ({ path: [...path, name], message: "missing" }));
  // Each of these keys has a failure of its own.
  if (failure.keyword === "additionalProperties") return [];
  if (failure.keyword === "boolean") return [{ path, message: "unknown key" }];
  if (failure.keyword !== "anyOf") return [{ path, message: wording(failure) }];
  const choices = all
    .filter(({ schemaPath }) => schemaPath.startsWith(`${failure.schemaPath}/anyOf/`))
    .filter(({ instancePath }) => `${instancePath}/`.startsWith(`${failure.instancePath}/`))
    .map((choice) =>
      `${choice.instancePath.slice(failure.instancePath.length + 1)} ${wording(choice)}`.trim(),
    );
  return [{ path, message: [...new Set(choices)].join(", or ") || failure.message }];
}

function wording(failure: Failure): string {
  if (failure.keyword === "const") return `must be ${show(failure.params.allowedValue)}`;
  if (failure.keyword === "enum") return `must be ${either(failure.params.allowedValues.map(show))}`;
  return failure.message;
}
