import manifest from "../../../package.json" with { type: "json" };
import { show } from "../../base/text.js";
import { warn } from "../../base/warn.js";
import type { TraceEvent } from "./event.js";
import { Output } from "./output.js";

const { constants, fstatSync, openSync, readSync } = process.getBuiltinModule("node:fs");

const LARGEST_FILE = 64 * 2 ** 20;

/** Appends events to a file as JSON Lines. It stops at the first loss, so that a recording has no holes. */
export function startRecorder(file: string): (event: TraceEvent, port: string) => void {
  let output: Output;
  let size = 0;
  let stopped = false;
  const stop = (reason: string): void => {
    if (!stopped) warn(`Recording to ${show(file)} has stopped: ${reason}.`, "ERR_RECORDING_STOPPED");
    stopped = true;
  };
  const append = (entry: object): void => {
    const line = `${JSON.stringify(entry)}\n`;
    size += Buffer.byteLength(line);
    if (size > LARGEST_FILE) stop("the file has reached its limit of 64 MiB");
    else if (output.full) stop("the file is written too slowly");
    else output.write(line);
  };
  try {
    const { O_RDWR, O_APPEND, O_CREAT, O_NONBLOCK, O_NOCTTY } = constants;
    const fd = openSync(file, O_RDWR | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY, 0o600);
    const status = fstatSync(fd);
    output = new Output(fd, { background: status.isFile(), onError: ({ message }) => stop(message) });
    size = status.size;
    // A power failure may have cut the last line short.
    const last = Buffer.from("\n");
    if (size > 0) readSync(fd, last, 0, 1, size - 1);
    if (last.toString() !== "\n") output.write("\n");
    append({ format: "bun-termios-recording", version: 1, library: manifest.version, time: new Date() });
  } catch (error) {
    stop((error as Error).message);
  }
  return (event, port) => {
    // A board with no clock of its own steps the time of day once the network is up, so gaps need another clock.
    const elapsed = Math.round(10 * performance.now()) / 10;
    if (!stopped) append({ time: new Date(event.time), elapsed, port, ...detailsOf(event) });
  };
}

function detailsOf({ time, path, profile, ...event }: TraceEvent): object {
  const { type } = event;
  if ("error" in event) return { type, code: event.error.code, message: event.error.message };
  if (!("bytes" in event)) return type === "open" ? { type, path, profile, ...(event as object) } : event;
  if (event.secret) return { type, secret: event.bytes.length };
  const text = Buffer.from(event.bytes).toString("latin1");
  return /^[ -~\r\n\t]*$/.test(text) ? { type, text } : { type, hex: event.bytes.toHex() };
}
