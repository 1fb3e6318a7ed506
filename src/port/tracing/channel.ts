import type { Channel } from "node:diagnostics_channel";
import { TermiosError } from "../../base/error.js";
import type { SettingsResult } from "../../transport/index.js";
import type { Happening, TraceEvent } from "./event.js";

let channel: Channel | undefined;

/** Before each open. A program that opens no port does not load the channel. */
export function prepareTracing(): void {
  if (channel) return;
  channel = process.getBuiltinModule("node:diagnostics_channel").channel("bun-termios");
  const { BUN_TERMIOS_TRACE: wanted = "" } = process.env;
  if (/^(|0|false|no|off)$/i.test(wanted)) return;
  const { TracePrinter }: typeof import("./printer.js") = require("./printer.js");
  const printer = new TracePrinter();
  channel.subscribe((event) => printer.print(event as TraceEvent));
}

export function trace(path: string, happening: Happening): void {
  if (channel?.hasSubscribers) channel.publish({ ...happening, path, time: Date.now() } satisfies TraceEvent);
}

/** On the path of every byte, so it builds nothing unless somebody listens. */
export function traceBytes(path: string, type: "sent" | "received", bytes: Uint8Array, count: number): void {
  if (channel?.hasSubscribers && count > 0)
    trace(path, { type, bytes: new Uint8Array(bytes.subarray(0, count)) });
}

export function traceSettings(
  type: "open" | "configure",
  { path, settings, refused, unverified }: SettingsResult & { readonly path: string },
): void {
  if (channel?.hasSubscribers) trace(path, { type, ...structuredClone({ settings, refused, unverified }) });
}

/** A close or a disconnection is traced once, not for each call that it ends. */
export function traceFailure(error: unknown, path = ""): void {
  if (error instanceof TermiosError && error.code !== "ERR_PORT_CLOSED" && error.code !== "ERR_DISCONNECTED")
    trace(error.path ?? path, { type: "error", error });
}
