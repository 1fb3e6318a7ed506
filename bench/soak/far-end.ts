import type { Random } from "./random.js";

/** The device of one run. It shares no code with the port. */
export interface FarEnd extends Disposable {
  readonly kind: "pty" | "tcp" | "rfc2217";
  readonly path: string;
  /** Returns how many of the bytes it took. */
  offer(bytes: Uint8Array): number;
  /** What has arrived, up to `most` bytes. */
  poll(most: number): Buffer;
  hangUp(): void;
}

// Required, so that the type checker leaves the tests' helpers alone.
const { networkEnd } = require("../../test/support/network.js");
const pty = require("../../test/support/pty.js");

export function ptyEnd(): FarEnd {
  return Object.assign(pty.farEnd(), { kind: "pty" as const });
}

export function farEnd(random: Random): FarEnd {
  if (random.chance(0.8)) return ptyEnd();
  const kind = random.chance(0.5) ? "tcp" : "rfc2217";
  return Object.assign(networkEnd(kind), { kind } as const);
}
