import { show } from "../../base/text.js";
import type { PortStats } from "../../port/index.js";
import type { HandlerStatus } from "./types.js";

/** Anything can be thrown, even `undefined`, so it travels in a box. */
export interface Failure {
  readonly error: unknown;
}

export type Report = (status: HandlerStatus, failure?: Failure) => void;

export const NO_STATS: PortStats = {
  received: 0,
  sent: 0,
  lastReceived: undefined,
  timeouts: 0,
  lineErrors: 0,
  fragments: 0,
  reconnects: 0,
};

export function addStats(before: PortStats, latest: PortStats = NO_STATS): PortStats {
  const { lastReceived = before.lastReceived, ...counts } = latest;
  const sums = Object.entries(counts).map(([key, count]) => [
    key,
    count + before[key as keyof typeof counts],
  ]);
  return { ...Object.fromEntries(sums), lastReceived };
}

export function describeFailure({ error }: Failure): NonNullable<HandlerStatus["error"]> {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown };
  return {
    ...(typeof code === "string" && { code }),
    message: typeof message === "string" ? message : `The handler threw ${show(error)}.`,
  };
}

export function sameFailure(a: Failure | undefined, b: Failure | undefined): boolean {
  return Bun.deepEquals(a && describeFailure(a), b && describeFailure(b));
}
