// The commands of RFC 2217, and the numbers that stand for their values.

import { sameRate } from "../../../termios/fields.js";
import { COM_PORT } from "./negotiation.js";
import { subnegotiation } from "./telnet.js";

export type Value = string | number | boolean;

interface Encoding {
  readonly code: number;
  /** The number that asks for the present value. */
  readonly query: number;
  /** Without these, a number stands for itself. */
  readonly values?: Readonly<Record<number, Value>>;
}

const CONTROL = 5;
/** A server's code is the client's and this. */
const FROM_SERVER = 100;

const COMMANDS = {
  baudRate: { code: 1, query: 0 },
  dataBits: { code: 2, query: 0 },
  parity: { code: 3, query: 0, values: { 1: "none", 2: "odd", 3: "even", 4: "mark", 5: "space" } },
  stopBits: { code: 4, query: 0, values: { 1: 1, 2: 2, 3: 1.5 } },
  flowControl: {
    code: CONTROL,
    query: 0,
    values: { 1: "none", 2: "software", 3: "hardware", 17: "DCD", 19: "DSR" },
  },
  break: { code: CONTROL, query: 4, values: { 5: true, 6: false } },
  dtr: { code: CONTROL, query: 7, values: { 8: true, 9: false } },
  rts: { code: CONTROL, query: 10, values: { 11: true, 12: false } },
  modemState: { code: 7, query: 0 },
  suspend: { code: 8, query: 0 },
  resume: { code: 9, query: 0 },
  purge: { code: 12, query: 0, values: { 1: "input", 2: "output", 3: "both" } },
} as const satisfies Record<string, Encoding>;

export type Topic = keyof typeof COMMANDS;

const ENTRIES = Object.entries(COMMANDS) as [Topic, Encoding][];

export interface Command {
  readonly topic: Topic;
  /** Left out, the command asks for the present value. */
  readonly value?: Value | undefined;
}

export function isControl(topic: Topic): boolean {
  return COMMANDS[topic].code === CONTROL;
}

export function encodeCommand({ topic, value }: Command): Uint8Array {
  const { code, query, values }: Encoding = COMMANDS[topic];
  if (topic === "modemState") return subnegotiation([COM_PORT, code]);
  const number = Number(values ? Object.entries(values).find(([, each]) => each === value)?.[0] : value);
  const sent = value === undefined ? query : number;
  const bytes = topic === "baudRate" ? [sent >>> 24, sent >>> 16, sent >>> 8, sent] : [sent];
  return subnegotiation([COM_PORT, code, ...bytes]);
}

/** What a server's subnegotiation says; undefined if it is of no use here, or cut short. */
export function decodeMessage(bytes: Uint8Array): { topic: Topic; value: Value } | undefined {
  if (bytes[0] !== COM_PORT) return undefined;
  const first = bytes[2];
  const found = ENTRIES.find(
    ([, { code, values }]) =>
      code + FROM_SERVER === bytes[1] && (code !== CONTROL || values?.[first ?? 0] !== undefined),
  );
  if (found === undefined) return undefined;
  const [topic, { values }] = found;
  if (topic === "suspend" || topic === "resume") return { topic, value: true };
  // Some servers pad the rate with zeros.
  if (topic === "baudRate")
    return bytes.length < 6 ? undefined : { topic, value: Buffer.from(bytes).readUInt32BE(2) };
  if (first === undefined) return undefined;
  return { topic, value: values ? (values[first] ?? `code ${first}`) : first };
}

export function agrees(topic: string, requested: Value | undefined, answer: Value): boolean {
  // Versions of ser2net confirm a purge with the wrong number, and say "on" of a break that they have just ended.
  if (requested === undefined || topic === "purge" || (topic === "break" && requested === false)) return true;
  return topic === "baudRate" ? sameRate(Number(requested), Number(answer)) : requested === answer;
}
