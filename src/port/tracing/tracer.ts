import type { Channel } from "node:diagnostics_channel";
import { TermiosError } from "../../base/error.js";
import type { TraceDetails, TraceEvent } from "./event.js";

type Applied = Omit<Extract<TraceDetails, { settings: unknown }>, "type">;
type Sink = (event: TraceEvent, port: string) => void;

const SINKS = Symbol.for("bun-termios.traceSinks");
let channel: Channel | undefined;
let sinks: readonly Sink[] = [];
const unpublished: TraceEvent[] = [];

/** The trace events of one port, through all its connections. */
export class Tracer {
  /** A conversation sets this to hide secrets. */
  redact = <Details extends TraceDetails>(details: Details): Details => details;
  /** For `port.stats`. */
  timeouts = 0;
  #path: string;
  readonly #profile: { profile?: string };
  /** Tells ports apart in a recording, to which several processes may append. */
  readonly #id = Math.random().toString(36).slice(2, 10);

  constructor(path: string, profile?: string) {
    this.#path = path;
    this.#profile = profile === undefined ? {} : { profile };
    if (channel) return;
    channel = process.getBuiltinModule("node:diagnostics_channel").channel("bun-termios");
    // Under `bun --hot` this module is loaded again, and the descriptors must not be opened again.
    const shared = globalThis as { [SINKS]?: Sink[] };
    sinks = shared[SINKS] ??= startSinks();
  }

  /** An `open` names the path, which can differ from one connection to the next. */
  settings(type: "open" | "configure", { settings, refused, unverified }: Applied, path = this.#path): void {
    this.#path = path;
    if (isWanted()) this.event({ type, ...structuredClone({ settings, refused, unverified }) });
  }

  event(details: TraceDetails, path = this.#path): void {
    if (!isWanted()) return;
    const event = { ...this.redact(details), path, ...this.#profile, time: Date.now() };
    for (const sink of sinks) sink(event, this.#id);
    // Subscribers are user code, so they run once the port's state is consistent and its buffers are free.
    if (!channel?.hasSubscribers || unpublished.push(event) > 1) return;
    queueMicrotask(publish);
    process.on("exit", publish);
  }

  /** On the path of every byte, so it builds nothing unless somebody listens. */
  bytes(type: "sent" | "received", bytes: Uint8Array, count: number): void {
    if (count > 0 && isWanted()) this.event({ type, bytes: new Uint8Array(bytes.subarray(0, count)) });
  }

  /** A close or a disconnection is traced once, not for each call that it ends. */
  failure(error: unknown): void {
    if (!(error instanceof TermiosError) || ["ERR_PORT_CLOSED", "ERR_DISCONNECTED"].includes(error.code))
      return;
    if (error.code === "ETIMEDOUT") this.timeouts++;
    this.event({ type: "error", error }, error.path);
  }
}

function isWanted(): boolean {
  return sinks.length > 0 || channel?.hasSubscribers === true;
}

function publish(): void {
  process.off("exit", publish);
  for (const event of unpublished.splice(0)) channel?.publish(event);
}

function startSinks(): Sink[] {
  const { BUN_TERMIOS_TRACE: trace = "", BUN_TERMIOS_RECORD: file } = process.env;
  const started: Sink[] = [];
  if (!/^(|0|false|no|off)$/i.test(trace))
    started.push((require("./printer.js") as typeof import("./printer.js")).startPrinter());
  if (file) started.push((require("./recorder.js") as typeof import("./recorder.js")).startRecorder(file));
  return started;
}
