import { invalidOptions } from "../../base/arguments.js";
import { checkFraming, type DecodeContext, type Framing, timesSilence } from "../../port/for-messages.js";
import { Candidate, type Choice, isNoise } from "./candidate.js";
import { PlainText } from "./plain-text.js";
import { couldBe, traits } from "./scanning.js";

const ACTION = "make a firstOf framing";

/**
 * The frames of several framings, whichever starts first, or at a tie is listed first. `lines`, `slip`, `cobs` and
 * `silence` have no start marker, so only one can be listed, and it gets what no other starts with. List your own
 * framing last if it is of that kind. The first `encode` in the list is used.
 *
 * A packet that passes its `check` is found even inside a line or a `between` frame, whose start is then a fragment.
 * A frame without a check is found only at the start of a line or after a byte that is not text, within the line's
 * `maxLength`. A line that may hold a packet's start waits until that is decided. Other framings' frames are never
 * searched.
 *
 * A `between` start marker with no end holds later frames back until `maxLength` bytes or 500 ms of silence. Then
 * only the marker is lost, unless it is text.
 */
export function firstOf<Frames extends readonly unknown[]>(
  ...framings: { [Index in keyof Frames]: Framing<Frames[Index]> }
): Framing<Frames[number]> {
  const parts = framings.flatMap((framing) => traits.get(framing)?.parts ?? [framing]);
  const choices = choicesOf(parts);
  const maxLength = Math.max(...choices.map((choice) => choice.maxLength));
  const text = choices.at(-1)?.text;
  /** The start markers that would corrupt a line if they were left at its start. */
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
    custom: !traits.has(framing),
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
