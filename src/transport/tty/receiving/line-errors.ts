import type { LineErrorKind } from "../../../base/error.js";
import type { Counters } from "../../signals.js";
import type { InputSink } from "../../transport.js";
import type { Tty } from "../descriptor.js";
import { countErrors, queryCounters } from "../modem-lines.js";
import { MarkDecoder } from "./mark-decoder.js";

export interface ErrorHandling {
  readonly mode: "fail" | "mark" | "drop" | "ignore";
  readonly hasParity: boolean;
}

/** More than the kernel can hold for one port. */
export const KERNEL_BACKLOG = 1_500_000;
/** After the kernel has overflowed, the gap lies within about two of its chunks from the end of what it holds. */
const NEAR_THE_END = 8192;

const COUNTER_OF = { break: "breaks", parity: "parityErrors", framing: "framingErrors" } as const;

/** Whether the kernel is to mark damaged bytes in the stream. */
export function isMarked({ mode }: Pick<ErrorHandling, "mode">): boolean {
  return mode === "fail" || mode === "mark";
}

/** Returns a function that passes on a chunk from the kernel, and its errors as `mode` says. */
export function intakeFor(
  tty: Tty,
  sink: InputSink,
  { mode, hasParity }: ErrorHandling,
): (chunk: Uint8Array) => void {
  const fails = mode === "fail";
  const marked = isMarked({ mode });
  const baseline = queryCounters(tty);
  /** The counts that have been matched with a mark; undefined if the driver keeps none. */
  const explained = typeof baseline === "number" ? undefined : { ...baseline };
  let latest = explained && { ...explained };
  let errors = explained && countErrors(tty);

  // A mark does not say which error it stands for, but the counter that has risen does.
  function classify(byte: number): LineErrorKind {
    const likely = hasParity ? (["parity", "framing"] as const) : (["framing"] as const);
    const kinds = byte === 0 ? (["break", ...likely] as const) : likely;
    const counts = latest;
    if (explained === undefined || counts === undefined) return kinds[0];
    const kind = kinds.find((name) => counts[COUNTER_OF[name]] > explained[COUNTER_OF[name]]) ?? kinds[0];
    explained[COUNTER_OF[kind]] = Math.min(explained[COUNTER_OF[kind]] + 1, counts[COUNTER_OF[kind]]);
    return kind;
  }

  const decoder = new MarkDecoder({
    data: (bytes) => sink.data(bytes),
    damaged(byte) {
      const kind = classify(byte);
      sink.lineError(kind, fails);
      if (mode === "mark" && kind !== "break") sink.data(Uint8Array.of(byte));
    },
  });

  function pass(bytes: Uint8Array): void {
    if (marked) decoder.push(bytes);
    else sink.data(bytes);
  }

  /** An error that is counted, but that leaves no mark in the stream. */
  function unmarked(before: Counters, now: Counters): LineErrorKind | undefined {
    if (now.overruns !== before.overruns) return "overrun";
    if (tty.driver?.damage !== "counted" || mode === "ignore") return undefined;
    if (now.parityErrors !== before.parityErrors) return "parity";
    return now.framingErrors === before.framingErrors ? undefined : "framing";
  }

  function passInDoubt(kind: LineErrorKind, bytes: Uint8Array): void {
    // A UART loses what comes after the contents of its FIFO, so the next byte is in doubt too.
    const beyond = tty.driver?.overruns === "either side" ? 1 : 0;
    sink.lineError(kind, fails, (marked ? decodedLength(bytes) : bytes.length) + beyond);
    pass(bytes);
  }

  return (chunk) => {
    const before = latest;
    if (before === undefined) return pass(chunk);
    const count = countErrors(tty);
    if (count === errors) return pass(chunk);
    errors = count;
    latest = countersOr(tty, before);
    if (!unmarked(before, latest) && latest.bufferOverruns === before.bufferOverruns) return pass(chunk);
    // The counters were clean after the last chunk, so the error lies in this one or in what the kernel still has.
    const { bytes, counters } = withTheRest(tty, chunk, latest);
    latest = counters;
    const kind = unmarked(before, counters);
    if (kind) return passInDoubt(kind, bytes);
    const sure = fails ? Math.max(bytes.length - NEAR_THE_END, 0) : bytes.length;
    pass(bytes.subarray(0, sure));
    passInDoubt("overrun", bytes.subarray(sure));
  };
}

function countersOr(tty: Tty, last: Counters): Counters {
  const counters = queryCounters(tty);
  return typeof counters === "number" ? last : counters;
}

/** Reads until the kernel has no more. The counters are those of just the bytes that were read. */
function withTheRest(tty: Tty, chunk: Uint8Array, last: Counters): { bytes: Buffer; counters: Counters } {
  const parts = [chunk];
  let counters = last;
  for (let total = 0; total < KERNEL_BACKLOG; ) {
    const part = Buffer.allocUnsafe(4096);
    const count = tty.read(part, part.length);
    if (count <= 0) break;
    parts.push(Buffer.from(part.subarray(0, count)));
    total += count;
    counters = countersOr(tty, counters);
  }
  return { bytes: Buffer.concat(parts), counters };
}

export function decodedLength(bytes: Uint8Array): number {
  let length = 0;
  const data = (good: Uint8Array): void => {
    length += good.length;
  };
  new MarkDecoder({ data, damaged() {} }).push(bytes);
  return length;
}
