// The real rate, by the clock. Both directions of a UART share one divisor, so the data comes back intact at
// any rate, and only its timing reveals a wrong one.
import type { PortSettings } from "../../index.js";
import { modeOf } from "../describe/settings.js";
import type { Outcome } from "./check.js";
import { type Arrival, bitsPerCharacter } from "./exchange.js";

/** Two UARTs lose synchronisation when they are about 4% apart, so each may have half of that. */
const TOLERANCE = 0.02;
/** The stream is timed in parts. The fastest and the slowest are left out, so one hiccup changes nothing. */
const PARTS = 5;
/** Parts that agree this closely were paced by a clock, and not by a busy machine. */
const STEADY = 0.015;
const USUAL_RATES = [
  300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600, 1_500_000,
];

export function checkRate(arrivals: readonly Arrival[], settings: PortSettings, isRawTcp = false): Outcome {
  const bits = bitsPerCharacter(settings);
  const rates = pacesOf(arrivals).map((pace) => pace * 1000 * bits);
  const [, low, rate, high] = rates.sort((a, b) => a - b);
  if (rates.length < PARTS || low === undefined || rate === undefined || high === undefined) {
    const cause = "The input came in too few pieces to time. Try a longer --duration.";
    return { status: "warning", message: "Not measured.", cause };
  }
  const asked = settings.baudRate;
  const baudRate = Math.round(rate);
  if (!asked) {
    const message = `${baudRate} baud, if the frame is 8N1. No rate was given to hold it against.`;
    return { status: "ok", message, measured: { baudRate } };
  }
  const percent = Math.round((rate / asked - 1) * 1000) / 10;
  const found = {
    message: `${baudRate} baud by the clock, ${percent < 0 ? "" : "+"}${percent.toFixed(1)}% from ${asked}.`,
    measured: { baudRate, errorPercent: percent, low: Math.round(low), high: Math.round(high) },
  } as const;
  if (isNear(rate, asked, TOLERANCE)) return { ...found, status: "ok" };
  const spread = (high - low) / rate;
  const isSteady = spread <= STEADY;
  // Pauses only ever slow a stream, so a slow one must also be fairly even to prove anything.
  const isBeyondDoubt =
    !isNear(rate, asked, TOLERANCE + 3 * spread) && (rate > asked || spread <= 3 * STEADY);
  if (!isSteady && !isBeyondDoubt) {
    const cause = `The pace was uneven (${Math.round(low)} to ${Math.round(high)}), so the machine or the adapter does not keep the line full. Try a longer --duration, such as 10s, or a lower rate.`;
    return { ...found, status: "warning", cause };
  }
  return { ...found, status: "failed", cause: whyWrong(rate, settings, isSteady, isRawTcp) };
}

function whyWrong(rate: number, settings: PortSettings, isSteady: boolean, isRawTcp: boolean): string {
  const { baudRate } = settings;
  const bits = bitsPerCharacter(settings);
  if (!isSteady && rate > 2 * baudRate)
    return "Nothing paces the bytes. This is a virtual port, or a USB device with no UART behind it.";
  if (isRawTcp)
    return "Raw TCP carries no settings, and the server's port has another rate or frame. Set it there.";
  if (bits !== 10 && isNear((rate * 10) / bits, baudRate, TOLERANCE / 2))
    return `A character takes 10 bits and not ${bits}, so the chip stays at 8N1 when it is told ${modeOf(settings)}.`;
  const usual = USUAL_RATES.find((each) => isNear(rate, each, TOLERANCE / 2));
  if (usual)
    return `The port runs at ${usual}, whatever the driver says. It cannot do ${baudRate}, or ignores it.`;
  const pauses = rate < baudRate ? " Or it pauses between characters, which is harmless." : "";
  return `The UART's clock is not what the driver assumes, or its divisor cannot make this rate. A device at a true ${baudRate} may get damaged bytes.${pauses}`;
}

function isNear(value: number, wanted: number, tolerance: number): boolean {
  return Math.abs(value / wanted - 1) <= tolerance;
}

/** Bytes a millisecond in each part of the stream. */
function pacesOf(arrivals: readonly Arrival[]): number[] {
  const [start = 0, end = 0] = [arrivals[0]?.time, arrivals.at(-1)?.time];
  const partOf = ({ time }: Arrival): number =>
    Math.min(Math.floor((PARTS * (time - start)) / (end - start)), PARTS - 1);
  return [...Map.groupBy(arrivals, partOf).values()].flatMap((part) => paceOf(part) ?? []);
}

/**
 * A byte can be reported late but never early, so the wire's rate is the slope of the line through the
 * earliest arrivals: the edge of their upper hull that spans the middle.
 */
function paceOf(arrivals: readonly Arrival[]): number | undefined {
  const slope = (from: Arrival, to: Arrival): number => (to.bytes - from.bytes) / (to.time - from.time);
  const hull: Arrival[] = [];
  for (const next of arrivals) {
    for (let [a, b] = hull.slice(-2); a && b && slope(a, b) <= slope(b, next); [a, b] = hull.slice(-2))
      hull.pop();
    hull.push(next);
  }
  const middle = ((hull[0]?.time ?? 0) + (hull.at(-1)?.time ?? 0)) / 2;
  const [from, to] = [hull.findLast(({ time }) => time <= middle), hull.find(({ time }) => time > middle)];
  return from && to && slope(from, to);
}
