import { printable } from "../../base/text.js";
import { isUrl } from "../../base/url.js";
import {
  diagnose,
  type PortSettings,
  type RefusedSetting,
  SerialPort,
  TermiosError,
  type UnverifiedSetting,
} from "../../index.js";
import { parseTime } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError, type Values } from "../command.js";
import {
  describeChanges,
  describeRefusal,
  describeSettings,
  describeUnverified,
} from "../describe/settings.js";
import { describeFailure, failureAsJson } from "../failure.js";
import { complain, print, printJson, stderr, stdout, warn } from "../output/print.js";
import { indent } from "../output/table.js";
import {
  describeTarget,
  findProfiles,
  identityOf,
  isPath,
  readProfiles,
  type Target,
  targetNamed,
  targetsOf,
} from "../target/find.js";
import { explainEmptyFile } from "../target/hints.js";
import { openWithRetry } from "../target/open-with-retry.js";
import { caveats, persistentOptions } from "../target/persistent-options.js";
import { eachPort, pathOf } from "../target/present.js";
import { overridesFrom, SETTING_FLAGS } from "../target/setting-flags.js";
import { refuseIfUndoneAtExit } from "../target/unsafe-ports.js";

const FLAGS = {
  "dry-run": { short: "n", help: "Show what would change, and change no setting" },
  wait: { short: "w", value: "TIME", help: "Wait this long for absent or busy ports: 10s, forever" },
  ...SETTING_FLAGS,
  ...CONFIG_FLAG,
  ...JSON_FLAG,
} as const;

const NOT_ON_NETWORK = "Settings cannot be left on a port on the network: they end with the connection.";

interface Outcome {
  readonly path: string;
  /** What the port holds now. */
  readonly settings: PortSettings;
  readonly refused?: readonly RefusedSetting[];
  readonly unverified?: readonly UnverifiedSetting[] | undefined;
  readonly differences?: readonly RefusedSetting[];
}

export const command = defineCommand({
  operands: "[TARGET...]",
  about:
    "Sets ports up as their profiles say, checks that each driver took every setting,\n" +
    "and leaves the settings for other programs. With no target it does every\n" +
    "profile. One that fails is left as it was and does not stop the rest.\n" +
    "Any open raises DTR and RTS, that of --dry-run too.",
  flags: FLAGS,
  examples: [
    ["bun-termios apply --wait 10s", "Every profile, in a boot script"],
    ["bun-termios apply --dry-run gps", "What would change?"],
    ['bun-termios apply /dev/ttyUSB0 --mode "9600 8E1"', "Raw mode without a profile"],
  ],
  async run(flags, words) {
    if (flags["dry-run"] && flags.wait) throw new UsageError("--dry-run does not wait: leave out --wait.");
    const until = performance.now() + (parseTime("--wait", flags.wait) ?? 0);
    const done = new Map<string | undefined, Target>();
    const results: object[] = [];
    let failed = false;
    const targets = await eachPort(await chooseTargets(flags, words));
    for (const target of targets) {
      const { profile, label } = target;
      try {
        if (isUrl(target.device)) {
          if (words.length > 0)
            throw new TermiosError("ERR_UNSUPPORTED", NOT_ON_NETWORK, { path: target.device });
          results.push({ profile, ok: true, path: target.device, skipped: true, notes: [NOT_ON_NETWORK] });
          if (!flags.json) print(`${stdout.paint("bold", label)}: skipped. ${NOT_ON_NETWORK}`);
          continue;
        }
        await refuseIfUndoneAtExit(target);
        await refuseSecondProfile(target, done);
        const outcome = await (flags["dry-run"] ? dryRun(target) : apply(target, until));
        done.set(identityOf(outcome.path) ?? outcome.path, target);
        const notes = [...(outcome.refused ?? []).map(describeRefusal), ...caveats(target.options)];
        results.push({ profile, ok: true, ...outcome, notes });
        const unverified = describeUnverified(outcome.unverified ?? []).map(indent);
        if (!flags.json) print([describeOutcome(target, outcome), ...unverified].join("\n"));
        for (const note of notes) warn(`${label}: ${note}`);
      } catch (error) {
        // Several came during the wait.
        const several =
          (error as TermiosError).code === "ERR_AMBIGUOUS_DEVICE" ? await eachPort([target]) : [];
        if (several.length > 1) {
          targets.push(...several);
          continue;
        }
        failed = true;
        results.push({ profile, ok: false, error: failureAsJson(error) });
        complain(`${profile === undefined ? "" : `${label}: `}${describeFailure(error)}`);
      }
    }
    if (flags.json) printJson(results);
    return failed ? 1 : 0;
  },
});

/** All are looked up before any is touched, so that a typo in the last name changes nothing. */
async function chooseTargets(flags: Values<typeof FLAGS>, words: readonly string[]): Promise<Target[]> {
  const overrides = overridesFrom(flags);
  if (words.length === 0) {
    if (Object.keys(overrides).length > 0)
      throw new UsageError("Name the ports that these settings are for.");
    const profiles = await readProfiles(flags.config);
    const targets = targetsOf(profiles);
    if (targets.length === 0) warn(explainEmptyFile(profiles));
    return targets;
  }
  const profiles = words.every(isPath) ? undefined : await findProfiles(flags.config);
  const targets: Target[] = [];
  for (const word of new Set(words)) targets.push(await targetNamed(word, profiles, overrides));
  const path = words.find((word) => isPath(word) && !isUrl(word));
  // In a mode, only the rate has two digits together.
  if (path !== undefined && overrides.baudRate === undefined && !/\d\d/.test(overrides.mode ?? ""))
    throw new UsageError(`Give a rate for ${printable(path)}, such as --baud 9600 or --mode "9600 8E1".`);
  return targets;
}

async function refuseSecondProfile({ device }: Target, done: Map<string | undefined, Target>): Promise<void> {
  const path = await pathOf(device);
  const earlier = path && done.get(identityOf(path));
  if (!earlier) return;
  const message = `${printable(path)} is also the port of ${earlier.label}, whose settings this would replace. Name only one of them.`;
  throw new TermiosError("EBUSY", message, { path });
}

async function apply({ device, options, label }: Target, until: number): Promise<Outcome> {
  await using port = await openWithRetry(device, persistentOptions(options), {
    until,
    waiting: (reason) => stderr.write(`Waiting for ${label}. ${reason.message}\n`),
  });
  return { path: port.path, settings: port.settings, refused: port.refused, unverified: port.unverified };
}

async function dryRun({ device, options }: Target): Promise<Outcome> {
  const {
    path,
    settings,
    differences = [],
    unverified = [],
  } = await SerialPort.inspect(device, persistentOptions(options));
  const unsupported = (await diagnose(device, options)).find(
    ({ code, severity }) => code === "unsupported-setting" && severity === "error",
  );
  const lacking = differences.find(({ actual }) => actual === "unsupported");
  const reason = unsupported
    ? `${unsupported.message} ${unsupported.fix ?? ""}`.trim()
    : lacking && `The driver of ${printable(path)} does not support ${lacking.setting}.`;
  if (reason && options.strict) throw new TermiosError("ERR_SETTINGS_REFUSED", reason, { path });
  return { path, settings, differences, unverified };
}

function describeOutcome(target: Target, { path, settings, differences }: Outcome): string {
  const name = stdout.paint("bold", describeTarget(target, path));
  if (differences === undefined) return `${name}: ${describeSettings(settings)}`;
  if (differences.length === 0) return `${name}: nothing to change`;
  return `${name} would change:\n${indent(describeChanges(differences))}`;
}
