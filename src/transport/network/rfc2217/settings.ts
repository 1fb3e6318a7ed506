import { defined } from "../../../base/arguments.js";
import type { RefusedSetting, UnverifiedSetting } from "../../../base/error.js";
import { findProblems } from "../../../base/schema-check.js";
import { lineSchema, type ResolvedOptions, requestedSettings } from "../../../options/index.js";
import { OUTPUT_LINES } from "../../signals.js";
import type { SettingsResult, Setup } from "../../transport.js";
import { LINE_SETTINGS, type LineSetting, standing, unsentSettings } from "../outcome.js";
import type { Report } from "../remote-state.js";
import type { Client } from "./client.js";
import { type Answers, agrees, type Topic } from "./commands.js";
import { settingsRefused } from "./errors.js";
import type { Question } from "./questions.js";

const NO_ANSWER = "It was sent, but the server did not answer.";

/**
 * Opens with every setting or, given an earlier outcome, changes those that were asked for, and on any failure
 * changes them back. DTR and RTS are touched only if they were asked for.
 */
export async function applySettings(
  client: Client,
  { path, options, asked, signal }: Setup & { readonly path: string },
  earlier?: SettingsResult,
): Promise<SettingsResult> {
  const before = { ...earlier?.settings, ...client.lines.levels };
  const sent = commandsFor(LINE_SETTINGS, earlier ? asked : options);
  const kept = LINE_SETTINGS.filter((name) => earlier && asked[name] === undefined);
  let answers: Answers = {};
  const check = (): void => {
    const refused = refusalsIn(sent, answers);
    if (options.strict && refused.length > 0) throw settingsRefused(path, refused);
  };
  try {
    answers = await client.ask(sent, signal);
    check();
    // The lines come second, so that an open which fails has not reset a board.
    const rest = commandsFor(OUTPUT_LINES, asked);
    if (!earlier && options.discardOnOpen) rest.push(client.inputPurge);
    const mute = sent.length > 0 && unansweredIn(sent, answers).length === sent.length;
    sent.push(...rest);
    const hurried = rest.map((command) => ({ ...command, limit: client.briefLimit }));
    answers = { ...answers, ...(await client.ask(mute ? hurried : rest, signal)) };
    check();
  } catch (error) {
    const topics = sent.map(({ topic }) => topic);
    if (earlier) await client.ask(commandsFor(topics, before), signal).catch(() => {});
    throw error;
  }
  return {
    settings: {
      ...requestedSettings(options),
      ...Object.fromEntries(kept.map((name) => [name, before[name]])),
      ...settingsIn(answers),
    },
    refused: [...standing(earlier?.refused ?? [], asked), ...refusalsIn(sent, answers)],
    unverified: [
      ...standing(earlier?.unverified ?? [], asked),
      ...unansweredIn(sent, answers),
      ...unsentSettings(asked),
    ],
  };
}

/** Asks for everything, and changes nothing. */
export async function readSettings(
  client: Client,
  options: ResolvedOptions | undefined,
  signal: AbortSignal,
): Promise<Report> {
  const { lines } = client;
  const answers = await client.ask(
    LINE_SETTINGS.map((topic) => ({ topic })),
    signal,
  );
  await client.askBriefly(lines.knowsInputs ? OUTPUT_LINES : [...OUTPUT_LINES, "modemState"], signal);
  return defined({
    settings: settingsIn(answers),
    signals: Object.keys(lines.levels).length > 0 ? lines.levels : undefined,
    differences: options && refusalsIn(commandsFor(LINE_SETTINGS, options), answers),
  }) as Report;
}

/** A command for each of the topics that has a value. */
export function commandsFor(topics: readonly Topic[], wishes: Answers): Question[] {
  return topics
    .filter((topic) => wishes[topic] !== undefined)
    .map((topic) => ({ topic, value: wishes[topic] }));
}

export function refusalsIn(commands: readonly Question[], answers: Answers): RefusedSetting[] {
  return commands.flatMap(({ topic, value: requested }) => {
    const actual = answers[topic];
    if (requested === undefined || actual === undefined || agrees(topic, requested, actual)) return [];
    return [{ setting: topic, requested, actual }];
  });
}

export function unansweredIn(commands: readonly Question[], answers: Answers): UnverifiedSetting[] {
  return commands
    .filter(({ topic }) => answers[topic] === undefined)
    .map(({ topic }) => ({ setting: topic === "purge" ? "discardOnOpen" : topic, reason: NO_ANSWER }));
}

/** The answers that are values of an option. One and a half stop bits, for one, are not. */
function settingsIn(answers: Answers): Report["settings"] {
  const valid = (name: LineSetting): boolean =>
    answers[name] !== undefined && findProblems(lineSchema.properties[name], answers[name]).length === 0;
  return Object.fromEntries(LINE_SETTINGS.filter(valid).map((name) => [name, answers[name]]));
}
