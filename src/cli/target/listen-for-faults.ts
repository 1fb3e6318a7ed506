// The findings that need an open port.
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { printable } from "../../base/text.js";
import { type Counters, type Finding, type PortInfo, type PortState, SerialPort } from "../../index.js";
import { ECHO } from "../../termios/index.js";
import { portAt } from "../describe/ports.js";
import { modeOf } from "../describe/settings.js";
import { processingOf } from "../describe/termios.js";
import { fileError } from "../failure.js";
import { count } from "../output/table.js";
import type { Target } from "./find.js";

/** A finding of the library's, or of the command's own. */
export interface Observation extends Omit<Finding, "code"> {
  readonly code: string;
  readonly profile?: string | undefined;
}

interface Symptom {
  readonly counter: keyof Counters;
  readonly noun: string;
  readonly code: string;
  readonly severity: Finding["severity"];
  readonly meaning: string;
  readonly fix: string;
}

const SYMPTOMS: readonly Symptom[] = [
  {
    counter: "overruns",
    noun: "overrun",
    code: "overruns",
    severity: "error",
    meaning: "the hardware's FIFO filled before the kernel emptied it, and bytes are lost",
    fix: "Use hardware flow control, a lower rate, or a UART with a deeper FIFO.",
  },
  {
    counter: "bufferOverruns",
    noun: "buffer overrun",
    code: "buffer-overruns",
    severity: "error",
    meaning: "the kernel's buffer is full because nothing reads it fast enough, and bytes are lost",
    fix: "Make the program that has the port read sooner, or use flow control.",
  },
  {
    counter: "framingErrors",
    noun: "framing error",
    code: "framing-errors",
    severity: "error",
    meaning: "bytes come without a stop bit where one is due",
    fix: "Check the rate and data bits of both ends, the ground wire, and that neither end inverts the signal.",
  },
  {
    counter: "parityErrors",
    noun: "parity error",
    code: "parity-errors",
    severity: "error",
    meaning: "bytes come with the wrong parity",
    fix: "Check the parity and rate of both ends.",
  },
  {
    counter: "breaks",
    noun: "break",
    code: "breaks",
    severity: "warning",
    meaning: "the receive line stays low for longer than a byte",
    fix: "Unless the protocol uses breaks, check that the device has power and that the rate is not too high.",
  },
];

/** Watches a port's counters for some milliseconds. It changes no setting and reads no byte. */
export async function listen(target: Target, time: number, hasHolder: boolean): Promise<Observation[]> {
  const first = await SerialPort.inspect(target.device, target.profile ? target.options : undefined);
  const { path } = first;
  const found = [...checkState(first)];
  const skip = (message: string, fix?: string): Observation[] => [
    ...found,
    { code: "not-listened", severity: "info", path, message: printable(message), ...(fix && { fix }) },
  ];
  if (first.counters === undefined) return skip(`The driver of ${path} keeps no counters to watch.`);
  if (first.termios.lflag & ECHO && !hasHolder) {
    const fix = "Set it up with `bun-termios apply` first.";
    return skip(`${path} was not held open, as it would echo all that the device sends back to it.`, fix);
  }
  // A closed port receives nothing, and `SerialPort.open` would set it up and take its holder's bytes.
  const held = await open(path, constants.O_RDONLY | constants.O_NOCTTY | constants.O_NONBLOCK).catch(
    (error) => {
      throw fileError("open", path, error);
    },
  );
  try {
    const before = await SerialPort.inspect(path);
    await Bun.sleep(time);
    const after = await SerialPort.inspect(path);
    return [...found, ...checkTraffic(before, after, time, await portAt(path))];
  } finally {
    await held.close();
  }
}

export function* checkState({
  path,
  settings,
  termios,
  signals,
  differences = [],
}: PortState): Iterable<Observation> {
  const name = printable(path);
  const fix = "Run `bun-termios apply`, unless the program that uses the port sets it up itself.";
  const differing = differences.filter(({ setting }) => /^[a-z]/.test(setting) && setting !== "line");
  if (differing.length > 0) {
    const each = differing.map(
      ({ setting, actual, requested }) => `${setting} is ${actual}, not ${requested}`,
    );
    const message = `${name} is not set as its profile says: ${each.join("; ")}.`;
    yield { code: "settings-differ", severity: "warning", path, message, fix };
  }
  const effects = processingOf(termios).filter((effect) => !effect.startsWith("marks"));
  if (effects.length > 0)
    yield { code: "not-raw", severity: "warning", path, message: `${name} ${effects.join(", ")}.`, fix };
  if (settings.flowControl === "hardware" && signals?.cts === false) {
    yield {
      code: "cts-off",
      severity: "warning",
      path,
      message: `${name} uses hardware flow control and CTS is off, so nothing can be sent.`,
      fix: "Wire the device's RTS to this port's CTS, or turn flow control off.",
    };
  }
}

/** Only a rise counts: the totals go back to when the driver was loaded. */
export function* checkTraffic(
  before: PortState,
  after: PortState,
  time: number,
  port: PortInfo | undefined,
): Iterable<Observation> {
  const { path, settings } = after;
  // The kernel's counters are 32 bits wide, and wrap.
  const rise = (counter: keyof Counters): number =>
    ((after.counters?.[counter] ?? 0) - (before.counters?.[counter] ?? 0)) >>> 0;
  const opening = `In ${time / 1000} s at ${modeOf(settings)}, ${printable(path)}`;
  const symptoms = SYMPTOMS.filter(({ counter }) => rise(counter) > 0);
  for (const { counter, noun, code, severity, meaning, fix } of symptoms)
    yield { code, severity, path, message: `${opening} had ${count(rise(counter), noun)}: ${meaning}.`, fix };
  if (symptoms.length > 0) return;

  // Most USB drivers count errors but not bytes.
  const countsBytes = !port?.usb || port.driver === "ftdi_sio" || after.counters?.received !== 0;
  if (countsBytes && rise("received") === 0) {
    yield {
      code: "silent",
      severity: "warning",
      path,
      message: `${opening} received nothing.`,
      fix: "If the device should talk unasked, check its power, the ground wire, and that its TX goes to this RX.",
    };
    return;
  }
  const traffic = countsBytes ? `received ${count(rise("received"), "byte")} and had` : "had";
  yield { code: "no-line-errors", severity: "info", path, message: `${opening} ${traffic} no line errors.` };
}
