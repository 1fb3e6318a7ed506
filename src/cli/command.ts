/** An option of a command. The parser, the help and the completion all come from this. */
export interface Flag {
  readonly short?: string;
  /** What the help calls its value. Without one it is a switch. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly multiple?: true;
  readonly help: string;
}

export type Flags = Readonly<Record<string, Flag>>;

type ValueOf<Given extends Flag> = Given extends { multiple: true }
  ? string[]
  : Given extends { choices: readonly (infer Choice)[] }
    ? Choice
    : Given extends { value: string }
      ? string
      : true;

export type Values<Given extends Flags> = { readonly [Name in keyof Given]?: ValueOf<Given[Name]> };

/** A status, or the signal to end with once everything is restored. */
export type Exit = 0 | 1 | 2 | NodeJS.Signals;

export interface Command<Given extends Flags = Flags> {
  /** As the help shows them: `TARGET`, `[FILE]`, `[TARGET...]` or `one|other`. */
  readonly operands: string;
  readonly about: string;
  readonly flags: Given;
  readonly examples: readonly (readonly [line: string, purpose: string])[];
  run(flags: Values<Given>, operands: readonly string[]): Promise<Exit>;
}

/** The commands by name. Each is loaded only when it is used. */
export type CommandTable = ReadonlyMap<
  string,
  { readonly summary: string; load(): Promise<{ command: Command }> }
>;

/** Gives `run` the types of its own flags. */
export function defineCommand<const Given extends Flags>(command: Command<Given>): Command {
  return command as Command;
}

/** A mistake in the command line, which exits with 2. */
export class UsageError extends Error {
  readonly code: string = "ERR_USAGE";
}

export const CONFIG_FLAG = {
  config: { short: "c", value: "FILE", help: "The profile file, instead of searching for one" },
} as const satisfies Flags;

export const JSON_FLAG = {
  json: { help: "Print JSON, for failures too" },
} as const satisfies Flags;
