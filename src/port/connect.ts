import type { TermiosError } from "../base/error.js";
import { timedOut, type WaitOptions, withDeadline } from "../base/waiting.js";
import { type PortOptions, withDefaults } from "../options/index.js";
import { hold, release } from "../sys/keep-alive.js";
import type { Connector, Transport } from "../transport/index.js";
import { backoffOf, persist } from "./reconnecting/attempts.js";
import type { Tracer } from "./tracing/tracer.js";

/** One attempt. */
export function connect(
  connector: Connector,
  asked: PortOptions,
  signal: AbortSignal,
  tracer: Tracer,
  again = false,
): Promise<Transport> {
  return connector.connect({ options: withDefaults(asked), asked, signal, again }).catch((error: unknown) => {
    tracer.failure(error);
    throw error;
  });
}

/** What `open` does: one attempt or, under `waitForDevice`, as many as its time-out allows. */
export function connectFirst(
  connector: Connector,
  options: PortOptions,
  wait: WaitOptions,
  tracer: Tracer,
): Promise<Transport> {
  const backoff = backoffOf(options);
  let lastFailure: TermiosError | undefined;
  const onFailure = (error: TermiosError): void => {
    lastFailure = error;
  };
  const late = (): Error => timedOut("open", connector.name, wait.timeout, lastFailure?.message);
  hold();
  return withDeadline(wait, late, (signal) => {
    const attempt = (): Promise<Transport> => connect(connector, options, signal, tracer);
    if (!backoff?.waitForDevice) return attempt();
    return persist(attempt, { connector, backoff, signal, provenSettings: false, onFailure });
  }).finally(release);
}
