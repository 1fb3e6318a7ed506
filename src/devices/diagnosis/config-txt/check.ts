// Mistakes in config.txt, whichever UART is wanted.
import { either, show } from "../../../base/text.js";
import { parametersOf, SOCS } from "../../boards/models.js";
import { changeFor, isAvailable } from "../../boards/remedies.js";
import type { Survey } from "../../boards/survey.js";
import { cite, placeOf, suggestOverlay } from "../../boards/typed-line.js";
import { names, readBytes } from "../../system/files.js";
import type { Finding } from "../../types.js";
import type { Machine } from "../machine.js";
import { linesFor, overlayFolder, typoAmong } from "./attempts.js";
import { type ConfigEntry, type ConfigLine, LONGEST_LINE, overlayOf } from "./read.js";

const ABOUT_UARTS = /uart|serial|-bt\b|rs485|core_freq/i;
const UART_OVERLAYS = new Set(SOCS.flatMap(({ overlays }) => overlays));
const INCLUDE_FAULTS = {
  missing: "which cannot be read",
  cycle: "which is already being read",
  excess: "after too many other includes to follow",
};

export function* checkConfig({ board, config }: Machine): Iterable<Finding> {
  if (!board || !config) return;
  for (const include of config.badIncludes) {
    yield {
      code: "config-include",
      // Images ship with includes for files that the user may create.
      severity: include.fault === "missing" ? "info" : "warning",
      path: include.file,
      message: `${placeOf(include)} includes ${include.target}, ${INCLUDE_FAULTS[include.fault]}.`,
      fix: "Correct or remove that line.",
    };
  }
  const folder = overlayFolder(board, config);
  const installed = names(folder);
  const entries = new Set<ConfigLine>(config.entries);
  const isEntry = (line: ConfigLine): line is ConfigEntry => entries.has(line);
  for (const line of config.lines) {
    if (line.excludedBy !== undefined) continue;
    const typos = [...checkTypos(line, board)];
    const overlay = isEntry(line) ? [...checkOverlay(line, board, folder, installed)] : [];
    // Where only the name is wrong, the list of what is installed is more reliable.
    const onlyName = overlay.length > 0 && /^dtoverlay=[\w-]+$/.test(line.text);
    yield* typos.length > 0 && !onlyName ? typos : overlay;
    if (isEntry(line) && line.lost !== "" && ABOUT_UARTS.test(line.text)) {
      yield {
        code: "config-line-cut",
        severity: "warning",
        path: line.file,
        message: `${placeOf(line)} is longer than ${LONGEST_LINE} characters, so the firmware drops ${show(line.lost)}.`,
        fix: "Move the last parameters to a `dtparam=` line right after it.",
      };
    }
  }
}

/** A line that has had its effect is not reported, however it looks. */
function* checkTypos(line: ConfigLine, { uarts }: Survey): Iterable<Finding> {
  for (const uart of uarts) {
    const typo = isAvailable(uart) ? undefined : typoAmong(line.text, linesFor(uart));
    if (typo === undefined) continue;
    yield {
      code: "config-mistyped",
      severity: "warning",
      path: line.file,
      message: `${cite(line)}, but UART ${uart.info.number} is not available. The likely cause: ${typo.cause}.`,
      fix: `Write \`${typo.line}\` on a line of its own, and reboot.`,
    };
  }
}

function* checkOverlay(
  entry: ConfigEntry,
  board: Survey,
  folder: string,
  installed: readonly string[],
): Iterable<Finding> {
  const overlay = overlayOf(entry);
  const suitable = board.soc?.overlays ?? [];
  if (!overlay) return;
  const finding = { code: "config-overlay", severity: "warning", path: entry.file } as const;
  if (suitable.includes(overlay)) yield* checkParameters(entry, overlay, board, folder);
  else if (UART_OVERLAYS.has(overlay)) {
    const lines = new Set(board.uarts.flatMap((uart) => changeFor(uart)?.add ?? []));
    yield {
      ...finding,
      message: `${cite(entry)}, but the overlay ${overlay} does not work on the ${board.name}.`,
      fix: `The lines for this model's UARTs are ${either([...lines].map((line) => `\`${line}\``))}.`,
    };
  } else if (installed.length > 0 && !installed.includes(`${overlay}.dtbo`)) {
    const hint = suggestOverlay(overlay, suitable);
    if (hint === "" && !ABOUT_UARTS.test(overlay)) return;
    const message = `${cite(entry)}, but the overlay ${show(overlay)} is not installed.`;
    yield { ...finding, message, fix: `Correct the name.${hint}` };
  }
}

/** The firmware loads an overlay without a parameter that it does not know. */
function* checkParameters(
  entry: ConfigEntry,
  overlay: string,
  board: Survey,
  folder: string,
): Iterable<Finding> {
  const known = board.soc ? parametersOf(overlay, board.soc) : [];
  const files = [overlay, `${overlay}-pi5`].map((name) => readBytes(`${folder}/${name}.dtbo`));
  const fold = (name: string): string =>
    name
      .toLowerCase()
      .replace(/#.*|[-_\s]/gs, "")
      .replace("rtscts", "ctsrts");
  const parameters = entry.text.trimEnd().replace(/#.*/s, (comment) => comment.replace(/[,:=].*/s, ""));
  for (const [typed = ""] of parameters
    .split(/[,:]/)
    .slice(1)
    .map((parameter) => parameter.split("="))) {
    if (fold(typed) === "" || known.includes(typed)) continue;
    // The installed overlay may be newer than our list, and the board's own parameters are valid here too.
    const inOverlay = files.some((bytes) => bytes?.includes(`\0${typed}\0`));
    if (inOverlay || names(`${board.root}/__overrides__`).includes(typed)) continue;
    const meant = known.find((name) => fold(name) === fold(typed));
    const choice =
      known.length === 0 ? "It takes none." : `It takes ${either(known.map((name) => `\`${name}\``))}.`;
    yield {
      code: "config-mistyped",
      severity: "warning",
      path: entry.file,
      message: `${cite(entry)}, but the overlay ${overlay} has no parameter ${show(typed)}.`,
      fix: meant
        ? `Write the parameter \`${meant}\` just so, with no space or comment beside it, and reboot.`
        : `Remove it. ${choice}`,
    };
  }
}
