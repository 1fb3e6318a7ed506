// The one definition of a port's options. The TypeScript types, the checks of `SerialPort.open` and of
// profile files, the shipped JSON Schema and the reference table all come from it.

import { LONGEST_TIMER } from "../base/arguments.js";
import type { Schema } from "../base/schema-check.js";
import { abi } from "../sys/target.js";
import { UINT_MAX } from "../termios/structure.js";

export const LARGEST_BUFFER = 64 * 2 ** 20;

const BYTE = { type: "integer", minimum: 0, maximum: 255 } as const;
const DELAY = {
  type: "integer",
  minimum: 1,
  maximum: LONGEST_TIMER,
  title: `whole milliseconds from 1 to ${LONGEST_TIMER}`,
} as const;
const RS485_DELAY = { type: "integer", minimum: 0, maximum: 100, default: 0 } as const;
const CHARACTER = {
  type: "string",
  pattern: "^(\\^[@-_a-z?-]|undef|[\\x00-\\x7f])$",
  title: 'one ASCII character, a caret form such as "^D", or "undef"',
} as const;

function each<Group extends object, const Value extends Schema>(
  group: Group,
  schema: Value,
): Record<keyof Group, Value> {
  return Object.fromEntries(Object.keys(group).map((name) => [name, schema])) as Record<keyof Group, Value>;
}

function termiosProperties() {
  const { VMIN, VTIME, ...characters } = abi.cc;
  const { CSIZE, NLDLY, CRDLY, TABDLY, BSDLY, VTDLY, FFDLY } = abi;
  return {
    ...each({ ...abi.iflag, ...abi.oflag, ...abi.cflag, ...abi.lflag }, { type: "boolean" }),
    ...each({ ...CSIZE, ...NLDLY, ...CRDLY, ...TABDLY, ...BSDLY, ...VTDLY, ...FFDLY }, { enum: [true] }),
    ...each({ ...characters, VSWTCH: abi.cc.VSWTC }, { anyOf: [BYTE, CHARACTER] }),
    ...each({ VMIN, VTIME }, BYTE),
  } as const;
}

let termiosNames: ReturnType<typeof termiosProperties> | undefined;

const termiosSchema = {
  type: "object",
  title: "termios flags and control characters by their C names",
  description:
    'Applied on top of everything else, such as `{ ICANON: true, TAB3: true, VEOF: "^D" }`. Under `ICANON` the kernel cuts a line at 4,095 bytes, which is reported as an overrun. `VMIN` does not make a read wait for that many bytes.',
  additionalProperties: false,
  // Made on first use, as few programs give this option and the list takes a millisecond.
  get properties() {
    termiosNames ??= termiosProperties();
    return termiosNames;
  },
} as const satisfies Schema;

const rs485Schema = {
  type: "object",
  additionalProperties: false,
  properties: {
    rtsActive: { enum: ["high", "low"], default: "high", description: "The level of RTS while sending." },
    delayBeforeSend: { ...RS485_DELAY, description: "Milliseconds from switching RTS to the first bit." },
    delayAfterSend: { ...RS485_DELAY, description: "Milliseconds from the last bit to switching RTS back." },
    receiveWhileSending: {
      type: "boolean",
      default: false,
      description: "Keep the receiver on while sending.",
    },
    terminateBus: {
      type: "boolean",
      default: false,
      description: "Switch on the board's termination resistor.",
    },
  },
} as const satisfies Schema;

const reconnectSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    initialDelay: {
      ...DELAY,
      default: 100,
      description: "Milliseconds to the first attempt. The wait then doubles.",
    },
    maxDelay: { ...DELAY, default: 2000, description: "The longest wait between attempts, in milliseconds." },
    giveUpAfter: { ...DELAY, description: "Milliseconds after which to stop trying, if ever." },
    afterSilence: {
      ...DELAY,
      description: "Milliseconds without input after which to reopen the port.",
    },
    waitForDevice: {
      type: "boolean",
      default: false,
      description: "Let `open` wait for a device that is not there yet.",
    },
  },
} as const satisfies Schema;

/** The options that `configure` can change on an open port. */
export const lineSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    baudRate: {
      type: "integer",
      minimum: 1,
      maximum: UINT_MAX,
      description: "Bits a second, standard or not.",
    },
    dataBits: { enum: [5, 6, 7, 8], default: 8, description: "Bits in a character." },
    parity: {
      enum: ["none", "even", "odd", "mark", "space"],
      default: "none",
      description: "The parity bit.",
    },
    stopBits: { enum: [1, 2], default: 1, description: "Stop bits after each character." },
    flowControl: {
      enum: ["none", "hardware", "software"],
      default: "none",
      description: "`hardware` is RTS/CTS; `software` is XON/XOFF, both ways.",
    },
    lineErrors: {
      enum: ["fail", "mark", "drop", "ignore"],
      description:
        "What a break or a damaged byte does: fail a read, raise a `lineerror` event, get dropped, or go unchecked. The default is `fail` with parity, `ignore` without.",
    },
    hupcl: {
      type: "boolean",
      default: true,
      description: "Lower DTR and RTS on close. If false, the next open does not reset an Arduino.",
    },
    dtr: { type: "boolean", description: "Set DTR. If left out, it stays as the kernel raised it." },
    rts: { type: "boolean", description: "Set RTS. If left out, it stays as the kernel raised it." },
    rs485: {
      anyOf: [{ type: "boolean" }, rs485Schema],
      description: "Let the kernel switch an RS-485 transceiver by RTS. If left out, it stays as found.",
    },
    lowLatency: {
      type: "boolean",
      description:
        "The driver's low-latency flag: an FTDI adapter then holds input for 1 ms, not 16. If left out, it stays as found.",
    },
    termios: termiosSchema,
    strict: {
      type: "boolean",
      default: true,
      description: "If false, refused settings are only listed in `port.refused`.",
    },
  },
} as const satisfies Schema;

export const optionsSchema = {
  type: "object",
  additionalProperties: false,
  required: ["baudRate"],
  properties: {
    ...lineSchema.properties,
    lock: {
      type: "boolean",
      default: true,
      description: "Keep other programs out, by flock and, except on a pseudo-terminal, TIOCEXCL.",
    },
    reconnect: {
      anyOf: [{ type: "boolean" }, reconnectSchema],
      default: false,
      description: "Reopen the device when it comes back.",
    },
    discardOnOpen: {
      type: "boolean",
      default: false,
      description: "Drop input that arrived before the settings were in place.",
    },
    restoreOnClose: {
      type: "boolean",
      default: false,
      description: "Restore the earlier settings on close.",
    },
    readBufferSize: {
      type: "integer",
      minimum: 1,
      maximum: LARGEST_BUFFER,
      default: 65_536,
      description: "Bytes to read ahead before leaving the rest to flow control.",
    },
    readInterval: {
      type: "integer",
      minimum: 0,
      maximum: 60_000,
      description:
        "While input keeps coming, collect it only every so many milliseconds, to save CPU. Off unless given.",
    },
  },
} as const satisfies Schema;

export const RS485_DEFAULTS = defaultsOf(rs485Schema);
export const RECONNECT_DEFAULTS = defaultsOf(reconnectSchema);
export const OPTION_DEFAULTS = defaultsOf(optionsSchema);

type Defaults<Properties> = {
  [Name in keyof Properties as Properties[Name] extends { default: unknown }
    ? Name
    : never]: Properties[Name] extends { default: infer Value } ? Value : never;
};

function defaultsOf<const Properties extends Record<string, Schema>>(schema: {
  properties: Properties;
}): Defaults<Properties> {
  const entries = Object.entries(schema.properties).filter(([, property]) => "default" in property);
  return Object.fromEntries(
    entries.map(([name, property]) => [name, property.default]),
  ) as Defaults<Properties>;
}
