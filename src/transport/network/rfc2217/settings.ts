import type { RefusedSetting } from "../../../base/error.js";
import { explainedError, LENIENT } from "../../../base/remedy.js";
import { findProblems } from "../../../base/schema-check.js";
import { lineSchema, requestedSettings } from "../../../options/index.js";
import { describeRefusals } from "../../../termios/fields.js";
import { OUTPUT_LINES } from "../../signals.js";
import type { SettingsResult, Setup } from "../../transport.js";
import type { RemotePortState } from "../remote-state.js";
import { LINE_SETTINGS, unsentSettings, updated } from "../unsent-settings.js";
import type { Answered, Client } from "./client.js";
import { agrees, type Command, type Topic, type Value } from "./commands.js";

const NO_ANSWER = "It was sent, but the server did not answer.";
const IGNORED = "It was sent, but the address has ign_set_control, so the server's answer is ignored.";

export const PURGE_INPUT: Command = { topic: "purge", value: "input" };

/**
 * Opens with every setting or, given an earlier result, changes those that were asked for, and on any failure
 * changes them back. DTR and RTS are touched only if they were asked for.
 */
export async function applySettings(
  client: Client,
  path: string,
  { options, asked, signal }: Setup,
  earlier?: SettingsResult,
): Promise<SettingsResult> {
  const before = { ...earlier?.settings, ...client.lines.levels };
  const topics: Topic[] = [];
  const answers: Answered[] = [];
  const send = async (commands: Command[], limit?: number): Promise<void> => {
    topics.push(...commands.map(({ topic }) => topic));
    answers.push(...(await client.ask(commands, signal, limit)));
    const refused = refusalsIn(answers);
    if (!options.strict || refused.length === 0) return;
    const text = `Cannot set up ${path}: the server refused ${describeRefusals(refused)}. Choose settings that its port supports.`;
    throw explainedError("ERR_SETTINGS_REFUSED", { text, remedy: LENIENT }, { path, refused });
  };
  try {
    await send(commandsFor(LINE_SETTINGS, earlier ? asked : options));
    const mute = answers.length > 0 && answers.every(({ answer }) => answer === undefined);
    const purge = !earlier && options.discardOnOpen ? [PURGE_INPUT] : [];
    // The lines come second, so that an open which fails has not reset a board.
    await send([...commandsFor(OUTPUT_LINES, asked), ...purge], mute ? client.briefLimit : undefined);
  } catch (error) {
    if (earlier) await client.ask(commandsFor(topics, before), signal).catch(() => {});
    throw error;
  }
  const kept = LINE_SETTINGS.filter((name) => !topics.includes(name)).map((name) => [name, before[name]]);
  const unanswered = answers
    .filter(({ answer }) => answer === undefined)
    .map(({ topic }) => ({
      setting: topic === "purge" ? "discardOnOpen" : topic,
      reason: client.ignores(topic) ? IGNORED : NO_ANSWER,
    }));
  return updated(earlier, Object.keys(asked), {
    settings: { ...requestedSettings(options), ...Object.fromEntries(kept), ...settingsIn(answers) },
    refused: refusalsIn(answers),
    unverified: [...unanswered, ...unsentSettings(asked)],
  });
}

/** A command for each of the topics that has a value. */
export function commandsFor(
  topics: readonly Topic[],
  values: Partial<Record<Topic, Value | undefined>>,
): Command[] {
  return topics.map((topic) => ({ topic, value: values[topic] })).filter(({ value }) => value !== undefined);
}

export function refusalsIn(answers: readonly Answered[]): RefusedSetting[] {
  return answers.flatMap(({ topic, value, answer }) =>
    answer === undefined || agrees(topic, value, answer)
      ? []
      : [{ setting: topic, requested: value as Value, actual: answer }],
  );
}

/** The answers that are values of an option. One and a half stop bits, for one, are not. */
export function settingsIn(answers: readonly Answered[]): RemotePortState["settings"] {
  const entries = LINE_SETTINGS.flatMap((name) => {
    const answer = answers.find(({ topic }) => topic === name)?.answer;
    return answer === undefined || findProblems(lineSchema.properties[name], answer).length > 0
      ? []
      : [[name, answer]];
  });
  return Object.fromEntries(entries);
}
