import { isatty } from "node:tty";
import type { SerialPort } from "../../index.js";
import { parseDelay, parseTime } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, UsageError, type Values } from "../command.js";
import { parseEscapeKey } from "../monitor/keyboard/escape-key.js";
import { Display } from "../monitor/receiving/display.js";
import { Log } from "../monitor/receiving/log.js";
import { Receiver } from "../monitor/receiving/receiver.js";
import { runMonitor } from "../monitor/run.js";
import { Sender } from "../monitor/sending/sender.js";
import { stdout } from "../output/print.js";
import { Shutdown } from "../shutdown.js";
import { findTarget, type Target } from "../target/find.js";
import { openWithRetry } from "../target/open-with-retry.js";
import { marksErrors } from "../target/persistent-options.js";
import { overridesFrom, SETTING_FLAGS } from "../target/setting-flags.js";
import { refuseOwnTerminal } from "../target/unsafe-ports.js";

const FLAGS = {
  ...SETTING_FLAGS,
  timestamps: { short: "t", help: "Begin each line with the time it arrived" },
  relative: {
    value: "TO",
    choices: ["start", "line"],
    help: "Stamp the time since the start, or the last line",
  },
  hex: { short: "x", help: "Show the bytes in hexadecimal" },
  echo: { short: "e", help: "Show what is sent, too" },
  "send-eol": { value: "END", choices: ["cr", "lf", "crlf"], help: "Send line ends as cr, lf or crlf" },
  "receive-eol": {
    value: "END",
    choices: ["lf", "any", "raw"],
    help: "What starts a new line: lf, any (CR too) or raw",
  },
  backspace: { value: "BYTE", choices: ["del", "bs"], help: "Send the Backspace key as del or bs" },
  "line-edit": { short: "i", help: "Edit each line, with history, before it is sent" },
  "char-delay": { value: "TIME", help: "Pause after each byte that is sent: 5ms" },
  "line-delay": { value: "TIME", help: "Pause after each line that is sent: 100ms" },
  log: { short: "l", value: "FILE", help: "Append what is received to a file" },
  wait: { short: "w", value: "TIME", help: "Wait this long for the device: 10s, forever" },
  reconnect: { help: "Outlast an unplugging, as it does on a terminal" },
  "no-reconnect": { help: "End when the device goes" },
  idle: { value: "TIME", help: "After piped input, end at this much silence (1s)" },
  duration: { short: "d", value: "TIME", help: "End this long after connecting" },
  escape: { value: "KEY", help: "The key before a command (ctrl-t)" },
  quiet: { short: "q", help: "Leave out notices, except of lost data" },
  ...CONFIG_FLAG,
} as const;

export const command = defineCommand({
  operands: "TARGET",
  about:
    "A serial terminal. Every key goes to the device, Ctrl-C too: Ctrl-T q quits, and\n" +
    "Ctrl-T ? lists the other commands, which change the rate, send bytes and files,\n" +
    "pulse DTR and more. A bare path starts from 115200 8N1.\n\n" +
    "In a pipe it copies bytes exactly, both ways, with notices on standard error.\n" +
    "When its input ends it waits for the reply, until the device falls silent.\n" +
    "With input from /dev/null it listens until it is stopped.",
  flags: FLAGS,
  examples: [
    ["bun-termios monitor /dev/ttyUSB0 -b 9600", "Talk to a device"],
    ["bun-termios monitor board -t --wait forever --log boot.log", "Catch a boot from its first line"],
    ["bun-termios monitor board --line-delay 100ms", "Paste a script into U-Boot"],
    ["echo ATI | bun-termios monitor modem --send-eol cr", "Ask, and print the reply"],
    ["bun-termios monitor gps --duration 10s < /dev/null > gps.nmea", "Record for a while"],
  ],
  async run(flags, [word = ""]) {
    if (flags.reconnect && flags["no-reconnect"])
      throw new UsageError("Choose one of --reconnect and --no-reconnect.");
    const wait = parseTime("--wait", flags.wait);
    const plan = {
      interactive: isatty(0) && stdout.isTerminal,
      idle: parseTime("--idle", flags.idle),
      duration: parseTime("--duration", flags.duration),
      escapeKey: parseEscapeKey(flags.escape ?? "ctrl-t"),
      sendEol: flags["send-eol"],
      backspace: flags.backspace ?? "del",
      lineEdit: flags["line-edit"] === true,
    };
    const pace = {
      charDelay: parseDelay("--char-delay", flags["char-delay"]),
      lineDelay: parseDelay("--line-delay", flags["line-delay"]),
    };
    const target = await findTarget(word, flags.config, overridesFrom(flags));
    await refuseOwnTerminal("monitor", target);
    const options = optionsFor(target, flags, plan.interactive);
    const timestamps = flags.timestamps === true || flags.relative !== undefined;
    const timeline = { relative: flags.relative, start: 0 };
    using log = new Log(timeline);
    if (flags.log !== undefined) log.start(flags.log, timestamps);
    const display = new Display(
      {
        interactive: plan.interactive,
        hex: flags.hex === true,
        timestamps,
        echo: flags.echo === true,
        receiveEol: flags["receive-eol"] ?? "lf",
        quiet: flags.quiet === true,
      },
      timeline,
    );
    using shutdown = new Shutdown();
    let port: SerialPort;
    try {
      port = await openWithRetry(target.device, options, {
        until: performance.now() + (wait ?? profileWait(options)),
        signal: shutdown.signal,
        waiting: (reason) => display.notice(`Waiting for ${target.label}. ${reason.message}`),
      });
    } catch (error) {
      if (shutdown.caught) return shutdown.caught;
      throw error;
    }
    timeline.start = performance.now();
    return await runMonitor({
      ...plan,
      target,
      port,
      receiver: new Receiver(port, display, log),
      sender: new Sender(port, display, shutdown, pace),
      display,
      log,
      shutdown,
      reconnects: Boolean(options.reconnect),
    });
  },
});

function optionsFor(
  { options }: Target,
  flags: Values<typeof FLAGS>,
  interactive: boolean,
): Target["options"] {
  const wanted = flags.reconnect ?? (interactive && !flags.set?.includes("reconnect=false"));
  return {
    ...options,
    reconnect: !flags["no-reconnect"] && (options.reconnect || wanted),
    // Someone who watches a line wants to see the damage, and what follows it.
    ...(marksErrors(options) && { lineErrors: "mark" }),
  };
}

function profileWait({ reconnect }: Target["options"]): number {
  if (typeof reconnect !== "object" || !reconnect.waitForDevice) return 0;
  return reconnect.giveUpAfter ?? Number.POSITIVE_INFINITY;
}
