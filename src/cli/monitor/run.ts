// One run of `monitor`, from an open port to a terminal that is as it was.
import { printable } from "../../base/text.js";
import { hasTerminal } from "../../base/url.js";
import type { SerialPort, TermiosError } from "../../index.js";
import { rawMode } from "../../termios/index.js";
import type { Exit } from "../command.js";
import { describeConnection, describeRefusal, describeUnverified } from "../describe/settings.js";
import { asMonitorFlag, describeFailure } from "../failure.js";
import { complain, stderr, stdout } from "../output/print.js";
import { count } from "../output/table.js";
import { isChosen } from "../target/find.js";
import type { Monitor } from "./context.js";
import { nameOfKey } from "./keyboard/escape-key.js";
import { Focus } from "./keyboard/focus.js";
import { runKeyboard } from "./keyboard/keyboard.js";
import { LineErrorCounter } from "./receiving/line-error-counter.js";
import { inputIsNull, sendInput } from "./sending/piped-input.js";

const DEFAULT_IDLE_MS = 1000;
/** How long a stalled port, or a stalled terminal, may hold up the end. */
const GRACE_MS = 500;

export async function runMonitor(monitor: Monitor): Promise<Exit> {
  const { display, shutdown, interactive, duration = Number.POSITIVE_INFINITY } = monitor;
  const lineErrors = new LineErrorCounter((text) => display.alert(text));
  const focus = interactive ? new Focus(monitor) : undefined;
  let unsent = 0;
  {
    using _ = interactive ? rawMode(0) : undefined;
    announce(monitor, lineErrors);
    stdout.failed.then(() => shutdown.stop());
    if (Number.isFinite(duration)) setTimeout(() => shutdown.stop(), duration);
    const sent = new AbortController();
    const fail = (error: unknown): void => shutdown.fail(error);
    receive(monitor, sent.signal).then(() => shutdown.stop(), fail);
    send(monitor, focus).then(() => sent.abort(), fail);

    await shutdown.begun;
    await focus?.close();
    // What the port has read ahead would be dropped by its close.
    await monitor.receiver.collectRest().catch((error: unknown) => {
      shutdown.failure ??= error;
    });
    unsent = monitor.sender.held + (await close(monitor.port));
    lineErrors.flush();
    if (unsent > 0) display.alert(`${count(unsent, "byte")} had not been sent, and never will be.`);
    display.close();
    // What was written for a raw terminal should reach it while it still is one.
    if (interactive) await Promise.race([stdout.flushed(), Bun.sleep(GRACE_MS)]);
  }
  if (shutdown.failure !== undefined) complain(describeFailure(shutdown.failure, asMonitorFlag));
  await Promise.race([Promise.all([stdout.flushed(), stderr.flushed()]), shutdown.signalled]);
  const cutShort = unsent > 0 && !interactive && stdout.error === undefined;
  return shutdown.caught ?? (shutdown.failure !== undefined || cutShort ? 1 : 0);
}

function announce(monitor: Monitor, lineErrors: LineErrorCounter): void {
  const { port, target, display, interactive, reconnects, receiver, log, shutdown } = monitor;
  const describe = (): string => describeConnection(target, port);
  const fail = (error: unknown): void => shutdown.fail(error);
  const mark = (event: string): unknown => Promise.try(() => log.mark(event)).catch(fail);
  const key = nameOfKey(monitor.escapeKey);
  display.notice(
    `Connected to ${describe()}${interactive ? `\n${key} q quits, ${key} ? lists the commands` : ""}`,
  );
  for (const refusal of port.refused) display.alert(describeRefusal(refusal));
  // For a local port the list is long and the same every time, and `show` has it.
  if (!hasTerminal(port.path))
    for (const note of describeUnverified(port.unverified.filter(({ setting }) => isChosen(target, setting))))
      display.notice(note);
  port.addEventListener("fragment", ({ bytes }) => {
    const text = printable(JSON.stringify(Buffer.from(bytes).toString()));
    const note = `${count(bytes.length, "byte")} came before the port was set up, and may be damaged: ${text}`;
    display.alert(note);
    mark(note);
  });
  port.addEventListener("lineerror", ({ kind }) => lineErrors.add(kind));
  port.addEventListener("reconnect", () => {
    display.notice(`Reconnected to ${describe()}`);
    mark(`Reconnected to ${describe()}`);
  });
  port.addEventListener("reconnecterror", ({ error }) => {
    // Its absence has just been reported.
    if (error.code !== "ENOENT") display.alert(`Still waiting. ${describeFailure(error)}`);
  });
  const markGap = (): void => {
    display.endStampedLine();
    display.alert("Disconnected. Waiting for the device to come back.");
    mark("Disconnected");
  };
  // The mark belongs after the last byte, which a slow reader may not have had yet.
  if (reconnects) port.addEventListener("disconnect", () => receiver.collectRest().then(markGap).catch(fail));
}

async function send(monitor: Monitor, focus: Focus | undefined): Promise<void> {
  if (focus) {
    // A terminal that has hung up ends its input or fails it, and either way nobody is there.
    await runKeyboard(monitor, focus).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "EIO") throw error;
    });
    monitor.shutdown.stop();
  } else if (!inputIsNull()) await sendInput(monitor);
}

/** Resolves once all the input has been sent, and the device has then fallen silent. */
async function receive(monitor: Monitor, sent: AbortSignal): Promise<void> {
  const { signal } = monitor.shutdown;
  await monitor.receiver.copy({ signal: AbortSignal.any([signal, sent]) }).catch((error: unknown) => {
    if (error !== sent.reason) throw error;
  });
  const { idle = inputIsNull() ? Number.POSITIVE_INFINITY : DEFAULT_IDLE_MS } = monitor;
  await monitor.receiver
    .copy({ signal, timeout: Number.isFinite(idle) ? idle : undefined })
    .catch((error: TermiosError) => {
      if (error.code !== "ETIMEDOUT") throw error;
    });
}

/** Returns how many bytes never left. */
function close(port: SerialPort): Promise<number> {
  return port.close({ timeout: GRACE_MS }).then(
    ({ unsent }) => unsent,
    (error: TermiosError) => error.unsent ?? 0,
  );
}
