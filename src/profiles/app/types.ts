import type { Static } from "typebox";

/** The part of https://standardschema.dev that is used here. */
export interface StandardSchema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => StandardResult | Promise<StandardResult>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

interface StandardResult {
  readonly value?: unknown;
  readonly issues?:
    | readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[]
    | undefined;
}

/**
 * What a program needs of a profile file. A schema is TypeBox's, whose defaults are filled in, or any Standard
 * Schema, such as Zod's or Valibot's. Where the file has no `app`, the schema is given an empty table.
 */
export interface ProfileSchemas {
  /**
   * The schema of the `app` at the top of the file. `false` is for a tool that reads another program's file: every
   * `app` is then left out, unchecked and unexpanded.
   */
  readonly app?: object | boolean | undefined;
  /** The profiles that must exist, each with the schema of its `app`, or `true` for none. */
  readonly ports?: Readonly<Record<string, object | boolean>> | undefined;
}

export type OutputOf<Schema> =
  Schema extends StandardSchema<infer Output> ? Output : Schema extends object ? Static<Schema> : unknown;

export type AppOf<Schemas> = Schemas extends { readonly app: infer Schema } ? OutputOf<Schema> : unknown;

export type AppsOf<Schemas> = Schemas extends { readonly ports: infer Ports }
  ? { -readonly [Name in keyof Ports]: OutputOf<Ports[Name]> }
  : Record<string, unknown>;
