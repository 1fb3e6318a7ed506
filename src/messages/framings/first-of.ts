import { invalidOptions } from "../../base/arguments.js";
import { checkFraming, type DecodeContext, type Framing, timesSilence } from "../../port/for-messages.js";
import { Candidate, type Choice, isNoise } from "./candidate.js";
import { PlainText } from "./plain-text.js";
import { couldBe, traits } from "./scanning.js";

const ACTION = "make a firstOf framing";

/**
 * The frames of several framings from one stream, whichever starts first. If two could start at the same byte,
 * the earlier in the list wins. `lines`, `slip`, `cobs` and `silence` have no mark at their start, so only one of
 * them can be in the list, and it gets what no other framing starts with. List a framing of your own last if it is
 * of that kind. Messages are encoded by the first framing in the list that has an `encode`.
 *
 * A packet that passes its `check` is found also in the middle of a line or of a `between` frame, and what came
 * before it there is a fragment. A frame without a check is found at the start of a line, or after a byte that is
 * no text, so a `$` in a sentence stays text. A line that holds what may be a packet's start waits until that is
 * decided. The frames of other framings, such as `slip`, are never searched.
 *
 * A start marker of `between` that has no end holds the frames behind it back until `maxLength` bytes have come, or
 * until the line has been silent for 500 ms. Then only the marker is lost, and not even that if it is text.
 *
 * @example
 * ```ts
 * import { between, firstOf, lines } from "bun-termios/messages";
 *
 * const terminal = firstOf(between(0x02, 0x03, { maxLength: 256 }), lines());
 * ```
 */
export function firstOf<Frames extends readonly unknown[]>(
  ...framings: { [Index in keyof Frames]: Framing<Frames[Index]> }
): Framing<Frames[number]> {
  const parts = framings.flatMap((framing) => traits.get(framing)?.parts ?? [framing]);
  const choices = choicesOf(parts);
  const maxLength = Math.max(...choices.map((choice) => choice.maxLength));
  const text = choices.at(-1)?.text;
  /** The start markers that would spoil a line if they were left at its start. */
  const binaryStarts = choices.flatMap(({ start }) =>
    text && start && new PlainText(text === "utf8").endBefore(start, start.length) < start.length
      ? [start]
      : [],
  );
  /** The candidate that has asked for more at a place in a stream. The choices before it have ruled themselves out. */
  const waiting = new WeakMap<DecodeContext, Candidate>();
  const encoder = framings.find(({ encode }) => encode !== undefined);

  const combined: Framing<unknown> = {
    maxLength,
    decode(bytes, context) {
      const resumed = context && waiting.get(context);
      let skip = resumed && resumed.choice !== choices[0] ? 1 : bytes.length;
      for (const choice of resumed ? choices.slice(choices.indexOf(resumed.choice)) : choices) {
        const marker = choice.text && !context?.torn && binaryStarts.find((start) => couldBe(bytes, start));
        if (marker) return { skip: lengthOfFalseStart(bytes, marker, choices) };
        const candidate = choice === resumed?.choice ? resumed : new Candidate(choice, context);
        const found = candidate.decode(bytes, maxLength);
        if (found === undefined && context) waiting.set(context, candidate);
        if (choice.unmarked || !isNoise(found)) return found;
        skip = Math.min(skip, found.skip);
      }
      return { skip };
    },
    ...(encoder?.encode && { encode: encoder.encode.bind(encoder) }),
  };
  const checked = choices.every((choice) => choice.checked);
  traits.set(combined, { parts, checked, unmarked: choices.some((choice) => choice.unmarked) });
  if (parts.some((framing) => timesSilence.has(framing))) timesSilence.add(combined);
  return combined as Framing<Frames[number]>;
}

function choicesOf(framings: readonly Framing<unknown>[]): Choice[] {
  const known = framings.map((framing) => ({
    ...traits.get(framing),
    framing,
    maxLength: checkFraming(ACTION, framing),
    inner: [] as Choice[],
  }));
  const last = known.filter(({ unmarked }) => unmarked);
  if (known.length === 0 || last.length > 1) {
    const message =
      known.length === 0
        ? "give at least one."
        : "lines, slip, cobs and silence can start at any byte, so only one of them can be in the list.";
    throw invalidOptions(ACTION, { key: "framings", message });
  }
  const fallback = last[0]?.framing;
  const choices = [...known.filter(({ unmarked }) => !unmarked), ...last].map((one) => ({
    ...one,
    fallback,
  }));
  for (const { delimited, text, inner } of choices)
    if (delimited) inner.push(...choices.filter(({ unmarked, checked }) => (text ? !unmarked : checked)));
  return choices;
}

/** The marker, but not a byte of it at which a true frame may start. */
function lengthOfFalseStart(bytes: Uint8Array, marker: Uint8Array, choices: readonly Choice[]): number {
  const most = Math.min(marker.length, bytes.length);
  let length = 1;
  while (length < most && !choices.some(({ start }) => start?.[0] === bytes[length])) length++;
  return length;
}
