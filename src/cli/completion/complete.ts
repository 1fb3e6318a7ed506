// What could come next on a command line. It opens no port.
import { homedir } from "node:os";
import { printable } from "../../base/text.js";
import { listPorts } from "../../index.js";
import { profilesSchema } from "../../profiles/index.js";
import { splitCommand } from "../arguments.js";
import type { CommandTable, Flag, Flags } from "../command.js";
import { describePort } from "../describe/ports.js";
import { HELP_FLAG, VERSION_FLAG } from "../help.js";
import { findProfiles, isPath, targetsOf } from "../target/find.js";

type Choice = readonly [word: string, meaning?: string];
type Choices = readonly Choice[] | "files";

interface Key {
  readonly type?: string;
  readonly enum?: readonly unknown[];
}

const COMMON_RATES = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];

/** `words` follow the program's name, and the last is the one being typed. The scripts describe the answer. */
export async function complete(commands: CommandTable, words: readonly string[]): Promise<string> {
  const typed = words.at(-1) ?? "";
  const choices = await choicesFor(commands, words.slice(0, -1), typed);
  if (choices === "files") return "files";
  const fitting = choices.filter(([word]) => word.startsWith(typed) && printable(word) === word);
  return ["words", ...fitting.map(([word, meaning = ""]) => `${word}\t${printable(meaning)}`)].join("\n");
}

async function choicesFor(commands: CommandTable, before: string[], typed: string): Promise<Choices> {
  const [name, args] = splitCommand(before, commands);
  const command = (await commands.get(name ?? "")?.load())?.command;
  if (command === undefined) {
    if (["-c", "--config"].includes(args.at(-1) ?? "")) return "files";
    if (name !== undefined && name !== "help") return [];
    if (typed.startsWith("-")) return flagChoices({ ...HELP_FLAG, ...VERSION_FLAG });
    return [...commands].map(([word, { summary }]) => [word, summary]);
  }
  const flags: Flags = { ...command.flags, ...HELP_FLAG };
  const takingValue = (word = ""): Flag | undefined => flagAwaitingValue(flags, word);

  const [, inline] = /^(--[^=]+)=/.exec(typed) ?? [];
  const flag = takingValue(inline ?? args.at(-1));
  if (flag) {
    const lead = inline ? `${inline}=` : "";
    if (flag.value === "FILE") return "files";
    return valuesOf(flag, typed.slice(lead.length)).map((value) => [lead + value]);
  }
  if (typed.startsWith("-")) return flagChoices(flags);

  const operands = args.filter((word, at) => !word.startsWith("-") && !takingValue(args[at - 1]));
  const shape = command.operands;
  if (shape === "" || (operands.length > 0 && !shape.includes("..."))) return flagChoices(flags);
  if (shape === "[FILE]") return "files";
  if (shape.includes("|")) return shape.split("|").map((word) => [word]);
  const targets = [
    ...(await profileChoices(args)),
    ...(shape.includes("TARGET") ? await portChoices(typed) : []),
  ];
  const unlisted = isPath(typed) && !targets.some(([word]) => word.startsWith(typed));
  return unlisted ? "files" : targets.filter(([word]) => !operands.includes(word));
}

/** Short flags may be joined, as in `-tl FILE`. */
function flagAwaitingValue(flags: Flags, word: string): Flag | undefined {
  const switches = Object.values(flags).map(({ short, value }) => (value ? "" : (short ?? "")));
  const alone = word.replace(new RegExp(`^-[${switches.join("")}]+`), "-");
  return Object.entries(flags).find(
    ([long, { short, value }]) => value && (word === `--${long}` || (short && alone === `-${short}`)),
  )?.[1];
}

function flagChoices(flags: Flags): Choice[] {
  return Object.entries(flags).map(([long, { help }]) => [`--${long}`, help]);
}

function valuesOf({ value, choices = [] }: Flag, typed: string): readonly string[] {
  if (value === "RATE") return COMMON_RATES.map(String);
  if (value !== "KEY=VALUE") return choices;
  const { profile } = profilesSchema.definitions as { profile: { properties: Record<string, Key> } };
  const { device, extends: parent, enabled, multiple, app, ...keys } = profile.properties;
  if (!typed.includes("=")) return Object.keys(keys).map((key) => `${key}=`);
  return Object.entries(keys).flatMap(([key, { type, enum: values = [] }]) =>
    (type === "boolean" ? [true, false] : values).map((each) => `${key}=${each}`),
  );
}

/** A broken file offers nothing. The command will say what is wrong with it. */
async function profileChoices(args: readonly string[]): Promise<Choice[]> {
  const words = args.flatMap((word) => /^(--config)=(.*)/s.exec(word)?.slice(1) ?? word);
  const config = words.findLast((_, at) => ["-c", "--config"].includes(words[at - 1] ?? ""));
  const profiles = await findProfiles(config?.replace(/^~(?=\/)/, homedir)).catch(() => undefined);
  return (profiles ? targetsOf(profiles) : []).map(({ profile = "" }) => [profile, "profile"]);
}

/** A port's links are long, so they are offered only once a path has been begun. */
async function portChoices(typed: string): Promise<Choice[]> {
  return (await listPorts()).flatMap((port) =>
    [port.path, ...(isPath(typed) ? port.links : [])].map(
      (path): Choice => [path, describePort(port) || port.driver],
    ),
  );
}
