// Whether bytes come back, all of them, and how soon.
import { randomBytes } from "node:crypto";
import type { Counters } from "../../index.js";
import { count, hexPairs } from "../output/table.js";
import type { Outcome, Trial } from "./check.js";
import { type Arrival, characterTime, exchange, readWithin, usableValues } from "./exchange.js";
import { classifyValues, explainMismatch } from "./mismatch.js";

/** An adapter may first deliver what it had received before the open. */
const [STALE_INPUT_MS, LISTEN_MS] = [100, 250];
/** A prime, so that the loss of whole buffers cannot go unseen. */
const PATTERN_BYTES = 65_521;
const ROUND_TRIPS = 15;
/** More than this, beyond the byte's own time, is an FTDI's latency timer. */
const SLOW_TRIP_MS = 8;

/** Fails if a device is sending unasked, as it should not get test data. */
export async function checkSilence(trial: Trial): Promise<Outcome | undefined> {
  await Bun.sleep(STALE_INPUT_MS);
  await readWithin(trial, 0);
  const bytes = await readWithin(trial, LISTEN_MS);
  if (bytes === undefined) return undefined;
  return {
    status: "failed",
    message: `Bytes arrive by themselves (${hexPairs(bytes.subarray(0, 8))}), so nothing was sent.`,
    cause: "A device is attached, or RX is loose and picks up noise. Join RX to TX and to nothing else.",
  };
}

export async function checkWire(trial: Trial): Promise<Outcome> {
  const probe = valuesFrom(Buffer.from("loopback"), trial);
  const { mismatch } = await exchange(trial, probe);
  if (mismatch === undefined) return { status: "ok", message: "TX is joined to RX." };
  if (mismatch.offset > 0 || mismatch.received.length > 0 || trial.holders.length > 0)
    return explainMismatch(trial, mismatch, await countersOf(trial));
  return { status: "failed", message: "Nothing came back.", cause: await whyNothing(trial) };
}

export async function checkBytes(trial: Trial): Promise<Outcome> {
  const values = usableValues(trial.port.settings);
  const before = await countersOf(trial);
  const { mismatch } = await exchange(trial, values);
  if (mismatch) return explainMismatch(trial, mismatch, before, classifyValues(mismatch));
  const but = trial.port.settings.flowControl === "software" ? " XON and XOFF were left out." : "";
  const message = `All ${values.length} values came back unchanged.${but}`;
  return { status: "ok", message, measured: { values: values.length } };
}

export async function checkStream(
  trial: Trial,
  duration: number,
  progress: (bytes: number, fraction: number) => void,
): Promise<[Outcome, readonly Arrival[]]> {
  const before = await countersOf(trial);
  const pattern = valuesFrom(randomBytes(PATTERN_BYTES), trial);
  const { sent, arrivals, mismatch } = await exchange(trial, pattern, { duration, progress });
  if (mismatch) return [await explainMismatch(trial, mismatch, before), arrivals];
  const seconds = Math.round(arrivals.at(-1)?.time ?? 0) / 1000;
  const message = `${count(sent, "byte")} in ${seconds.toFixed(1)} s, none lost or changed.`;
  return [{ status: "ok", message, measured: { bytes: sent, seconds } }, arrivals];
}

export async function checkRoundTrip(trial: Trial): Promise<Outcome> {
  const { port, info } = trial;
  const before = await countersOf(trial);
  const times: number[] = [];
  for (const byte of valuesFrom(randomBytes(ROUND_TRIPS), trial)) {
    const { arrivals, mismatch } = await exchange(trial, Uint8Array.of(byte));
    if (mismatch) return explainMismatch(trial, mismatch, before);
    times.push(Number(arrivals[0]?.time.toFixed(2)));
  }
  times.sort((a, b) => a - b);
  const [least = 0, median = 0, most = 0] = [times[0], times[ROUND_TRIPS >> 1], times.at(-1)];
  const isHeld =
    info?.driver === "ftdi_sio" &&
    !port.settings.lowLatency &&
    median - characterTime(port.settings) > SLOW_TRIP_MS;
  const hint = isHeld ? " The chip holds input back: --set lowLatency=true shortens that." : "";
  return {
    status: "ok",
    message: `${median.toFixed(1)} ms for one byte (${least.toFixed(1)} to ${most.toFixed(1)}).${hint}`,
    measured: { medianMs: median, leastMs: least, mostMs: most },
  };
}

async function whyNothing({ port, info }: Trial): Promise<string> {
  const { flowControl, rs485 } = port.settings;
  if (flowControl === "hardware" && (await port.getSignals().catch(() => undefined))?.cts === false)
    return "CTS is off, so hardware flow control holds the output. Join RTS to CTS too, or use --flow none.";
  if (rs485 && !rs485.receiveWhileSending)
    return "RS-485 turns the receiver off while sending. Try --set rs485.receiveWhileSending=true.";
  const pins = info?.uart?.pins;
  return `TX is not joined to RX${pins ? ` (header pins ${pins.tx} and ${pins.rx})` : ""}, or the wire is on another port.`;
}

/** Maps bytes to values that the port can carry. */
export function valuesFrom(bytes: Uint8Array, { port }: Trial): Uint8Array {
  const usable = usableValues(port.settings);
  return Uint8Array.from(bytes, (byte) => usable[byte % usable.length] ?? 0);
}

function countersOf({ port }: Trial): Promise<Counters | undefined> {
  return port.counters().catch(() => undefined);
}
