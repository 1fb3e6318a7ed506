import { checkType, invalidOptions } from "../../base/arguments.js";
import { show } from "../../base/text.js";
import {
  bytesOf,
  delimiterBytes,
  type Framing,
  maxLengthOf,
  textDecoderFor,
} from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { asBuffer, couldBe, FILLER, type FramingOptions, isLineEnd, traits } from "./scanning.js";

const ACTION = "make a lines framing";
const CR = 0x0d;
const LF = 0x0a;
const SPACE = 0x20;

/** The options of `lines`. */
export interface LinesOptions extends FramingOptions {
  /** What is added to each message, `"\n"` by default. */
  readonly send?: string | undefined;
  /**
   * Texts such as `"login:"` that are a frame as soon as a line starts with them. Spaces after them are skipped. If
   * one starts with another, the shorter wins.
   */
  readonly prompts?: readonly string[] | undefined;
  /** As for `readLine`. Text is sent as Latin-1 under `latin1`, and otherwise as UTF-8. */
  readonly encoding?: string | undefined;
}

/**
 * Lines of text without their CR, LF or CRLF. Empty lines are skipped. A line is given at its CR, so a later LF stays
 * in the port for a plain `read`.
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
        message: `${show(message)} has a character that cannot be encoded in Latin-1.`,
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
