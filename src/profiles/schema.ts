// What a profile file adds to the options of src/options/schema.ts.
import type { Static } from "typebox";
import type { Schema } from "../base/schema-check.js";
import { type Device, devicesSchema } from "../devices/selector.js";
import type { PortOptions } from "../options/index.js";
import { optionsSchema } from "../options/index.js";
import { MODE_SCHEMA } from "../options/mode.js";
import { type PresetName, presetNames } from "./presets.js";

export const VERSION = 1;

const TABLE = { type: "object", additionalProperties: false } as const;

const mode = {
  ...MODE_SCHEMA,
  description: "Short for `baudRate`, `dataBits`, `parity` and `stopBits`.",
  examples: ["9600 8N1", "19200 8E1", "115200 8N1"],
} as const;

const parent = {
  type: "string",
  title: "the name of a profile or a preset",
  description: "What this profile starts from.",
  examples: presetNames,
} as const;

const app = {
  title: "anything",
  description: "The program's own data. Tables merge through `extends` and `include`, and all else replaces.",
} as const;

const pattern = { type: "string", pattern: "^[^\\x00]+$", title: "a path or a glob" } as const;

export const defaultsSchema = {
  ...TABLE,
  description: "Options for every profile, unless it or what it extends says otherwise.",
  properties: { mode, ...optionsSchema.properties },
} as const satisfies Schema;

export const overridesSchema = {
  ...TABLE,
  properties: { device: devicesSchema, ...defaultsSchema.properties },
} as const satisfies Schema;

export const profileSchema = {
  ...TABLE,
  properties: {
    extends: parent,
    ...overridesSchema.properties,
    enabled: { type: "boolean", default: true, description: "`false` switches the profile off." },
    multiple: {
      type: "boolean",
      default: false,
      description: "Whether the profile is for every device that matches, and not for one.",
    },
    app,
  },
} as const satisfies Schema;

/** The top of a file. The members of `defaults` and `ports` are checked apart from it. */
export const fileSchema = {
  ...TABLE,
  properties: {
    $schema: { type: "string", description: "Where an editor finds the JSON Schema. Ignored on loading." },
    version: { enum: [VERSION], default: VERSION, description: "The version of the file format." },
    include: {
      anyOf: [pattern, { type: "array", items: pattern, maxItems: 1000, title: "a list of them" }],
      description: "Files to read on top of this one, in this order. A relative path starts from this file.",
    },
    expandEnv: {
      type: "boolean",
      default: false,
      description: "Expands `${NAME}`, `${NAME:-default}` and `$$` in the text values of this file.",
    },
    app,
    defaults: { type: "object", title: "a table of options", description: defaultsSchema.description },
    ports: { type: "object", title: "a table of profiles by name", description: "The profiles." },
  },
} as const satisfies Schema;

const sharedOptions = Object.keys(defaultsSchema.properties).map((name) => [
  name,
  { $ref: `#/definitions/profile/properties/${name}` },
]);

/** The JSON Schema (draft 7) of a profile file, for editors. It knows the standard spelling of each value only. */
export const profilesSchema: Readonly<Record<string, unknown>> = structuredClone({
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "bun-termios profiles",
  ...fileSchema,
  properties: {
    ...fileSchema.properties,
    defaults: { ...defaultsSchema, properties: Object.fromEntries(sharedOptions) },
    ports: { ...fileSchema.properties.ports, additionalProperties: { $ref: "#/definitions/profile" } },
  },
  definitions: { profile: profileSchema },
});

type Optional<Members> = { readonly [Name in keyof Members]?: Members[Name] | undefined };

/** What `get` and `open` can put on top of a profile: a device, a mode and any option. */
export type ProfileOverrides = Optional<
  PortOptions & {
    /** The path, URL or selector of the port, or a list of which the first that is present counts. */
    device: Device | readonly Device[];
    /** Short for the rate and the frame, as in `"9600 8N1"`. */
    mode: Static<typeof mode>;
  }
>;

/** The contents of a profile file, as an object. */
export interface ProfilesDefinition<Name extends string = string>
  extends Optional<Omit<Static<typeof fileSchema>, "include" | "app" | "defaults" | "ports">> {
  /** Files to read on top of this object. A relative path starts from the working directory. */
  readonly include?: string | readonly string[] | undefined;
  /** The program's own data. */
  readonly app?: unknown;
  /** Options for every profile, unless it or what it extends says otherwise. */
  readonly defaults?: Omit<ProfileOverrides, "device"> | undefined;
  /** The profiles, by name. */
  readonly ports: {
    readonly [Each in Name]: ProfileOverrides & {
      readonly extends?: NoInfer<Name> | PresetName | undefined;
      readonly enabled?: boolean | undefined;
      readonly multiple?: boolean | undefined;
      readonly app?: unknown;
    };
  };
}
