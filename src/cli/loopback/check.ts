import type { PortInfo, SerialPort } from "../../index.js";

/** What one part of the test found. */
export interface Outcome {
  /** Only `failed` makes the command fail. */
  readonly status: "ok" | "warning" | "failed" | "skipped";
  readonly message: string;
  /** The likely cause, of all that is not ok. */
  readonly cause?: string | undefined;
  /** The figures in the message, for `--json`. */
  readonly measured?: Readonly<Record<string, unknown>>;
}

export interface Check extends Outcome {
  readonly name: "wire" | "bytes" | "stream" | "rate" | "round-trip" | "modem-lines" | "flow-control";
}

/** What the checks share. */
export interface Trial {
  readonly port: SerialPort;
  /** Undefined for a port that is not listed, such as a pseudo-terminal or one on the network. */
  readonly info: PortInfo | undefined;
  /** What `diagnose` says of other programs that have the port open. */
  readonly holders: readonly string[];
  /** Ends every wait when the user interrupts. */
  readonly signal: AbortSignal;
}
