// Which modem lines are looped, and whether flow control holds the output.
import { hasTerminal } from "../../base/url.js";
import { type Signals, TermiosError } from "../../index.js";
import { cfsetspeed, IXON, TCSANOW, tcgetattr, tcsetattr } from "../../termios/index.js";
import { count } from "../output/table.js";
import type { Outcome, Trial } from "./check.js";
import { valuesFrom } from "./data-checks.js";
import { characterTime, readWithin, replyTimeoutFor, XOFF, XON } from "./exchange.js";

type Output = "dtr" | "rts";
type Input = (typeof INPUTS)[number];
/** The inputs that follow each output. */
export type Loops = Partial<Record<Output, Input[]>>;

const INPUTS = ["cts", "dsr", "dcd", "ri"] as const;
/** A USB chip reports a change of its inputs some time later, and ser2net looks once a second. */
const SETTLE_MS = { local: 100, network: 1200 };
/** Output counts as held if none of it has come back in this time, on top of the time that it takes to send. */
const HOLD_MS = 300;
/** The lowest rate that every USB chip can do. A character then takes 33 ms. */
const SLOW_RATE = 300;
const XON_TRIES = 5;
const HELD_TEXT = "This must wait for flow control.";

export async function checkModemLines(trial: Trial): Promise<[Outcome, Loops?]> {
  const { port } = trial;
  const loops: Loops = {};
  try {
    // Under hardware flow control, the driver and not the program moves RTS.
    if (port.settings.flowControl === "hardware") await configure(trial, "none");
    for (const output of port.settings.rs485 ? (["dtr"] as const) : (["dtr", "rts"] as const)) {
      const [low, high] = [await drive(trial, output, false), await drive(trial, output, true)];
      loops[output] = INPUTS.filter((input) => high[input] && !low[input]);
    }
  } catch (error) {
    if (!(error instanceof TermiosError) || !["ERR_UNSUPPORTED", "ETIMEDOUT"].includes(error.code))
      throw error;
    const message = error.code === "ETIMEDOUT" ? error.message : "The port has no modem lines to read.";
    return [{ status: "skipped", message }];
  }
  const found = Object.entries(loops).map(([output, inputs]) =>
    inputs.length === 0
      ? `${output.toUpperCase()} is not looped.`
      : `${output.toUpperCase()} is looped to ${inputs.map((input) => input.toUpperCase()).join(" and ")}.`,
  );
  return [{ status: "ok", message: found.join(" "), measured: loops }, loops];
}

/** Drops CTS by the output that is looped to it. It is a failure only if the user relies on it. */
export async function checkHardwareFlow(
  trial: Trial,
  loops: Loops | undefined,
  isWanted: boolean,
): Promise<Outcome> {
  if (loops === undefined) return { status: "skipped", message: "RTS/CTS needs modem lines." };
  const output = (["rts", "dtr"] as const).find((line) => loops[line]?.includes("cts"));
  if (output === undefined) return { status: "skipped", message: "To test RTS/CTS, join RTS to CTS too." };
  const refusal = await configure(trial, "hardware").catch((error: unknown) => {
    if (error instanceof TermiosError && error.code === "ERR_SETTINGS_REFUSED") return error;
    throw error;
  });
  if (refusal) return { status: "skipped", message: "The driver has no RTS/CTS flow control, and says so." };
  if ((await drive(trial, output, false)).cts)
    return { status: "skipped", message: "The chip keeps RTS up by itself. To test it, join DTR to CTS." };
  const outcome = await tryHolding(trial, () => drive(trial, output, true));
  return verdict("RTS/CTS", outcome, isWanted);
}

/** An XOFF that goes round the loop stops its own sender. No XON can follow it, so turning IXON off releases it. */
export async function checkSoftwareFlow(trial: Trial): Promise<Outcome> {
  const { port, signal } = trial;
  if (!hasTerminal(port.path)) return { status: "skipped", message: "XON/XOFF is up to the server." };
  await port.write(Uint8Array.of(XOFF), { signal });
  await readWithin(trial, HOLD_MS + characterTime(port.settings));
  const outcome = verdict("XON/XOFF", await tryHolding(trial, () => setIxon(trial, false)), true);
  if (outcome.status !== "ok" || (await forgetXoff(trial))) return outcome;
  const cause = "The chip still remembers the test's XOFF. Replug it before you use software flow control.";
  return { ...outcome, status: "warning", cause };
}

/**
 * A chip that does XON/XOFF itself may be stopped again as soon as IXON is back on. So an XON is sent so slowly
 * that IXON can be turned on while it is on the wire. Returns whether bytes then pass.
 */
async function forgetXoff(trial: Trial): Promise<boolean> {
  const { port, signal } = trial;
  const settle = async (): Promise<void> => {
    await Bun.sleep(HOLD_MS);
    await readWithin(trial, 0);
  };
  for (let tries = 0; tries < XON_TRIES; tries++) {
    setIxon(trial, false, SLOW_RATE);
    await settle();
    await port.write(Uint8Array.of(XON), { signal });
    setIxon(trial, true);
    await settle();
    await port.write(Uint8Array.of(0), { signal });
    if (await readWithin(trial, replyTimeoutFor(port.settings))) return true;
  }
  return false;
}

/** Not `configure`, which would wait for the output that is held. */
function setIxon({ port }: Trial, on: boolean, baudRate?: number): void {
  const termios = tcgetattr(port.fd);
  termios.iflag = on ? termios.iflag | IXON : termios.iflag & ~IXON;
  if (baudRate) cfsetspeed(termios, baudRate);
  tcsetattr(port.fd, TCSANOW, termios);
}

interface Holding {
  readonly sent: number;
  /** How many bytes came back while the output should have stood still, and how many in all. */
  readonly leaked: number;
  readonly received: number;
}

async function tryHolding(trial: Trial, release: () => unknown): Promise<Holding> {
  const { port } = trial;
  const bytes = valuesFrom(Buffer.from(HELD_TEXT), trial);
  let received = 0;
  async function receive(silence: number): Promise<void> {
    while (received < bytes.length) {
      const more = await readWithin(trial, silence);
      if (more === undefined) return;
      received += more.length;
    }
  }
  port.write(bytes).catch(() => undefined);
  await receive(HOLD_MS + bytes.length * characterTime(port.settings));
  const leaked = received;
  await release();
  await receive(replyTimeoutFor(port.settings));
  return { sent: bytes.length, leaked, received };
}

function verdict(kind: string, measured: Holding, isWanted: boolean): Outcome {
  const { sent, leaked, received } = measured;
  const found = { measured: { kind, ...measured } } as const;
  if (leaked === 0 && received === sent)
    return { ...found, status: "ok", message: `${kind} holds the output, and lets it go again.` };
  const status = isWanted ? "failed" : "warning";
  if (leaked === 0) {
    const message = `${kind} held the output, but only ${received} of ${sent} bytes came after it.`;
    return {
      ...found,
      status,
      message,
      cause: "The driver or the chip does not resume, or drops what it held.",
    };
  }
  const message = `${kind} does not hold: ${count(leaked, "byte")} went out all the same.`;
  return { ...found, status, message, cause: "The driver takes the setting, but it or the chip ignores it." };
}

async function drive({ port, signal }: Trial, output: Output, level: boolean): Promise<Signals> {
  const options = { signal, timeout: Math.ceil(replyTimeoutFor(port.settings)) };
  await port.setSignals({ [output]: level }, options);
  await Bun.sleep(hasTerminal(port.path) ? SETTLE_MS.local : SETTLE_MS.network);
  return port.getSignals(options);
}

async function configure({ port, signal }: Trial, flowControl: "none" | "hardware"): Promise<undefined> {
  await port.configure({ flowControl }, { signal, timeout: Math.ceil(replyTimeoutFor(port.settings)) });
}
