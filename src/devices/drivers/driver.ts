/**
 * The rates that a chip may run at when asked for one, with a 0 among them if its maker does not say.
 * `base` is the driver's `baud_base`, if that is known.
 */
export type Divider = (asked: number, base: number | undefined) => number[];

/** `output`: it holds output, but never pauses the far end. `device`: it is left to the device. */
export type Flow = "works" | "output" | "device" | "unknown" | "ignored";

/** What a kernel driver does, where reading its settings back does not show that. */
export interface Driver {
  /** The hardware, as its owners call it. */
  readonly title: string;
  /** Its names in sysfs. */
  readonly names: readonly string[];
  /** Its ports' names without their numbers, for a port whose driver is not found by name. */
  readonly ttys: readonly string[];
  /** Whether a serial line is behind the port. With `none`, the driver keeps 9600 8N1 whatever is asked. */
  readonly wire: "real" | "perhaps" | "none";
  /** With a divider, the driver repeats the request and the true rate has to be worked out. */
  readonly rate: "reported" | "unknown" | Divider;
  /** `8N1`: that frame is sure, and any other may be ignored. */
  readonly frame: "reported" | "8N1" | "unknown";
  /** What the driver accepts without doing it. */
  readonly lacks: readonly ("5 data bits" | "mark and space parity" | "break")[];
  /** Values that it accepts and that may not work, each with the reason. */
  readonly doubts?: { readonly [Setting in "parity" | "flowControl"]?: Readonly<Record<string, string>> };
  readonly hardwareFlow: Flow;
  readonly softwareFlow: Flow;
  /** What becomes of input that nobody collects. `kept`: it is held back, or its loss is counted. */
  readonly unread: "kept" | "kept by flow control" | "lost";
  /** How it tells of a damaged byte. `perhaps`: only on some chips. `inserted`: by a marked 0 in front of it. */
  readonly damage: "marked" | "perhaps" | "counted" | "inserted" | "unseen";
  /** Whether overruns are counted, and on which side of the bytes that come with the count the gap may lie. */
  readonly overruns: "before" | "either side" | "unseen";
  /** The most bytes by which the kernel's count of unsent output falls at once. Until then it shows no progress. */
  readonly step: number;
  /** The most output that is taken to be beyond that count, in bytes. Too much costs time, and too little costs bytes. */
  readonly fifo: number;
  /** Whether the driver can tell that the chip has sent it all. */
  readonly drains: boolean;
  /** Whether even a look at the output queue waits for any other request. */
  readonly oneLock: boolean;
  /** Whether `write` busy-waits while RS-485 is on. */
  readonly spinsForRs485?: true;
  /** A write cancels the transfers that have waited for this many milliseconds. */
  readonly cancelsAfter?: number;
  /** What differs if the device tree gives the UART DMA channels. */
  readonly withDma?: Partial<Driver>;
  /** What differs from a version of Linux on. */
  readonly since?: { readonly linux: string; readonly changes: Partial<Driver> };
}
