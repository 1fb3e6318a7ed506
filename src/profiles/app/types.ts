import type { Static } from "typebox";

/**
 * What a program needs of a profile file. A schema is TypeBox's, whose defaults are filled in, or any Standard
 * Schema. A missing `app` is checked as `{}`.
 */
export interface ProfileSchemas {
  /** The schema of the top-level `app`. `false` leaves every `app` out, unchecked and unexpanded. */
  readonly app?: object | boolean | undefined;
  /** The profiles that must exist, each with the schema of its `app`, or `true` for none. */
  readonly ports?: Readonly<Record<string, object | boolean>> | undefined;
}

/** The type of the values that a schema gives. */
export type OutputOf<Schema> =
  Schema extends Record<"~standard", Partial<Record<"types", Record<"output", infer Output> | undefined>>>
    ? Output
    : Schema extends object
      ? Static<Schema>
      : unknown;

/** The type of each profile's `app`, by the profile's name. */
export type AppsOf<Schemas> =
  Schemas extends Record<"ports", infer Ports>
    ? { [Name in keyof Ports]: OutputOf<Ports[Name]> }
    : Record<string, unknown>;

/** The part of https://standardschema.dev that checking uses. */
export type Validate = (value: unknown) => Verdict | Promise<Verdict>;
export type Verdict = { value?: unknown; issues?: readonly Issue[] | undefined };
export type Issue = { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] | undefined };
