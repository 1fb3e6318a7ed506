import { type LineErrorKind, TermiosError } from "../../base/error.js";
import { printable } from "../../base/text.js";
import type { InputSink } from "../../transport/index.js";
import type { ReceiveBuffer } from "./receive-buffer.js";

/** What a `lineerror` event tells. */
export interface LineError {
  /** What the receiver saw. */
  readonly kind: LineErrorKind;
  /** Where in the stream it happened, counted like `port.bytesRead`. A damaged byte is at that position. */
  readonly position: number;
}

const EXPLANATIONS: Record<LineErrorKind, string> = {
  break: "the far end sent a break, or the line is held low",
  parity: "a byte had a parity error; check the parity and baud rate of both ends",
  framing: "a byte had no stop bit (a framing error); check the baud rate and data bits of both ends",
  overrun:
    "an overrun lost some bytes, as they arrived faster than they were read; use flow control or a lower rate. Under ICANON, a line may have exceeded 4,095 bytes",
};

/** Puts what a transport delivers into the buffer. A line error becomes a boundary, an error range or a report. */
export function sinkOf(input: ReceiveBuffer, path: string, report: (error: LineError) => void): InputSink {
  return {
    data: (bytes) => input.append(bytes),
    lineError(kind, fails, span = 0): void {
      if (fails) {
        const message = printable(
          `Cannot read from ${path}: ${EXPLANATIONS[kind]}. The next read continues after it.`,
        );
        const error = (partial: Uint8Array): TermiosError =>
          new TermiosError("ERR_LINE_ERROR", message, { path, kind, partial });
        if (span > 0) input.addErrorRange(span, error);
        else {
          input.addBoundary(error);
          // A damaged byte is in the middle of a frame, for all that a `fresh` read can tell.
          if (kind !== "break") input.lastByte = -1;
        }
      } else report({ kind, position: input.received });
    },
  };
}
