import { release } from "node:os";
import { version } from "../../../package.json" with { type: "json" };
import { detectBoard, diagnose, SerialPort } from "../../index.js";
import { parseDelay } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError } from "../command.js";
import { portAt } from "../describe/ports.js";
import { describeConnection } from "../describe/settings.js";
import type { Check } from "../loopback/check.js";
import { runChecks } from "../loopback/run-checks.js";
import { print, printJson, type Style, stderr, stdout } from "../output/print.js";
import { count } from "../output/table.js";
import { Shutdown } from "../shutdown.js";
import { findTarget, type Target } from "../target/find.js";
import { overridesFrom, SETTING_FLAGS } from "../target/setting-flags.js";
import { refuseOwnTerminal, refuseSystemPort } from "../target/unsafe-ports.js";

const STYLE_OF: Record<Check["status"], Style> = {
  ok: "green",
  warning: "yellow",
  failed: "red",
  skipped: "dim",
};
const [STATUS_COLUMNS, NAME_COLUMNS] = [9, 14];
const PROGRESS_MS = 100;
const CLOSE_MS = 500;

export const command = defineCommand({
  operands: "TARGET",
  about:
    "Proves a port whose TX is joined to its RX by a wire: every byte value, a\n" +
    "sustained stream, the real rate by timing, and the round-trip time. Join RTS\n" +
    "to CTS too, and it tests flow control. A bare path starts from 115200 8N1.\n\n" +
    "It TRANSMITS test data and moves DTR and RTS, so disconnect any device first.\n" +
    "It refuses the kernel's console, and puts the port's settings back.",
  flags: {
    duration: { short: "d", value: "TIME", help: "How long the stream lasts (2s)" },
    ...SETTING_FLAGS,
    ...CONFIG_FLAG,
    ...JSON_FLAG,
  },
  examples: [
    ["bun-termios loopback /dev/ttyUSB0", "Does this adapter work?"],
    ["bun-termios loopback /dev/serial0 -b 921600 -d 1m", "Does it keep up at this rate?"],
    ["bun-termios loopback gps --json > report.json", "For a bug report"],
  ],
  async run(flags, [word = ""]) {
    const duration = parseDelay("--duration", flags.duration ?? "2s");
    if (duration === 0) throw new UsageError("--duration takes a time such as 10s.");
    const target = await findTarget(word, flags.config, overridesFrom(flags));
    await refuseSystemPort("test", target);
    await refuseOwnTerminal("test", target);
    const findings = await diagnose(target.device);
    const holders = findings.flatMap(({ code, message }) =>
      ["in-use", "login-prompt"].includes(code) ? message : [],
    );

    using shutdown = new Shutdown();
    using progress = progressLine();
    const { signal } = shutdown;
    let port: SerialPort | undefined;
    try {
      port = await SerialPort.open(target.device, { ...optionsFor(target), signal });
      const { path, settings, refused, unverified } = port;
      const info = await portAt(path);
      const driver = info ? `, driver ${info.driver}` : "";
      if (!flags.json) print(`Testing ${describeConnection(target, port)}${driver}`);
      const checks: Check[] = [];
      for await (const check of runChecks({ port, info, holders, signal }, duration, progress.show)) {
        progress[Symbol.dispose]();
        checks.push(check);
        if (!flags.json) print(describeCheck(check));
      }
      const ok = checks.every(({ status }) => status !== "failed");
      const { profile } = target;
      if (flags.json)
        printJson({
          ok,
          profile,
          path,
          settings,
          refused,
          unverified,
          checks,
          port: info,
          system: await describeSystem(),
        });
      else print(summarise(ok, checks));
      return ok ? 0 : 1;
    } catch (error) {
      if (shutdown.caught) return shutdown.caught;
      throw error;
    } finally {
      await port?.discard("output").catch(() => undefined);
      await port?.close({ timeout: CLOSE_MS }).catch(() => undefined);
    }
  },
});

/** A profile's own termios flags are left out, as they may change or echo the data on purpose. */
function optionsFor({ options }: Target): Target["options"] {
  const { termios, lineErrors, ...rest } = options;
  // With parity, a damaged byte would otherwise fail the read that should show it.
  const marking = rest.parity === "none" ? {} : ({ lineErrors: "mark" } as const);
  return { ...rest, ...marking, reconnect: false, restoreOnClose: true };
}

/** Disposing of it erases the line. */
function progressLine(): Disposable & { show(bytes: number, fraction: number): void } {
  let shownAt: number | undefined;
  return {
    show(bytes, fraction) {
      if (!stderr.isTerminal || performance.now() - (shownAt ?? -PROGRESS_MS) < PROGRESS_MS) return;
      shownAt = performance.now();
      stderr.write(`\r\x1b[KStreaming: ${Math.floor(100 * fraction)}%, ${count(bytes, "byte")}`);
    },
    [Symbol.dispose]() {
      if (shownAt !== undefined) stderr.write("\r\x1b[K");
      shownAt = undefined;
    },
  };
}

function describeCheck({ name, status, message, cause }: Check): string {
  const head = stdout.paint(STYLE_OF[status], status.padEnd(STATUS_COLUMNS)) + name.padEnd(NAME_COLUMNS);
  const why = cause ? `\n${" ".repeat(STATUS_COLUMNS)}${"likely cause".padEnd(NAME_COLUMNS)}${cause}` : "";
  return head + message + why;
}

function summarise(ok: boolean, checks: readonly Check[]): string {
  const { length } = checks.filter(({ status }) => status === "warning");
  return ok
    ? `The port passed${length === 0 ? "" : `, with ${count(length, "warning")}`}.`
    : "The port failed.";
}

async function describeSystem(): Promise<object> {
  const board = (await detectBoard())?.model;
  return { version, bun: Bun.version, kernel: release(), arch: process.arch, board };
}
