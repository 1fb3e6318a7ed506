// A frame is whole, comes once and in order, and what is not a frame is reported.
import { PROTOCOLS } from "../world/protocols.js";
import { delayBetween, isDiscard, nameOf } from "./calls.js";

const GIVERS = ["frame", "unclaimed", "request", "collect"];
const show = (text) => JSON.stringify(text.slice(0, 60));

/** Notes in each call the `pieces` that it was given. */
export function checkFrames(history, fault, stream) {
  const calls = history
    .all("call")
    .filter(({ name, result }) => GIVERS.includes(name) && result?.value !== undefined);
  const drops = history.all("call").filter(isDiscard);
  let last = { start: 0 };
  for (const call of calls) {
    call.pieces = [];
    const droppedTo = drops.findLast(({ index }) => index < call.index)?.position ?? 0;
    for (const value of [call.result.value].flat()) {
      const piece = stream.find(value, call.options?.fresh ? call.position : droppedTo, call.result.position);
      if (piece === undefined) fault("a frame is not one that was sent", `${nameOf(call)}: ${show(value)}`);
      else call.pieces.push(piece);
      if (piece === undefined || piece.role === "doubtful") continue;
      if (piece.given) fault("a frame is given twice", `${nameOf(call)}: ${show(value)}`);
      piece.given = call;
      if (piece.start < droppedTo) fault("a frame outlives a discard", nameOf(call));
      if (call.options?.fresh && !isFresh(history, call, piece))
        fault("a fresh frame began before the call", `${nameOf(call)}: ${show(value)}`);
      // The parts of a `collect` become unclaimed only when it fails.
      if (call.request !== undefined || piece.letter === "P" || piece.role === "tail") continue;
      if (piece.start < last.start && !(call.name === "unclaimed" && piece.letter === "R"))
        fault("frames are out of order", nameOf(call));
      last = piece;
    }
  }
  checkLosses(history, fault, stream, calls);
}

/** Only the first byte of a connection, or the first after a later `discard`, may be taken for a frame's start. */
function isFresh(history, call, { start, role }) {
  const isJoin = ({ type, name, index, position }) =>
    position === start && (type === "connected" || (name === "discard" && index > call.index));
  return start >= call.position && (role !== "tail" || history.events.some(isJoin));
}

function checkLosses(history, fault, stream, calls) {
  const { plan } = history;
  const [finished] = history.all("finished");
  if (finished === undefined) return;
  const dropped = droppedByProgram(history, stream, calls, finished);
  const isDropped = ({ start, end }) => dropped.some(({ from, to }) => start < to && from < end);
  // The oldest of too many unclaimed frames become fragments.
  // So does what a false start still holds back when an echo comes.
  const overflow = history
    .all("fragment")
    .filter(({ error }) => error?.code === "ENOBUFS" || plan.device.echo)
    .flatMap(({ bytes }) => bytes.match(/<\w\d+/g) ?? []);
  const overflowed = new Set(overflow);
  const missing = stream.pieces.find(
    (piece) =>
      piece.required && !piece.given && !isDropped(piece) && !overflowed.has(/<\w\d+/.exec(piece.bytes)[0]),
  );
  if (missing) fault("a good frame is lost", `#${missing.index}: ${show(missing.bytes)}`);
  else checkFragments(history, fault, stream, calls, dropped);
}

/** For each byte value, it counts how many were handed over and are in no frame, and how many were reported. */
function checkFragments(history, fault, stream, calls, dropped) {
  const { input, plan } = history;
  const [UNSEEN, OWED, OPTIONAL] = [0, 1, 2];
  const state = new Uint8Array(input.length);
  const excuse = (from, to) => {
    for (let at = from; at < Math.min(to, input.length); at++) if (state[at] === OWED) state[at] = OPTIONAL;
  };
  for (const { from, count } of history.all("handed")) state.fill(OWED, from, from + count);
  for (const { from, to } of dropped) excuse(from, to);
  for (const { start, end } of stream.doubtful) excuse(start, end);
  for (const piece of stream.pieces) {
    // `readLine` skips the rest of a line for which it has given an error.
    if (piece.role === "echo" || (plan.protocol === "readLine" && !piece.required))
      excuse(piece.start, piece.end);
  }
  for (const { start, end, role } of calls
    .flatMap(({ pieces }) => pieces)
    .flatMap((piece) => piece.alike ?? piece)) {
    if (role === "frame") state.fill(UNSEEN, start, end);
    else excuse(start, end);
  }
  // What has come since the last frame may yet become one.
  excuse(stream.pieces.findLast(({ required }) => required)?.end ?? 0, input.length);

  const least = new Int32Array(256);
  const most = new Int32Array(256);
  for (let at = 0; at < input.length; at++) {
    if (state[at] === OWED) least[input.charCodeAt(at)]++;
    if (state[at] !== UNSEEN) most[input.charCodeAt(at)]++;
  }
  for (const { filler = "" } of PROTOCOLS[plan.protocol])
    for (const byte of filler) least[byte.charCodeAt(0)] = 0;
  for (const { bytes } of history.all("fragment")) {
    for (let at = 0; at < bytes.length; at++) {
      least[bytes.charCodeAt(at)]--;
      if (--most[bytes.charCodeAt(at)] < 0)
        return fault("a fragment has bytes that were not dropped", show(bytes));
    }
  }
  for (const { partial = "" } of history.all("settled"))
    for (let at = 0; at < partial.length; at++) least[partial.charCodeAt(at)]--;
  const silent = least.findIndex((count) => count > 0);
  if (silent >= 0) fault("bytes are dropped silently", show(String.fromCharCode(silent)));
}

/** The input that was unread at a `discard`, at a `fresh` read or at an early `close`. */
function droppedByProgram(history, stream, calls, finished) {
  return history
    .all("call")
    .filter(
      ({ name, index, options }) =>
        index < finished.index && (["discard", "close"].includes(name) || options?.fresh),
    )
    .map((drop) => {
      const earlier = calls.filter(({ name, result }) => name === "frame" && result.index < drop.index);
      const from = Math.max(
        0,
        ...earlier
          .flatMap(({ pieces }) => pieces)
          .map(({ role, start, end }) => (role === "frame" ? end : start)),
      );
      if (drop.name !== "frame") return { from, to: drop.name === "close" ? Infinity : drop.position };
      return { from, to: staleUntil(history, stream, drop) };
    });
}

/** Where the input ends that a `fresh` read may drop. */
function staleUntil(history, stream, call) {
  // While settings change it takes in the kernel's input later, and from inside a framing once the running code ends.
  const isLate =
    delayBetween(history, call.time, call.time) > 0 ||
    (history.all("callback").some(({ time }) => time === call.time) &&
      history.all("blocked").some(({ time }) => time === call.time));
  const position = isLate ? call.result.position : call.position;
  const end = stream.pieces.find(({ end }) => end >= position)?.end ?? position;
  // A `discard` from inside a framing drops the kernel's input unseen, so the next frame may be a tail.
  const isNow = ({ time }) => time === call.time;
  if (
    history.all("lost").some(isNow) &&
    history.all("callback").some(isNow) &&
    !history.plan.protocol.includes("Or")
  )
    return stream.pieces.find(({ start, required }) => required && start >= end)?.end ?? Infinity;
  // After a `discard`, only a line end shows that a line starts.
  const discarded = history
    .all("call")
    .some(
      ({ name, index, position }) =>
        name === "discard" &&
        index < call.result.index &&
        position >= call.position &&
        !/[\r\n]/.test(history.input[position - 1]),
    );
  if (!discarded || !history.plan.protocol.includes("Or")) return end;
  return stream.pieces.find(({ start, bytes }) => start >= end && /^<.*[\r\n]$/.test(bytes))?.end ?? Infinity;
}
