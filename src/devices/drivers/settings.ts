// What a driver makes of a port's settings: what it will not do, and what nothing can confirm.
import type { UnverifiedSetting } from "../../base/error.js";
import type { Explanation } from "../../base/remedy.js";
import { sameRate } from "../../termios/fields.js";
import type { Driver, Flow } from "./driver.js";

export interface Line {
  readonly baudRate?: number | undefined;
  readonly dataBits: number;
  readonly parity: string;
  readonly stopBits: number;
  readonly flowControl: string;
  readonly lineErrors?: string | undefined;
}

/** A setting that the driver accepts, while the hardware does something else. */
export interface Shortfall {
  readonly setting: "baudRate" | "dataBits" | "parity" | "flowControl";
  readonly actual: string | number;
  readonly reason: string;
  readonly fix: Explanation;
}

const PLAIN_FRAME = { dataBits: 8, parity: "none", stopBits: 1 } as const;
const NO_WIRE = "This port has no serial line behind it, so the setting has no effect.";
const NO_ANSWER = "The driver sends it to the device, and cannot tell whether it was applied.";

const FLOW_DOUBTS: Partial<Record<Flow, string>> = {
  output: "The chip pauses its output when asked, but the driver never asks the far end to pause.",
  device: "It is left to the device, and the driver cannot tell whether the device supports it.",
  unknown: "It is not known whether this driver supports it.",
};

const DAMAGE_DOUBTS: Partial<Record<Driver["damage"], string>> = {
  perhaps: "Some chips on this driver never report a damaged byte, and nothing tells them apart.",
  counted: "A damaged byte may go unreported, and a report does not say which byte it was.",
  inserted: "The driver reports an error as an extra 0 byte, and then delivers the damaged byte as good.",
  unseen: "The driver cannot see a damaged byte or a break, so it delivers every byte as good.",
};

/** The rates that the chip may run at, the nearest first. */
export function ratesOf({ rate }: Driver, asked: number, base: number | undefined): number[] {
  const rates = typeof rate === "function" && asked > 0 ? rate(asked, base).map(Math.round) : [asked];
  return rates.sort((a, b) => Math.abs(a - asked) - Math.abs(b - asked));
}

export function* shortfallsOf(driver: Driver, line: Line, base: number | undefined): Iterable<Shortfall> {
  const { baudRate = 0, dataBits, parity, flowControl } = line;
  const [actual = baudRate] = ratesOf(driver, baudRate, base);
  if (!sameRate(baudRate, actual)) {
    const reason = `Asked for ${baudRate} baud, this chip runs at ${actual}.`;
    const text = "Choose a rate that it supports, or use another port.";
    yield { setting: "baudRate", actual, reason, fix: { text } };
  }
  if (dataBits === 5 && driver.lacks.includes("5 data bits")) {
    const reason = "This chip has only 7 and 8 data bits.";
    yield { setting: "dataBits", actual: 8, reason, fix: { text: "Use another adapter." } };
  }
  if ((parity === "mark" || parity === "space") && driver.lacks.includes("mark and space parity")) {
    const reason = "This UART has only even and odd parity.";
    const fix = { text: "Use a USB adapter." };
    yield { setting: "parity", actual: parity === "mark" ? "odd" : "even", reason, fix };
  }
  if (flowOf(driver, flowControl) === "ignored") {
    const { since } = driver;
    const later = since && flowOf({ ...driver, ...since.changes }, flowControl) !== "ignored";
    const others = driver.wire === "real" ? "a CP210x or FTDI adapter" : "another kind of flow control";
    yield {
      setting: "flowControl",
      actual: "none",
      reason: `This driver accepts ${flowControl} flow control, but never pauses the output.`,
      fix: {
        text: `Use ${later ? `Linux ${since.linux} or later, or ` : ""}${others}.`,
        remedy: { option: "flowControl", value: "none", effect: "does without" },
      },
    };
  }
}

export function unverifiedOf(driver: Driver, line: Line, base: number | undefined): UnverifiedSetting[] {
  const frame = Object.entries(PLAIN_FRAME).map(([name, plain]) => [
    name,
    (name === "parity" && driver.doubts?.parity?.[line.parity]) ||
      frameDoubt(driver, line[name as keyof Line] === plain),
  ]);
  const doubts = [
    ["baudRate", line.baudRate !== undefined && rateDoubt(driver, line.baudRate, base)],
    ...frame,
    [
      "flowControl",
      driver.doubts?.flowControl?.[line.flowControl] ?? FLOW_DOUBTS[flowOf(driver, line.flowControl)],
    ],
    ["lineErrors", (line.lineErrors ?? "ignore") !== "ignore" && errorDoubt(driver)],
  ] as [string, string | false | undefined][];
  return doubts.flatMap(([setting, reason]) => (reason ? [{ setting, reason }] : []));
}

function flowOf(driver: Driver, flowControl: string): Flow {
  if (flowControl === "none") return "works";
  return flowControl === "hardware" ? driver.hardwareFlow : driver.softwareFlow;
}

function rateDoubt(driver: Driver, asked: number, base: number | undefined): string | undefined {
  if (driver.rate === "unknown") return driver.wire === "none" ? NO_WIRE : NO_ANSWER;
  const rates = ratesOf(driver, asked, base);
  const miss = rates.findIndex((rate) => !sameRate(asked, rate));
  if (miss > 0 && rates[miss] === 0)
    return "Some chips on this driver need a divisor for it that their maker does not allow.";
  return miss > 0
    ? `Some chips on this driver support this rate, and others run at ${rates[miss]}.`
    : undefined;
}

function frameDoubt({ frame, wire }: Driver, plain: boolean): string | undefined {
  if (frame === "unknown") return wire === "none" ? NO_WIRE : NO_ANSWER;
  if (frame === "8N1" && !plain)
    return "Some chips on this driver stay at 8N1, and the driver does not say so.";
  return undefined;
}

function errorDoubt({ damage, overruns }: Driver): string | undefined {
  const unseen = "The driver reports damaged bytes, but not overruns in the chip.";
  return DAMAGE_DOUBTS[damage] ?? (overruns === "unseen" ? unseen : undefined);
}
