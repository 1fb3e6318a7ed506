// What each key does after the escape key.
import { printable } from "../../../base/text.js";
import { takesSettings } from "../../../base/url.js";
import type { SerialPort } from "../../../index.js";
import { UsageError } from "../../command.js";
import { describeLineErrors, describeSignals } from "../../describe/ports.js";
import {
  describeConnection,
  describeRefusal,
  describeSettings,
  describeUnverified,
} from "../../describe/settings.js";
import { count, hexPairs, table } from "../../output/table.js";
import { describeTarget, withMode } from "../../target/find.js";
import { marksErrors } from "../../target/persistent-options.js";
import type { Monitor } from "../context.js";
import { sendFile } from "../sending/send-file.js";
import { completeCommandLine, completePath, parseHex, parsePath, parsePulse } from "./answers.js";
import { nameOfKey } from "./escape-key.js";
import type { Focus } from "./focus.js";

/** A change of mode waits for queued output, which flow control may hold for ever. */
const MODE_CHANGE_MS = 5000;

interface KeyCommand {
  readonly help: string;
  /** Whether it leaves the port and the keyboard alone. */
  readonly duringTransfer?: true;
  readonly run: (monitor: Monitor, focus: Focus) => unknown;
}

export const KEY_COMMANDS = new Map<string, KeyCommand>([
  ["q", { help: "quit", duringTransfer: true, run: ({ shutdown }) => shutdown.stop() }],
  ["m", { help: "change the mode: rate, frame or both", run: askForMode }],
  ["x", { help: "send bytes typed in hex", run: askForHex }],
  ["f", { help: "send a file", run: askForFile }],
  ["!", { help: "hand the port to a program, such as sx", run: askForProgram }],
  ["c", { help: "cancel what is being sent", duringTransfer: true, run: cancel }],
  ["b", { help: "send a break", run: sendBreak }],
  ["d", { help: "toggle DTR", run: (monitor) => toggleLine(monitor, "dtr") }],
  ["r", { help: "toggle RTS", run: (monitor) => toggleLine(monitor, "rts") }],
  ["p", { help: "pulse DTR or RTS", run: askForPulse }],
  ["i", { help: "toggle line editing, with history", run: toggleLineEditing }],
  ["h", viewToggle("hex", "toggle the hex view", "Hex view")],
  ["t", viewToggle("timestamps", "toggle time stamps", "Time stamps")],
  ["e", viewToggle("echo", "toggle local echo", "Local echo")],
  ["l", { help: "start or stop the log", run: toggleLog }],
  ["s", { help: "show settings, lines and counters", duringTransfer: true, run: showStatus }],
  ["?", { help: "list these commands", duringTransfer: true, run: showHelp }],
]);

function askForMode({ port, target, display }: Monitor, focus: Focus): void {
  if (!takesSettings(port.path))
    throw new UsageError("Raw TCP carries no settings. Change the mode on the server, or use rfc2217://.");
  focus.ask({ label: "Mode, such as 9600 or 9600 7E1" }, async (answer) => {
    const mode = withMode(port.settings, answer);
    const { lineErrors = "ignore" } = target.options;
    // Parity would otherwise make the first damaged byte end the session.
    const marks = marksErrors({ ...target.options, ...mode });
    await port.configure({ ...mode, lineErrors: marks ? "mark" : lineErrors }, { timeout: MODE_CHANGE_MS });
    display.answer(`Now at ${describeSettings(port.settings)}`);
    for (const refusal of port.refused) display.alert(describeRefusal(refusal));
    for (const note of describeUnverified(port.unverified.filter(({ setting }) => setting in mode)))
      display.answer(note);
  });
}

function askForHex({ port, display }: Monitor, focus: Focus): void {
  focus.ask({ label: "Bytes in hex" }, (answer) => {
    const bytes = parseHex(answer);
    if (port.connected && bytes.length > 0) display.answer(`Sending ${hexPairs(bytes)}`);
    focus.send(bytes);
  });
}

function askForFile(monitor: Monitor, focus: Focus): void {
  focus.ask({ label: "File to send", complete: completePath }, (answer) =>
    focus.startTransfer((signal) => sendFile(monitor, parsePath(answer), signal)),
  );
}

function askForProgram(monitor: Monitor, focus: Focus): void {
  focus.ask({ label: "Program, such as sx -vv FILE", complete: completeCommandLine }, (answer) =>
    focus.startTransfer(async (signal) => {
      const { handOver } = await import("../sending/hand-over.js");
      await handOver(monitor, answer, signal);
    }),
  );
}

async function cancel({ display }: Monitor, focus: Focus): Promise<void> {
  const saysSoItself = focus.transferring;
  await focus.cancel();
  if (!saysSoItself) display.answer("Dropped whatever was waiting to be sent");
}

async function sendBreak({ port, display }: Monitor): Promise<void> {
  await port.sendBreak();
  display.answer("Break sent");
}

let lineChanges: Promise<unknown> = Promise.resolve();

/** A change reads a line before it sets it, so two must not overlap. */
function inTurn(change: () => Promise<void>): Promise<void> {
  const done = lineChanges.then(change);
  lineChanges = done.catch(() => undefined);
  return done;
}

/** A server that does not tell has raised both lines, as any open does. */
async function levelOf(port: SerialPort, line: "dtr" | "rts"): Promise<boolean> {
  return (await port.getSignals())[line] ?? true;
}

function toggleLine({ port, display }: Monitor, line: "dtr" | "rts"): Promise<void> {
  return inTurn(async () => {
    await port.setSignals({ [line]: !(await levelOf(port, line)) });
    display.answer(`${line.toUpperCase()} ${onOrOff(await levelOf(port, line))}`);
  });
}

function askForPulse({ port, display }: Monitor, focus: Focus): void {
  focus.ask({ label: "Line to pulse, and for how long", usual: "dtr 100ms" }, (answer) => {
    const { line, time } = parsePulse(answer);
    return inTurn(async () => {
      const rest = await levelOf(port, line);
      await port.setSignals({ [line]: !rest });
      await Bun.sleep(time);
      await port.setSignals({ [line]: rest });
      display.answer(`${line.toUpperCase()} was ${onOrOff(!rest)} for ${time} ms`);
    });
  });
}

function toggleLineEditing({ display }: Monitor, focus: Focus): void {
  display.answer(`Line editing ${onOrOff(focus.toggleLineEditing())}`);
}

function viewToggle(option: "hex" | "timestamps" | "echo", help: string, name: string): KeyCommand {
  const run = ({ display }: Monitor): void => {
    display.view[option] = !display.view[option];
    display.answer(`${name} ${onOrOff(display.view[option])}`);
  };
  return { help, duringTransfer: true, run };
}

function toggleLog({ log, display }: Monitor, focus: Focus): void {
  if (log.running) {
    log.stop();
    display.answer(`Stopped logging to ${printable(log.path)}`);
    return;
  }
  focus.ask({ label: "Log file", usual: log.path, complete: completePath }, (answer) => {
    const { timestamps } = display.view;
    log.start(parsePath(answer), timestamps);
    display.answer(`Logging to ${printable(log.path)}${timestamps ? ", with time stamps" : ""}`);
  });
}

async function showStatus({ port, target, display, log }: Monitor): Promise<void> {
  const [signals, counters] = await Promise.all([
    port.getSignals().catch(() => undefined),
    port.counters().catch(() => undefined),
  ]);
  const lines = [
    port.connected ? describeConnection(target, port) : `${describeTarget(target, port.path)}: away`,
    `${count(port.bytesRead, "byte")} received, ${port.bytesWritten} sent`,
    signals && describeSignals(signals),
    counters && describeLineErrors(counters),
    log.running && `Logging to ${printable(log.path)}`,
  ];
  display.answer(lines.filter(Boolean).join("\n"));
}

function showHelp({ display, escapeKey }: Monitor): void {
  const name = nameOfKey(escapeKey);
  const rows = [...KEY_COMMANDS].map(([key, { help }]) => [`${name} ${key}`, help]);
  display.answer(table([...rows, [`${name} ${name}`, `send ${name}`]]));
}

function onOrOff(on: boolean): string {
  return on ? "on" : "off";
}
