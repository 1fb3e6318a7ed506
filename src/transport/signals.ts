/**
 * The modem lines, true if asserted. If an `rfc2217://` server does not report `dtr` and `rts`, they are absent until
 * set.
 */
export interface Signals {
  /** Clear To Send, an input. */
  readonly cts: boolean;
  /** Data Set Ready, an input. */
  readonly dsr: boolean;
  /** Data Carrier Detect, an input. */
  readonly dcd: boolean;
  /** Ring Indicator, an input. */
  readonly ri: boolean;
  /** Data Terminal Ready, an output. */
  readonly dtr: boolean;
  /** Request To Send, an output. */
  readonly rts: boolean;
}

/** The lines to change. Those left out are not touched. */
export interface OutputSignals {
  /** Asserts or releases DTR. */
  readonly dtr?: boolean | undefined;
  /** Asserts or releases RTS. */
  readonly rts?: boolean | undefined;
  /** Holds a break, once queued output has gone, until it is set to false. */
  readonly break?: boolean | undefined;
}

/** The lines that the far end drives. */
export type InputSignal = "cts" | "dsr" | "dcd" | "ri";

/** The driver's totals of bytes, errors and changes of the modem lines. They do not restart at each open. */
export interface Counters {
  /** The bytes received. */
  readonly received: number;
  /** The bytes sent. */
  readonly sent: number;
  /** The bytes that lacked a stop bit, which often means a wrong rate. */
  readonly framingErrors: number;
  /** The bytes whose parity was wrong. */
  readonly parityErrors: number;
  /** The breaks received. */
  readonly breaks: number;
  /** How often the hardware's FIFO overflowed. The kernel emptied it too late. */
  readonly overruns: number;
  /** How often the kernel's buffer overflowed. The program read too slowly. */
  readonly bufferOverruns: number;
  /** How often CTS has changed. */
  readonly cts: number;
  /** How often DSR has changed. */
  readonly dsr: number;
  /** How often DCD has changed. */
  readonly dcd: number;
  /** How often RI has changed. */
  readonly ri: number;
}

export const OUTPUT_LINES = ["dtr", "rts"] as const;
export const INPUT_SIGNALS: readonly InputSignal[] = ["cts", "dsr", "dcd", "ri"];

/** All the lines, and which of those that were watched have changed. */
export type SignalChange = Signals & { readonly changed: InputSignal[] };

export function linesNamedIn(lines: OutputSignals): (typeof OUTPUT_LINES)[number][] {
  return OUTPUT_LINES.filter((name) => lines[name] !== undefined);
}

/** To follow "Cannot" and precede the path: `set DTR and RTS on`. */
export function actionOfSetting(lines: OutputSignals): string {
  const names = linesNamedIn(lines).map((name) => name.toUpperCase());
  return `set ${names.join(" and ")} on`;
}
