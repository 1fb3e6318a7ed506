import { printable } from "../../base/text.js";
import type { PortSettings } from "../../options/index.js";
import type { TraceEvent } from "./event.js";
import { Output } from "./output.js";

const { constants, openSync } = process.getBuiltinModule("node:fs");

const ROW_BYTES = 16;

/** Prints events on standard error, for `BUN_TERMIOS_TRACE`. */
export function startPrinter(): (event: TraceEvent) => void {
  // Asking for the stream is what makes a pipe or a socket non-blocking.
  const { fd, isTTY } = process.stderr;
  let leftOut = 0;
  // The kernel adds no CR on a raw terminal.
  const print = (lines: string): void => output.write(isTTY ? lines.replaceAll("\n", "\r\n") : lines);
  const output = new Output(isTTY ? reopenTerminal(fd) : fd, {
    onEmpty() {
      const count = leftOut;
      leftOut = 0;
      if (count > 0) print(`${count} events were dropped: standard error was read too slowly.\n`);
    },
  });
  return (event) => {
    if (leftOut > 0 || output.full) leftOut++;
    else print(formatEvent(event));
  };
}

/** `O_NONBLOCK` on the inherited descriptor would reach the shell too. After `su`, only /dev/tty can be opened. */
function reopenTerminal(fd: number): number {
  for (const path of [`/proc/self/fd/${fd}`, "/dev/tty"]) {
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    } catch {}
  }
  return fd;
}

/** Whole lines, in which nothing from a device can drive a terminal. */
function formatEvent(event: TraceEvent): string {
  const time = new Date(event.time);
  const clock = `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
  const port = event.profile === undefined ? event.path : `${event.path} (${event.profile})`;
  return describe(event)
    .map((line) => `${printable(`${clock} ${port} ${line}`)}\n`)
    .join("");
}

function describe(event: TraceEvent): string[] {
  switch (event.type) {
    case "sent":
    case "received": {
      const rows = event.secret ? [`${event.bytes.length} secret bytes`] : hexRows(event.bytes);
      return rows.map((row) => `${event.type === "sent" ? "TX" : "RX"} ${row}`);
    }
    case "open":
    case "configure":
      return [
        `${event.type} ${describeSettings(event.settings)}`,
        ...event.refused.map(
          ({ setting, requested, actual }) => `refused ${setting}: asked for ${requested}, got ${actual}`,
        ),
        ...event.unverified.map(({ setting, reason }) => `unverified ${setting}: ${reason}`),
      ];
    case "setSignals":
    case "signals":
      return [`${event.type === "signals" ? "lines" : "set"} ${pairs(event.signals)}`];
    case "break":
      return [`break of ${event.milliseconds} ms`];
    case "discard":
      return [`discard ${event.direction}`];
    case "lineerror":
      return [`line error: ${event.kind}`];
    case "error":
      return [`${event.error.code} ${event.error.message}`];
    case "close":
      return ["close"];
  }
}

function hexRows(bytes: Uint8Array): string[] {
  return Array.from({ length: Math.ceil(bytes.length / ROW_BYTES) }, (_, index) => {
    const row = Buffer.from(bytes.subarray(index * ROW_BYTES, (index + 1) * ROW_BYTES));
    const hex = row.toString("hex").replace(/../g, "$& ");
    return `${hex.padEnd(3 * ROW_BYTES)} |${row.toString("latin1").replace(/[^ -~]/g, ".")}|`;
  });
}

function describeSettings({ baudRate, dataBits, parity, stopBits, ...others }: PortSettings): string {
  return `${baudRate} ${dataBits}${parity.charAt(0).toUpperCase()}${stopBits} ${pairs(others)}`;
}

function pairs(values: object): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}=${typeof value === "object" ? JSON.stringify(value) : value}`)
    .join(" ");
}
