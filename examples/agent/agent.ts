// Prints every line from every port of a profile file as JSON, until SIGTERM or Ctrl-C. SIGHUP reads the file again.
// Usage: agent [FILE]
import { once } from "node:events";
import type { SerialPort } from "bun-termios";
import { lines } from "bun-termios/messages";
import {
  type HandlerContext,
  type HandlerStatus,
  loadProfiles,
  type Profiles,
  supervise,
} from "bun-termios/profiles";
import embedded from "./ports.toml" with { type: "file" };

/** EX_CONFIG of sysexits.h. The unit does not restart on it. */
const BAD_CONFIGURATION = 78;
/** Milliseconds to finish in, once told to stop. */
const STOP_TIMEOUT = 5000;

const [file = embedded, ...extra] = process.argv.slice(2);
const stopping = new AbortController();
const states = new Map<string, HandlerStatus["state"]>();

/** Returns false when the reader of the output is behind. */
function emit(port: string, event: string, details: object = {}): boolean {
  return process.stdout.write(`${JSON.stringify({ time: new Date(), port, event, ...details })}\n`);
}

/** The place for your own protocol. It is called for each connection. */
async function forward(port: SerialPort, { name }: HandlerContext): Promise<void> {
  port.addEventListener(
    "fragment",
    ({ error }) => error && emit(name, "error", { code: error.code, message: error.message }),
  );
  // Without the handler's signal, so that the last lines from an unplugged device are printed too.
  for await (const line of port.frames(lines())) {
    if (!emit(name, "line", { line })) await once(process.stdout, "drain", { signal: stopping.signal });
  }
}

function report({ name, path, state, restarts, error }: HandlerStatus): void {
  const key = `${name} ${path}`;
  const before = states.get(key);
  if (state === "done" || state === "failed") {
    states.delete(key);
    if (error) emit(name, "error", error);
    emit(name, "close");
    return;
  }
  states.set(key, state);
  if (state === "running") emit(name, restarts > 0 ? "reconnect" : "open", { path });
  else if (before === undefined) emit(name, "waiting", error);
  else if (before === "running")
    emit(name, error?.code === "ERR_DISCONNECTED" ? "disconnect" : "error", error);
}

async function load(): Promise<Profiles> {
  if (extra.length > 0 || file.startsWith("-")) throw new Error("Usage: agent [FILE]");
  const profiles = await loadProfiles(file);
  if (profiles.names.some((name) => profiles.isEnabled(name) && profiles.get(name).device)) return profiles;
  throw new Error(`No profile in ${profiles.file} has a device.`);
}

const profiles = await load().catch(({ message }: Error) => {
  console.error(message);
  process.exit(BAD_CONFIGURATION);
});
const agent = supervise(profiles, forward);
agent.addEventListener("change", ({ status }) => report(status));

function stop(): void {
  process.exitCode = 0;
  void agent.close();
  stopping.abort();
  // Output that nobody reads would otherwise keep the process alive for ever.
  setTimeout(() => process.exit(1), STOP_TIMEOUT).unref();
}

// Unless it is stopped, the process ends only when every port has failed for good.
process.exitCode = 1;
process.once("SIGTERM", stop);
process.once("SIGINT", stop);
// Every port may wait for the same "drain".
process.stdout.setMaxListeners(0).on("error", stop);

let reloading = Promise.resolve();
process.on("SIGHUP", () => {
  reloading = reloading
    .then(async () => agent.reload(await load()))
    .catch(({ message }: Error) => console.error(`Not reloaded. ${message}`));
});
