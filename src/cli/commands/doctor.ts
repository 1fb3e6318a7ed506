import { printable } from "../../base/text.js";
import { isUrl, type PortUrl } from "../../base/url.js";
import { detectBoard, diagnose, type FindingCode, SerialPort, TermiosError } from "../../index.js";
import { parseTime } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError } from "../command.js";
import { inCommandTerms } from "../failure.js";
import { print, printJson, type Style, stderr, stdout } from "../output/print.js";
import { count, indent } from "../output/table.js";
import { findProfiles, findTarget, isNamed, type Target, targetsOf } from "../target/find.js";
import { listen, type Observation } from "../target/listen-for-faults.js";
import { eachPort } from "../target/present.js";
import { overridesFrom, SETTING_FLAGS } from "../target/setting-flags.js";

const STYLE_OF = { error: "red", warning: "yellow", info: "cyan" } as const satisfies Record<string, Style>;
const SEVERITIES = Object.keys(STYLE_OF);
/** With these an open would fail or disturb Bluetooth, and the finding has already said why. */
const UNOPENABLE: readonly FindingCode[] = [
  "bluetooth-uart",
  "no-device-node",
  "no-device",
  "ambiguous-device",
  "not-a-port",
  "phantom-port",
  "no-permission",
  "uart-off",
];

export const command = defineCommand({
  operands: "[TARGET]",
  about:
    "Finds why a port will not work, and gives the fix: permissions, other programs,\n" +
    "a console on it, config.txt, settings that the hardware cannot do. With no\n" +
    "target it looks at every port and profile. It changes no setting and no file.\n" +
    "Only --listen opens the port, which raises DTR and RTS. A target on the network\n" +
    "is checked by connecting to it.",
  flags: {
    listen: { short: "l", value: "TIME", help: "Also watch for overruns, errors and silence: 3s" },
    ...SETTING_FLAGS,
    ...CONFIG_FLAG,
    ...JSON_FLAG,
  },
  examples: [
    ["sudo bun-termios doctor", "Everything; root can see other users' processes"],
    ['bun-termios doctor /dev/serial0 --mode "19200 8E1"', "Can this port do that?"],
    ["bun-termios doctor gps --listen 3s", "Is anything arriving, and is any of it lost?"],
  ],
  async run(flags, [word]) {
    const time = parseTime("--listen", flags.listen);
    if (time === 0 || time === Number.POSITIVE_INFINITY)
      throw new UsageError("--listen takes a time such as 3s.");
    const overrides = overridesFrom(flags);
    if (word === undefined && (time !== undefined || Object.keys(overrides).length > 0))
      throw new UsageError(
        `Name the port to ${time === undefined ? "check these settings on" : "listen to"}.`,
      );
    const targets =
      word === undefined ? [] : await eachPort([await findTarget(word, flags.config, overrides)]);
    const isLocal = targets.some(({ device }) => !isUrl(device));
    if (time !== undefined && !isLocal)
      throw new UsageError(
        "--listen watches a driver's counters, which a port on the network does not have.",
      );
    const findings = word === undefined ? await examineAll(flags.config) : [];
    for (const target of targets)
      findings.push(
        ...(await (isUrl(target.device) ? examineServer(target, target.device) : examine(target, time))),
      );
    findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
    const ok = findings.every(({ severity }) => severity !== "error");
    const detected = await detectBoard();
    const board = detected?.model;
    const uarts = detected && [...detected.uarts, ...detected.unnumberedUarts];
    if (flags.json) printJson({ ok, board, uarts, findings });
    else {
      if (board) print(`${stdout.paint("bold", printable(board))}\n`);
      for (const group of Map.groupBy(findings, (each) => actionOf(each) ?? each).values())
        print(`${describe(group)}\n`);
      print(summarise(findings));
      if (ok && isLocal && time === undefined)
        print("The port was not opened. To check its traffic too, add --listen 3s (which raises DTR).");
    }
    return ok ? 0 : 1;
  },
});

async function examine(target: Target, time?: number): Promise<Observation[]> {
  const findings: Observation[] = await diagnose(target.device, target.options);
  const has = (...codes: string[]): boolean => findings.some(({ code }) => codes.includes(code));
  if (time !== undefined && !has(...UNOPENABLE)) {
    if (stderr.isTerminal) stderr.write(`${stderr.paint("dim", `Listening to ${target.label}...`)}\n`);
    try {
      findings.push(...(await listen(target, time, has("in-use"))));
    } catch (error) {
      findings.push(asFinding("cannot-open", error));
    }
  }
  return findings.map((finding) => ({
    ...finding,
    ...(finding.fix && { fix: inCommandTerms(finding, finding.fix) }),
    profile: target.profile,
  }));
}

/** Only for a target that was named: the server opens its device, and may throw its present client out. */
async function examineServer({ profile }: Target, path: PortUrl): Promise<Observation[]> {
  try {
    const { protocol } = await SerialPort.inspect(path);
    const how =
      protocol === "tcp"
        ? "accepts connections. Raw TCP tells no settings, so check them on the server"
        : "answers as an RFC 2217 server";
    return [{ code: "reachable", severity: "info", path, message: `${printable(path)} ${how}.`, profile }];
  } catch (error) {
    return [{ ...asFinding("cannot-open", error), profile }];
  }
}

async function examineAll(config: string | undefined): Promise<Observation[]> {
  const particular: Observation[] = [];
  try {
    const profiles = await findProfiles(config);
    for (const target of await eachPort(profiles ? targetsOf(profiles) : []))
      particular.push(...(await examine(target)));
  } catch (error) {
    if (isNamed(config) && (error as TermiosError).code !== "ERR_INVALID_PROFILE") throw error;
    particular.push(asFinding("invalid-profile", error));
  }
  // What a profile needs comes first, since the same fact is more severe for a port that is wanted.
  const all: Observation[] = [...particular, ...(await diagnose())];
  const firsts = Map.groupBy(all, ({ code, message }) => `${code} ${message}`);
  return [...firsts.values()].flatMap((same) => same.slice(0, 1));
}

function asFinding(code: string, error: unknown): Observation {
  if (!(error instanceof TermiosError)) throw error;
  return {
    code,
    severity: "error",
    ...(error.path && { path: error.path }),
    message: inCommandTerms(error, error.message),
  };
}

/** A fix without the purpose that it may begin with. */
function actionOf({ fix }: Observation): string | undefined {
  return fix?.replace(/^(?:To [^`]*, add|Add) /, "");
}

/** Findings that share a fix, worst first. A note on a port adds nothing to a fault of it that has the same fix. */
function describe(group: readonly Observation[]): string {
  const { paint } = stdout;
  const faulty = group.filter(({ severity }) => severity !== "info").map(({ path }) => path);
  const heads = group
    .filter(({ severity, path }) => severity !== "info" || !faulty.some((each) => each === (path ?? each)))
    .map(({ severity, profile, message }) => {
      const subject = profile === undefined ? "" : `${printable(profile)}: `;
      return `${paint(STYLE_OF[severity], `${severity}:`)} ${subject}${message}`;
    });
  const fix = group[0]?.fix;
  return [...heads, ...(fix === undefined ? [] : [indent(`${paint("green", "fix:")} ${fix}`)])].join("\n");
}

function summarise(findings: readonly Observation[]): string {
  const totals = ["error", "warning"].flatMap((kind) => {
    const { length } = findings.filter(({ severity }) => severity === kind);
    return length === 0 ? [] : count(length, kind);
  });
  return totals.length === 0 ? "No problems found." : `Found ${totals.join(" and ")}.`;
}
