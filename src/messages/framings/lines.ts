import { invalidOptions } from "../../base/arguments.js";
import { show } from "../../base/text.js";
import {
  bytesOf,
  delimiterBytes,
  type Framing,
  maxLengthOf,
  textDecoderFor,
} from "../../port/for-messages.js";
import { checkKeys, checkType } from "../argument-checks.js";
import { asBuffer, couldBe, FILLER, type FramingOptions, isLineEnd, traits } from "./scanning.js";

const ACTION = "make a lines framing";
const CR = 0x0d;
const LF = 0x0a;
const SPACE = 0x20;

/** The options of `lines`. */
export interface LinesOptions extends FramingOptions {
  /** What is added to each message that is sent, `"\n"` by default. A modem wants `"\r"`. */
  readonly send?: string | undefined;
  /**
   * Texts that are a frame as soon as a line starts with them, because no line end will follow, such as `">"` or
   * `"login:"`. Spaces after a prompt are left out. If one prompt starts with another, the shorter wins.
   */
  readonly prompts?: readonly string[] | undefined;
  /**
   * `utf8` (the default), `latin1`, or another label of `TextDecoder`, UTF-16 apart. Text is sent as Latin-1
   * under `latin1`, and otherwise as UTF-8.
   */
  readonly encoding?: string | undefined;
}

/**
 * Lines of text, each ended by CR, LF or both, and given without that end. Empty lines are left out. A line is
 * given as soon as its CR is there, so an LF that comes later is still in the port for a plain `read`.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 * import { lines } from "bun-termios/messages";
 *
 * await using port = await SerialPort.open("/dev/ttyUSB0", { baudRate: 115_200 });
 * for await (const line of port.frames(lines({ prompts: ["login:"] }))) console.log(line);
 * ```
 */
export function lines(options: LinesOptions = {}): Required<Framing<string>> {
  checkKeys(ACTION, options, ["send", "prompts", "encoding", "maxLength"]);
  const { send = "\n", encoding = "utf8" } = options;
  checkType(ACTION, "send", send, "string");
  const decoder = textDecoderFor(encoding, ACTION);
  const wire = encoding === "latin1" ? encoding : "utf8";
  const prompts = promptsOf(options.prompts ?? [], wire);
  const textOf = (bytes: Uint8Array, length: number): string =>
    decoder ? decoder.decode(bytes.subarray(0, length)) : asBuffer(bytes).toString(wire, 0, length);

  const framing: Required<Framing<string>> = {
    maxLength: maxLengthOf(options, ACTION),
    decode(bytes, context) {
      if (isLineEnd(bytes[0])) return FILLER;
      if (prompts.length > 0 && !context?.torn) {
        if (bytes[0] === SPACE && context?.previous !== undefined && !isLineEnd(context.previous))
          return FILLER;
        const prompt = prompts.find((one) => one.length <= bytes.length && couldBe(bytes, one));
        if (prompt) return { frame: textOf(bytes, prompt.length), length: prompt.length };
      }
      let end = context?.seen ?? 0;
      while (end < bytes.length && !isLineEnd(bytes[end])) end++;
      if (end === bytes.length) return undefined;
      if (context?.torn) return { skip: end };
      return {
        frame: textOf(bytes, end),
        length: bytes[end] === CR && bytes[end + 1] === LF ? end + 2 : end + 1,
      };
    },
    encode(message) {
      if (typeof message !== "string") return Buffer.concat([bytesOf(message), Buffer.from(send, wire)]);
      if (wire === "utf8") return message + send;
      if (!/[^\0-\xff]/.test(message)) return Buffer.from(message + send, wire);
      throw invalidOptions("send", {
        key: "message",
        message: `${show(message)} has a character that Latin-1 lacks.`,
      });
    },
  };
  const isUtf8 = decoder ? decoder.encoding === "utf-8" : encoding === "utf8";
  traits.set(framing, { unmarked: true, delimited: true, text: isUtf8 ? "utf8" : "other" });
  return framing;
}

/** The shortest first, since that is the one that would win if the bytes came one by one. */
function promptsOf(prompts: readonly string[], encoding: "utf8" | "latin1"): Buffer[] {
  if (!Array.isArray(prompts) || !prompts.every((one) => typeof one === "string" && /^[^\r\n]+$/.test(one))) {
    const message = 'use a list of texts that are not empty and have no CR or LF, such as [">"].';
    throw invalidOptions(ACTION, { key: "prompts", message });
  }
  return prompts.map((one) => delimiterBytes(one, encoding)).sort((a, b) => a.length - b.length);
}
