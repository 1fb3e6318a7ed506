import { extname } from "node:path";
import type { Place } from "./place.js";
import { jsonPlaces, tomlPlaces } from "./token-places.js";
import { aliasesAddTooMuch, hasAliasInKey, mergesAddTooMuch } from "./yaml/aliases.js";
import { yamlPlaces } from "./yaml/places.js";

export interface Format {
  readonly name: "TOML" | "YAML" | "JSON";
  parse(text: string): unknown;
  /** For text that `parse` has accepted. */
  places(text: string): Place;
}

const TOML: Format = { name: "TOML", parse: (text) => Bun.TOML.parse(text), places: tomlPlaces };
const YAML: Format = { name: "YAML", parse: parseYaml, places: yamlPlaces };
const JSON5: Format = { name: "JSON", parse: (text) => Bun.JSON5.parse(text), places: jsonPlaces };

const FORMATS = new Map([
  [".toml", TOML],
  [".yaml", YAML],
  [".yml", YAML],
  [".json", JSON5],
  [".jsonc", JSON5],
  [".json5", JSON5],
]);

export const EXTENSIONS: readonly string[] = [...FORMATS.keys()];

export function formatOf(path: string): Format | undefined {
  return FORMATS.get(extname(path).toLowerCase());
}

function parseYaml(text: string): unknown {
  if (aliasesAddTooMuch(text)) throw new Error("Excessive aliasing");
  if (hasAliasInKey(text)) throw new SyntaxError("A key cannot hold an alias; put a key with * in quotes");
  if (mergesAddTooMuch(text)) throw new Error("Excessive aliasing");
  return Bun.YAML.parse(text);
}
