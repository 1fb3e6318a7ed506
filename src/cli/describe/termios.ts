// A termios structure by its C names.
import type { Termios } from "../../termios/index.js";
import * as entry from "../../termios/index.js";

/** Every constant, to look up by name. */
const c = { ...entry };

type Name = { [Key in keyof typeof c]: (typeof c)[Key] extends number ? Key : never }[keyof typeof c];
type Word = "iflag" | "oflag" | "cflag" | "lflag";

const names = (list: string): Name[] => list.split(" ") as Name[];

const BITS: Record<Word, Name[]> = {
  iflag: names(
    "IGNBRK BRKINT IGNPAR PARMRK INPCK ISTRIP INLCR IGNCR ICRNL IUCLC IXON IXANY IXOFF IMAXBEL IUTF8",
  ),
  oflag: names("OPOST OLCUC ONLCR OCRNL ONOCR ONLRET OFILL OFDEL"),
  cflag: names("CSTOPB CREAD PARENB PARODD HUPCL CLOCAL CMSPAR CRTSCTS"),
  lflag: names(
    "ISIG ICANON XCASE ECHO ECHOE ECHOK ECHONL NOFLSH TOSTOP ECHOCTL ECHOPRT ECHOKE FLUSHO PENDIN IEXTEN EXTPROC",
  ),
};
/** Values of the flags that are several bits wide. A delay of 0 is not shown. */
const WIDE: readonly (readonly [Word, mask: number, values: Name[]])[] = [
  ["cflag", c.CSIZE, names("CS5 CS6 CS7 CS8")],
  ["oflag", c.NLDLY, names("NL1")],
  ["oflag", c.CRDLY, names("CR1 CR2 CR3")],
  ["oflag", c.TABDLY, names("TAB1 TAB2 TAB3")],
  ["oflag", c.BSDLY, names("BS1")],
  ["oflag", c.VTDLY, names("VT1")],
  ["oflag", c.FFDLY, names("FF1")],
];
const CHARACTERS = names(
  "VINTR VQUIT VERASE VKILL VEOF VEOL VEOL2 VSWTC VSTART VSTOP VSUSP VREPRINT VDISCARD VWERASE VLNEXT",
);

/** The flags that are on. */
export function flagsOf(termios: Termios): Record<Word, string[]> {
  const on = (word: Word): string[] => [
    ...WIDE.flatMap(([home, mask, values]) =>
      home === word ? values.filter((name) => (termios[word] & mask) === c[name]) : [],
    ),
    ...BITS[word].filter((name) => (termios[word] & c[name]) !== 0),
  ];
  return { iflag: on("iflag"), oflag: on("oflag"), cflag: on("cflag"), lflag: on("lflag") };
}

/** `VMIN=1 VTIME=0 VINTR=^C`, without the characters that are turned off. */
export function describeCharacters({ cc }: Termios): string {
  const keys = CHARACTERS.flatMap((name) => {
    const code = cc[c[name]] ?? c._POSIX_VDISABLE;
    return code === c._POSIX_VDISABLE ? [] : `${name}=${describeCharacter(code)}`;
  });
  return [`VMIN=${cc[c.VMIN]}`, `VTIME=${cc[c.VTIME]}`, ...keys].join(" ");
}

/** What the line discipline does to the data, which is what corrupts a binary protocol. Empty if it is raw. */
export function processingOf({ iflag, oflag, lflag }: Termios): string[] {
  const effects = [
    lflag & c.ECHO && "echoes input back to the device",
    lflag & c.ICANON && "holds input until a line ends",
    lflag & c.ISIG && "swallows signal characters such as ^C",
    iflag & (c.ICRNL | c.INLCR | c.IGNCR) && "changes line ends in input",
    // IUCLC does nothing without IEXTEN, and a port that this package has set up has it: see docs/drivers.md.
    (iflag & c.ISTRIP || (iflag & c.IUCLC && lflag & c.IEXTEN)) && "changes characters in input",
    iflag & c.PARMRK && "marks errors and doubles 0xff in input",
    oflag & c.OPOST && oflag !== c.OPOST && "changes output",
  ];
  return effects.filter((effect) => typeof effect === "string");
}

function describeCharacter(code: number): string {
  if (code < 0x20 || code === 0x7f) return `^${String.fromCharCode(code ^ 0x40)}`;
  return code > 0x20 && code < 0x7f ? String.fromCharCode(code) : `0x${code.toString(16)}`;
}
