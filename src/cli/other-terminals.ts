// The options that people bring from tio, picocom, minicom and miniterm.
import type { Flags } from "./command.js";

const FRAME = /^(?:p|y|parity|(?:data|stop)-?bits|bytesize)$/i;

/** Their option, and its equivalent here. */
const TRANSLATIONS: readonly (readonly [theirs: RegExp, ours: string])[] = [
  [/^local-?echo$/, "--echo"],
  [/^(?:speed|rate|baud-?rate)$/, "--baud"],
  [/^rtscts$/, "--flow hardware"],
  [/^xonxoff$/, "--flow software"],
  [/^(?:log-?file|capturefile)$/, "--log"],
  [/^(?:o|output-delay)$/, "--char-delay"],
  [/^(?:O|output-line-delay)$/, "--line-delay"],
  [/^timestamp-format$/, "--relative"],
  [/^(?:eol|omap|map)$/, "--send-eol"],
  [/^imap$/, "--receive-eol"],
  [/^(?:hexadecimal|displayhex|output-mode)$/, "--hex"],
  [/^input-mode$/, "--line-edit"],
  [/^no-autoconnect$/, "--no-reconnect"],
  [/^exit-after$/, "--idle"],
  [/^mute$/, "--quiet"],
];

export function hintForOtherTerminals(
  name: string,
  value: string | undefined,
  known: Flags,
): string | undefined {
  if ("mode" in known && FRAME.test(name)) return `Give the framing as a mode: --mode ${frameFor(value)}.`;
  if ("mode" in known && /^(?:D|device|port)$/.test(name)) return "Name the port without an option.";
  const ours = TRANSLATIONS.find(([theirs]) => theirs.test(name))?.[1];
  return ours && (ours.slice(2).split(" ")[0] ?? "") in known ? `Did you mean ${ours}?` : undefined;
}

/** The frame that has the parity, data bits or stop bits that were asked for. */
function frameFor(value = ""): string {
  if (/^[5-8]$/.test(value)) return `${value}N1`;
  if (/^[12]$/.test(value)) return `8N${value}`;
  const parity = /^(?:n(?:one)?|e(?:ven)?|o(?:dd)?|m(?:ark)?|s(?:pace)?)$/i.test(value) ? value : "even";
  return `8${parity.charAt(0).toUpperCase()}1`;
}
