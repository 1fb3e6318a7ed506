// From what came back in place of what was sent, to the likely cause.
import type { Counters } from "../../index.js";
import { count, hexPairs } from "../output/table.js";
import type { Outcome, Trial } from "./check.js";
import { type Exchange, XOFF, XON } from "./exchange.js";

type Mismatch = NonNullable<Exchange["mismatch"]>;

type Classification = { readonly message: string; readonly cause: string };

const [LF, CR] = [0x0a, 0x0d];
const SHOWN_BYTES = 8;
const NOISE = "A loose or long wire, noise, or a rate too high for the level shifter. Try a lower rate.";

/** `before` are the counters from before the exchange, if the driver keeps any. */
export async function explainMismatch(
  { port, holders }: Trial,
  mismatch: Mismatch,
  before: Counters | undefined,
  { message, cause }: Classification = classify(mismatch),
): Promise<Outcome> {
  const after = await port.counters().catch(() => undefined);
  const rose = (counter: keyof Counters): boolean => before?.[counter] !== after?.[counter];
  const { offset, sent, received } = mismatch;
  const known = [
    holders.length > 0 && `Another program may be using the port. ${holders.join(" ")}`,
    rose("overruns") &&
      "The receiver's FIFO overran. Use hardware flow control, a lower rate or a better UART.",
    rose("bufferOverruns") && "The kernel's buffer overran, as this machine is too busy for the rate.",
  ].find((text) => text !== false);
  const measured = { firstBadByte: offset, sent: hex(sent), received: hex(received) };
  return { status: "failed", message, cause: known ?? cause, measured };
}

/** Faults that affect only certain byte values. Once every value has come back, such a pattern is chance. */
export function classifyValues(mismatch: Mismatch): Classification {
  const { sent, received } = mismatch;
  const usual = classify(mismatch);
  const differsOnlyIn = (...values: number[]): boolean => {
    const others = (bytes: Uint8Array): Uint8Array => bytes.filter((byte) => !values.includes(byte));
    return Buffer.compare(others(sent), others(received)) === 0;
  };
  if (received.length < sent.length && differsOnlyIn(XON, XOFF)) {
    const cause = "Something on the way takes them for software flow control, which this port does not use.";
    return { message: "The bytes 11 and 13 (XON and XOFF) did not come back.", cause };
  }
  if (differsOnlyIn(LF, CR))
    return { ...usual, cause: "Something on the way changes line ends, as a terminal that is not raw does." };
  if (received.length === sent.length && received.every((byte, at) => byte === (sent[at] ?? 0) % 0x80))
    return { ...usual, cause: "The top bit is lost, so something on the way carries only 7 data bits." };
  return usual;
}

function classify({ offset, sent, received }: Mismatch): Classification {
  const missing = missingFrom(sent, received);
  if (received.length === 0) {
    const cause = "The wire came loose, flow control holds the output, or the adapter has hung.";
    return { message: `Nothing more came back after ${count(offset, "byte")}.`, cause };
  }
  if (missing) {
    const cause = "The receiver does not keep up, or another program reads the port. Try a lower rate.";
    return { message: `Lost ${count(missing.length, "byte")}, the first at offset ${offset}.`, cause };
  }
  const message = `At offset ${offset}, ${hex(sent) || "nothing"} came back as ${hex(received)}.`;
  if (received.length > sent.length)
    return { message, cause: "More came than was sent. A device is attached, or RX picks up noise." };
  return { message, cause: NOISE };
}

/** The bytes that were left out, if nothing else happened. */
function missingFrom(sent: Uint8Array, received: Uint8Array): Uint8Array | undefined {
  let matched = 0;
  const missing = sent.filter((byte) => {
    if (byte !== received[matched]) return true;
    matched++;
    return false;
  });
  return matched === received.length ? missing : undefined;
}

function hex(bytes: Uint8Array): string {
  return hexPairs(bytes.subarray(0, SHOWN_BYTES));
}
