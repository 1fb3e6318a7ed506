import { printable } from "../../base/text.js";
import { isUrl } from "../../base/url.js";
import {
  diagnose,
  type PortInfo,
  type PortSettings,
  type PortState,
  type RemotePortState,
  SerialPort,
} from "../../index.js";
import { BOTHER, CBAUD, toStty } from "../../termios/index.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError } from "../command.js";
import { describeLineErrors, describePort, describeSignals, portAt } from "../describe/ports.js";
import { describeChanges, describeUnverified, modeOf } from "../describe/settings.js";
import { describeCharacters, flagsOf, processingOf } from "../describe/termios.js";
import { print, printJson, stdout, warn } from "../output/print.js";
import { count, indent, table } from "../output/table.js";
import { describeTarget, findTarget, type Target } from "../target/find.js";
import { withAddress } from "../target/present.js";

type Row = readonly [name: string, lines: readonly string[]];

const FLOW_CONTROL = { none: "none", hardware: "hardware (RTS/CTS)", software: "software (XON/XOFF)" };

export const command = defineCommand({
  operands: "TARGET",
  about:
    "Shows a port's settings, modem lines and counters, who has it open, and how it\n" +
    "differs from its profile. It changes no setting, but it opens the port, and\n" +
    "any open raises DTR and RTS. That resets some boards, such as an Arduino.",
  flags: { stty: { help: "Print only the settings, as `stty -g` does" }, ...CONFIG_FLAG, ...JSON_FLAG },
  examples: [
    ["bun-termios show /dev/ttyUSB0", "What is this port set to?"],
    ['stty -F /dev/ttyUSB1 "$(bun-termios show --stty gps)"', "Copy the settings to another port"],
  ],
  async run({ stty, config, json }, [word = ""]) {
    if (stty && json) throw new UsageError("Choose one of --stty and --json. The JSON has an `stty` key.");
    const target = await withAddress(await findTarget(word, config));
    if (isUrl(target.device)) {
      if (stty) throw new UsageError("A port on the network has no termios settings for --stty to print.");
      const remote = await SerialPort.inspect(
        target.device,
        target.profile === undefined ? {} : target.options,
      );
      if (json) printJson({ profile: target.profile, ...remote });
      else reportRemote(target, remote);
      return 0;
    }
    const state = await inspect(target);
    const { termios } = state;
    if (stty) {
      if ((termios.cflag & CBAUD) === BOTHER) warn(`This form has no room for the rate, ${termios.ospeed}.`);
      print(toStty(termios));
      return 0;
    }
    const port = await portAt(state.path);
    if (json)
      printJson({ profile: target.profile, ...state, flags: flagsOf(termios), stty: toStty(termios), port });
    else await report(target, state, port);
    return 0;
  },
});

async function inspect({ device, profile, options }: Target): Promise<PortState> {
  if (profile === undefined) return SerialPort.inspect(device);
  const state = await SerialPort.inspect(device, options);
  // An open by the library sets PARMRK for its own use and `apply` does not. The profile holds either way.
  const matters = (setting: string): boolean => setting !== "PARMRK" || options.termios?.PARMRK !== undefined;
  return {
    ...state,
    differences: (state.differences ?? []).filter(({ setting, actual }) => matters(setting) || actual),
  };
}

async function report(target: Target, state: PortState, port: PortInfo | undefined): Promise<void> {
  const { path, settings, termios, signals, counters, differences, unverified = [] } = state;
  const { paint } = stdout;
  const holders = (await diagnose(path)).filter(({ code }) => code === "in-use" || code === "login-prompt");
  const effects = processingOf(termios);
  const split = termios.ispeed !== termios.ospeed && termios.ispeed !== 0;
  const rows: Row[] = [
    ["Device", port ? describeDevice(port) : []],
    ["In use", holders.map(({ message }) => message)],
    ["Mode", [`${modeOf(settings)}: ${inWords(settings)}`, ...(split ? [`input at ${termios.ispeed}`] : [])]],
    ["Flow", [FLOW_CONTROL[settings.flowControl]]],
    ["Data", effects.length === 0 ? ["raw"] : effects.map((effect) => paint("yellow", effect))],
    ["On close", [settings.hupcl ? "lowers DTR and RTS" : "leaves DTR and RTS as they are"]],
    ["RS-485", settings.rs485 === undefined ? [] : [describeRs485(settings.rs485)]],
    ["Latency", settings.lowLatency === undefined ? [] : [settings.lowLatency ? "low" : "normal"]],
    ["Lines", [signals ? describeSignals(signals) : "the driver has no modem lines"]],
    [
      "Counters",
      counters
        ? [
            `${count(counters.received, "byte")} received, ${counters.sent} sent`,
            describeLineErrors(counters),
          ]
        : ["the driver keeps none"],
    ],
    ...Object.entries(flagsOf(termios)).map(([word, on]): Row => [word, [on.join(" ") || "-"]]),
    ["cc", describeCharacters(termios).match(/\S.{0,62}(?= |$)/g) ?? []],
  ];
  printRows(describeTarget(target, path), rows);
  for (const note of describeUnverified(unverified)) print(`\n${note}`);
  printDifferences(differences);
  if (signals) print(paint("dim", "\nOpening a port raises DTR and RTS, and so did this look."));
}

function reportRemote(
  target: Target,
  { path, protocol, settings, signals, differences }: RemotePortState,
): void {
  const told = Object.entries(settings).map(([name, value]) => `${name} ${value}`);
  printRows(describeTarget(target, path), [
    [
      "Server",
      [protocol === "tcp" ? "reachable; raw TCP tells no settings" : "reachable; what follows is its word"],
    ],
    ["Settings", told.length === 0 ? [] : [told.join(", ")]],
    ["Lines", signals ? [describeSignals(signals)] : []],
  ]);
  printDifferences(differences);
}

function printRows(title: string, rows: readonly Row[]): void {
  const { paint } = stdout;
  const cells = rows.flatMap(([name, lines]) =>
    lines.map((line, index) => [paint("dim", index === 0 ? name : ""), line]),
  );
  print(`${paint("bold", title)}\n${indent(table(cells))}`);
}

function printDifferences(differences: PortState["differences"]): void {
  if (differences?.length === 0) print("\nThe port is set as its profile says.");
  else if (differences) print(`\nIts profile would change:\n${indent(describeChanges(differences))}`);
}

function describeDevice(port: PortInfo): string[] {
  const { driver, usb, links } = port;
  const serial = usb?.serial === undefined ? "" : `, serial ${usb.serial}`;
  const lines = [
    [describePort(port), `driver ${driver}`].filter(Boolean).join(", "),
    ...(usb ? [`USB ${usb.id}${serial}, socket ${usb.location}`] : []),
    ...links,
  ];
  return lines.map(printable);
}

function inWords({ dataBits, parity, stopBits }: PortSettings): string {
  return `${dataBits} data bits, ${parity === "none" ? "no" : parity} parity, ${count(stopBits, "stop bit")}`;
}

function describeRs485(rs485: NonNullable<PortSettings["rs485"]>): string {
  if (!rs485) return "off";
  return [
    `RTS ${rs485.rtsActive} from ${rs485.delayBeforeSend} ms before sending to ${rs485.delayAfterSend} ms after`,
    rs485.receiveWhileSending && "receiving meanwhile",
    rs485.terminateBus && "bus terminated",
  ]
    .filter(Boolean)
    .join(", ");
}
