// The options of a profile that can stay on a port for other programs.
import type { Target } from "./find.js";

type Options = Target["options"];

/**
 * The options without those that would undo the work or wait for ever, and without PARMRK: only this
 * library's reader takes its marks out again, and any other would see each 0xff twice.
 */
export function persistentOptions(options: Options): Options {
  return {
    ...options,
    reconnect: false,
    restoreOnClose: false,
    discardOnOpen: false,
    termios: { PARMRK: false, ...options.termios },
  };
}

/** Notes on the options that stop applying once the port is closed. */
export function caveats(options: Options): string[] {
  const notes: string[] = [];
  const lines = (["dtr", "rts"] as const).filter((line) => options[line] !== undefined);
  if (lines.length > 0) {
    const names = lines.join(" and ").replace(/dtr|rts/g, (name) => name.toUpperCase());
    const atClose = options.hupcl ? "this close lowers both lines (hupcl), and " : "";
    notes.push(`${names} cannot be made to last: ${atClose}the next open raises both.`);
  }
  if (options.restoreOnClose) notes.push("restoreOnClose is ignored, as it would undo the settings.");
  if (options.lineErrors && marksErrors(options) && options.termios?.PARMRK === undefined)
    notes.push("Other programs will read a damaged byte as 0: the marks of lineErrors need this library.");
  return notes;
}

export function marksErrors({ lineErrors, parity }: Options): boolean {
  return lineErrors === undefined ? parity !== "none" : lineErrors === "fail" || lineErrors === "mark";
}
