import { portError, type TermiosError } from "../../base/error.js";
import { abortable, pause } from "../../base/waiting.js";
import type { SerialPort } from "../../port/index.js";
import type { Failure } from "./status.js";

/** How long a handler and its last output are waited for, once it is stopped or its device has gone. */
const STOP_TIMEOUT_MS = 2000;

export interface Outcome {
  readonly kind: "returned" | "threw" | "disconnected" | "stopped";
  /** What was thrown, the disconnection, or else why the last output was lost. */
  readonly failure: Failure | undefined;
}

/** Calls a handler once, and resolves when its port has ended. It never rejects. */
export async function serve(
  port: SerialPort,
  handler: (signal: AbortSignal) => unknown,
  stop: AbortSignal,
  onDisconnect: (failure: Failure) => void,
): Promise<Outcome> {
  const [connection, deadline] = [new AbortController(), new AbortController()];
  const { path } = port;
  const closed = portError("ERR_PORT_CLOSED", path, `${path} has been closed.`);
  let timer: ReturnType<typeof setTimeout> | undefined;
  let [lost, thrown]: (Failure | undefined)[] = [];

  function interrupt(reason: unknown): void {
    timer ??= setTimeout(() => deadline.abort(), STOP_TIMEOUT_MS);
    connection.abort(reason);
  }
  function lose(error: TermiosError | undefined): void {
    if (lost || error?.code !== "ERR_DISCONNECTED") return;
    lost = { error };
    onDisconnect(lost);
    interrupt(error);
  }
  // In a microtask, so that no listener of the handler's runs in the middle of a reload.
  const onStop = (): void => queueMicrotask(() => interrupt(closed));
  if (stop.aborted) onStop();
  else stop.addEventListener("abort", onStop);
  port.addEventListener("disconnect", ({ error }) => lose(error));
  // The event may have come already, and there is none for a device that goes during the close.
  const ended = port.closed.then(lose);

  const handling = (async (): Promise<void> => {
    try {
      await handler(connection.signal);
    } catch (error) {
      if (!connection.signal.aborted) thrown = { error };
    }
  })();
  await abortable(handling, connection.signal).catch(() => pause(0, deadline.signal).catch(ignore));
  connection.abort(closed);
  // A lost port has ended by itself. A close would drop the input that its handler has yet to read.
  if (!lost) await port.close({ signal: deadline.signal }).catch(ignore);
  await ended;
  await abortable(handling, deadline.signal).catch(ignore);
  const error = await port.closed;
  stop.removeEventListener("abort", onStop);
  clearTimeout(timer);

  if (lost) return { kind: "disconnected", failure: lost };
  if (thrown && !stop.aborted) return { kind: "threw", failure: thrown };
  return { kind: stop.aborted ? "stopped" : "returned", failure: error && { error } };
}

function ignore(): void {}
