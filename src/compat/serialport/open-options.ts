import { show } from "../../base/text.js";
import { warn } from "../../base/warn.js";
import { FLOCK_ONLY, type PortOptions } from "../../options/index.js";
import { requireObject } from "./errors.js";

/** These are the open options of serialport's Linux binding. Unknown keys are ignored. */
export interface BindingOpenOptions {
  /** The path of the device. A network address is not understood. */
  path: string;
  /** The rate in bits a second, which need not be a standard one. */
  baudRate: number;
  /** The number of bits in a character, 8 by default. */
  dataBits?: 5 | 6 | 7 | 8;
  /** The default is 1. Linux has no 1.5, which is an error. */
  stopBits?: 1 | 1.5 | 2;
  /** This is `none` (the default), `even` or `odd`. Mark and space are errors, and input is not checked. */
  parity?: string;
  /** Whether to take an exclusive `flock`, which is the default. No other kind of lock is taken or honoured. */
  lock?: boolean;
  /** Turns on RTS/CTS flow control. */
  rtscts?: boolean;
  /** Obeys XON and XOFF from the far end (IXON). */
  xon?: boolean;
  /** Sends XON and XOFF (IXOFF). */
  xoff?: boolean;
  /** Lets any byte restart output (IXANY). */
  xany?: boolean;
  /** Whether closing lowers DTR, which is the default. */
  hupcl?: boolean;
  /** Sets VMIN, which is 1 by default. */
  vmin?: number;
  /** Sets VTIME, which is 0 by default. */
  vtime?: number;
}

/** The open options, with every default filled in. */
export type FullOptions = Required<BindingOpenOptions>;

const DEFAULTS = {
  vmin: 1,
  vtime: 0,
  dataBits: 8,
  lock: true,
  stopBits: 1,
  parity: "none",
  rtscts: false,
  xon: false,
  xoff: false,
  xany: false,
  hupcl: true,
} as const;

/** In the addon's order, by which its error message numbers them from 1. */
const PARITIES = ["none", "mark", "even", "odd", "space"] as const;

/** Unknown keys stay: libraries pass their own options along with the port's. */
export function withBindingDefaults(options: BindingOpenOptions): FullOptions {
  requireObject(options);
  if (!options.path) throw new TypeError('"path" is not a valid port');
  if (!options.baudRate) throw new TypeError('"baudRate" is not a valid baudRate');
  if (typeof options.path !== "string") throw new TypeError("First argument must be a string");
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given) } as FullOptions;
}

/** Converts as loosely as the addon does, since values from a settings file are often strings. */
export function portOptionsOf(options: FullOptions): PortOptions & { [FLOCK_ONLY]: true } {
  return {
    baudRate: Math.trunc(options.baudRate),
    dataBits: oneOf([8, 7, 6, 5] as const, "dataBits", options),
    parity: parityOf(options),
    stopBits: stopBitsOf(options),
    flowControl: options.rtscts ? "hardware" : "none",
    hupcl: Boolean(options.hupcl),
    lock: Boolean(options.lock),
    [FLOCK_ONLY]: true,
    lineErrors: "ignore",
    termios: {
      IGNPAR: true,
      IXON: Boolean(options.xon),
      IXOFF: Boolean(options.xoff),
      IXANY: Boolean(options.xany),
      VMIN: options.vmin & 0xff,
      VTIME: options.vtime & 0xff,
    },
    discardOnOpen: true,
    strict: false,
  };
}

/** The addon takes any beginning of a name, in either case: "E" is even. */
function parityOf(options: FullOptions): "none" | "even" | "odd" {
  const given = String(options.parity).toLowerCase();
  const parity = PARITIES.find((name) => name.startsWith(given));
  if (parity === "mark" || parity === "space")
    throw new Error(`Invalid parity setting ${PARITIES.indexOf(parity) + 1}`);
  return parity ?? fallBack("parity", options, "none");
}

function stopBitsOf(options: FullOptions): 1 | 2 {
  if (Number(options.stopBits) === 1.5) throw new Error("Invalid stop bits setting 2");
  return oneOf([1, 2] as const, "stopBits", options);
}

/** The first choice is the default. */
function oneOf<Choice extends number>(
  choices: readonly [Choice, ...Choice[]],
  name: keyof FullOptions,
  options: FullOptions,
): Choice {
  return choices.find((choice) => choice === Number(options[name])) ?? fallBack(name, options, choices[0]);
}

function fallBack<Value>(name: keyof FullOptions, options: FullOptions, value: Value): Value {
  warn(
    `${show(options[name])} is not a valid ${name}; ${options.path} gets ${show(value)}.`,
    "ERR_INVALID_OPTION",
  );
  return value;
}
