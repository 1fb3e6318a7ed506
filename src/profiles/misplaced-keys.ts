// Keys that are right somewhere else than where they were found.

import type { Schema } from "../base/schema-check.js";
import { deviceSchema } from "../devices/selector.js";
import { optionsSchema } from "../options/index.js";
import { fileSchema, profileSchema } from "./schema.js";

const has = ({ properties = {} }: Schema, name: string): boolean => Object.hasOwn(properties, name);

/** The message for a key that this table of options does not have, if there is better to say than the nearest name. */
export function explainMisplaced(schema: Schema, name: string): string | undefined {
  if (has(schema, name)) return undefined;
  if (has(fileSchema, name) && !has(profileSchema, name))
    return "unknown key here; it belongs at the top of the file, in TOML before the first [table].";
  const home = homeOf(name);
  if (home !== undefined) return `unknown key here; it belongs in ${home}.`;
  const isTimeout = /^(?:read|write)?[-_]?timeout$/i.test(name);
  return isTimeout ? "unknown key. A time-out is given to each read or write, not to the port." : undefined;
}

/** Where a key belongs that the file format has, though not at the top. */
export function homeOf(name: string): string | undefined {
  if (has(profileSchema, name)) return "a profile under ports";
  const tables: Record<string, Schema> = { device: deviceSchema, ...optionsSchema.properties };
  const owner = Object.entries(tables).find(([, table]) =>
    (table.anyOf ?? [table]).some((choice) => has(choice, name)),
  );
  return owner && `a profile's ${owner[0]} table`;
}
