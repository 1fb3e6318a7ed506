// Why a line that was to bring up a UART has not.
import { bootDirectories, describeConfigFile, unmountedPartition } from "../../boards/boot-partition.js";
import { changeFor } from "../../boards/remedies.js";
import type { Survey, Uart } from "../../boards/survey.js";
import { cite, placeOf, quoted, type TypedLine, typedLines } from "../../boards/typed-line.js";
import { basename, dirname } from "../../system/builtins.js";
import { names, readStrings, realDirectory, status } from "../../system/files.js";
import type { Finding } from "../../types.js";
import type { Machine } from "../machine.js";
import { type Config, type ConfigEntry, lastSetting, overlayOf, says } from "./read.js";
import { aimsAt, isComment, typoIn } from "./typos.js";

const ALSO_TAKE_HEADER = ["miniuart-bt", "pi3-disable-bt", "pi3-miniuart-bt"].map(
  (name) => `dtoverlay=${name}`,
);
/** What a line may be put in by mistake. Nobody expects a backup to be read. */
const MISTAKEN_FOR_CONFIG =
  /^(?!.*(ba?c?k|old|orig|copy|licen[cs]e))(.*\.te?xt(\.rtf)?|config|config\.(cfg|ini))$/i;

/** The lines that would each bring up a UART that is not available, the one to recommend first. */
export function linesFor(uart: Uart): readonly string[] {
  const change = changeFor(uart);
  // A change that also needs a line removed is not made by its other half alone.
  if (!uart.model || !change || change.remove) return [];
  return change === uart.model.takeHeader ? [change.add, ...ALSO_TAKE_HEADER] : uart.model.turnOn;
}

/** If `text` is a failed try at one of these lines: which, and the likely cause. */
export function typoAmong(
  text: string,
  lines: readonly string[],
): { line: string; cause: string } | undefined {
  const aimed = lines.filter((line) => aimsAt(text, line));
  if (aimed.some((line) => typoIn(text, line) === undefined)) return undefined;
  const line = aimed.find((one) => text.includes(one.replace(/=on$/, ""))) ?? aimed[0];
  const cause = line && typoIn(text, line);
  return line && cause ? { line, cause } : undefined;
}

/** The folder in which the firmware looks for overlays. */
export function overlayFolder({ root }: Survey, { files }: Config): string {
  const [system = ""] = readStrings(`${root}/chosen/os_prefix`);
  const [overlays = "overlays/"] = readStrings(`${root}/chosen/overlay_prefix`);
  const [own, shared] = [system, ""].map((prefix) =>
    `${dirname(files[0] ?? "")}/${prefix}${overlays}`.replace(/\/$/, ""),
  );
  return (own && status(own) ? own : shared) ?? "";
}

/** `wanted`: the caller asked about this very UART. A mistyped line is `checkConfig`'s to report. */
export function* checkAttemptsAt(uart: Uart, { config, board }: Machine, wanted: boolean): Iterable<Finding> {
  const lines = linesFor(uart);
  const name = `UART ${uart.info.number}`;
  const isTry = ({ text }: TypedLine): boolean => lines.some((line) => aimsAt(text, line));
  const tries = config?.lines.filter(isTry) ?? [];

  const applied = config?.entries.findLast(
    (entry) => !entry.excludedBy && lines.some((line) => says(entry, line)) && !typoAmong(entry.text, lines),
  );
  if (applied && config && board) {
    const message = `${cite(applied)}, but ${name} is not available.`;
    const fix = whyNotApplied(applied, config, board);
    yield { code: "config-not-applied", severity: "warning", path: applied.file, message, fix };
    return;
  }
  for (const line of tries) {
    const finding = { code: "config-filtered", severity: "info", path: line.file } as const;
    if (isComment(line.text)) {
      // Images ship with such lines for their users to pick from.
      if (!wanted || typoAmong(line.text, lines)) continue;
      const message = `${cite(line)}, which the \`#\` makes a comment.`;
      yield { ...finding, message, fix: `If ${name} is wanted, remove the \`#\` and reboot.` };
    } else if (line.excludedBy) {
      const message = `${cite(line)} under ${line.excludedBy}, so it does not apply to this board.`;
      yield {
        ...finding,
        message,
        fix: `If ${name} is wanted here, put \`[all]\` on the line before it and reboot.`,
      };
    }
  }
  for (const stray of unreadLines(config).filter((line) => !isComment(line.text) && isTry(line)))
    yield { code: "config-wrong-file", severity: "warning", path: stray.file, ...whyUnread(stray, config) };
}

function whyNotApplied(entry: ConfigEntry, config: Config, board: Survey): string {
  const parameter = entry.key === "dtparam" ? /\buart\w+/.exec(entry.value)?.[0] : undefined;
  const override = entry.key.startsWith("dt")
    ? config.entries
        .slice(config.entries.indexOf(entry))
        .findLast(
          (later) => parameter && !later.excludedBy && later.value.split(",").includes(`${parameter}=off`),
        )
    : lastSetting(config, entry.key);
  if (override && override !== entry)
    return `Remove ${quoted(override)} at ${placeOf(override)}, which overrides it.`;
  if (!entry.certain)
    return `Its filter may not have held at boot, or ${entry.undecidedBy} is no filter that the firmware knows: put it under [all].`;

  const [overlay, folder] = [overlayOf(entry), overlayFolder(board, config)];
  const installed = names(folder);
  if (
    overlay &&
    installed.length > 0 &&
    !installed.some((file) => file.startsWith(overlay.replace("pi3-", "")))
  )
    return `${folder} has no ${overlay}.dtbo: install the firmware's overlays again. Reboot after that.`;
  const tidy = `${entry.key}=${entry.value}`;
  if (entry.text !== tidy)
    return `Reboot. If that is done, leave nothing on the line but \`${tidy}\`, not even a space.`;
  if (entry.key.startsWith("dt") && status(`${board.root}/chosen/u-boot,version`))
    return "Reboot. If that is done, U-Boot may be giving the kernel a device tree of its own, without the firmware's overlays.";
  return "Reboot. If that is done, `sudo vclog --msg` shows what the firmware made of it.";
}

/** The lines of the files near config.txt that the firmware does not read as settings. */
function unreadLines(config: Config | undefined): TypedLine[] {
  const identity = (file: string): string => `${status(file)?.dev}:${status(file)?.ino}`;
  const seen = new Set(config?.files.map(identity));
  return bootDirectories().flatMap((directory) =>
    names(directory)
      .sort()
      .flatMap((name) => {
        const file = `${directory}/${name}`;
        if (!MISTAKEN_FOR_CONFIG.test(name) || name === "tryboot.txt" || seen.has(identity(file))) return [];
        seen.add(identity(file));
        // These files may hold prose too.
        return typedLines(file).filter(({ text }) => /(dt(overlay|param)|enable_uart)\s*=/i.test(text));
      }),
  );
}

function whyUnread(line: TypedLine, config: Config | undefined): { message: string; fix: string } {
  const [directory, name] = [dirname(line.file), basename(line.file)];
  const main = config?.files[0];
  if (directory === unmountedPartition()) {
    const message = `${cite(line)}, but the boot partition is not mounted at ${directory}, so the firmware never sees that file.`;
    return {
      message,
      fix: `Run \`sudo mount ${directory}\`, put the line in the config.txt that is then there, and reboot.`,
    };
  }
  const move = `Move the line to ${describeConfigFile()}`;
  if (name === "cmdline.txt") {
    const message = `${cite(line)}, but that file is the kernel's command line, which takes no such setting.`;
    return { message, fix: `Move that setting to a line of its own in ${describeConfigFile()} and reboot.` };
  }
  if (main === undefined || realDirectory(directory) !== realDirectory(dirname(main)))
    return {
      message: `${cite(line)}, but the firmware does not read that file.`,
      fix: `${move} and reboot.`,
    };
  const include = config?.lines.find(({ text }) => text.includes(name) && /include/i.test(text));
  const cause = include
    ? `${quoted(include)} at ${placeOf(include)} does not include that file on this board`
    : "nothing includes that file";
  return {
    message: `${cite(line)}, but ${cause}.`,
    fix: `${move}, or add \`include ${name}\` there under [all], and reboot.`,
  };
}
