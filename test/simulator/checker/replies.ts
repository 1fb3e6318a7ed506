// A reply belongs to its request.
import { blockedBetween, delayBetween, limitOf, nameOf } from "./calls.js";

const QUEUED = ["configure", "drain", "setSignals"];

/** The conversation's calls, each with its `sendings`. */
function exchangesOf(history) {
  const sendings = history.all("sending");
  const calls = history.all("call").filter(({ request, result }) => request && result);
  return calls.map((call) => {
    const own = sendings.filter(({ request }) => request === call.request);
    return Object.assign(call, { sendings: own, due: own.length > 0 && dueOf(history, call, own.at(-1)) });
  });
}

/** The earliest time at which an attempt can time out. Its wait behind a call such as `configure` counts. */
function dueOf(history, call, sending) {
  const begun = wasHeld(history, sending)
    ? call.time
    : sending.time - blockedBetween(history, call.time, sending.time);
  return begun + limitOf(call);
}

function wasHeld(history, sending) {
  const isAhead = ({ name, index, result }) =>
    QUEUED.includes(name) && index < sending.index && !(result?.time < sending.time);
  return history.all("call").some(isAhead);
}

export function checkReplies(history, fault, stream) {
  const calls = exchangesOf(history).filter(({ sendings }) => sendings.length > 0);
  calls.sort((one, other) => one.sendings[0].index - other.sendings[0].index);
  for (const call of calls) {
    if (call.result.error?.code === "ETIMEDOUT") checkTimeOut(history, fault, stream, call);
    const pieces = call.pieces?.filter(({ role }) => role === "frame") ?? [];
    if (pieces.some(({ start }) => start < call.sendings[0].position))
      fault("a frame from before the sending is the reply", nameOf(call));
    if (call.name === "request" && pieces.length > 0) checkSpeed(history, fault, stream, call);
    const causes = pieces.filter(({ sending }) => sending).map(({ sending }) => sending.request);
    const others = calls.filter(({ request }) => request !== call.request && causes.includes(request));
    for (const other of others) {
      if (!cannotKnow(history, stream, calls, other, call))
        fault("a request gets another's reply", `${nameOf(call)} gets that of ${nameOf(other)}`);
    }
    // The manual says that a device must answer in order.
    if (
      call.name === "collect" &&
      !history.plan.device.overtakes &&
      others.length === 0 &&
      pieces.length === call.result.value?.length
    )
      checkParts(fault, stream, calls, call);
  }
}

/** Whether the conversation waited for `earlier`'s reply for as long as the manual says, before it sent `later`. */
function cannotKnow(history, stream, calls, earlier, later) {
  const { sendings, settings, result } = earlier;
  const [sending] = later.sendings;
  const before = calls[calls.indexOf(earlier) - 1];
  const tookLateReply = before !== undefined && tookReplyOf(history, stream, earlier, before);
  const owed = sendings.length + (tookLateReply ? 1 : 0);
  if (countLookAlikes(stream, earlier, sending.position) >= owed) return true;
  const waited = sending.time - result.time + blockedBetween(history, sendings[0].time, result.time);
  if (sendings.length > 1) return waited >= Math.max(limitOf(earlier), settings.settle);
  if (!result.failed) return !tookLateReply || waited >= limitOf(earlier);
  if (result.error.code === "ETIMEDOUT") return waited >= settings.settle;
  return sending.time >= earlier.due || waited >= limitOf(later);
}

/** How many frames that pass for a call's reply began between its sending and a position. */
function countLookAlikes(stream, { letters, sendings, pieces = [] }, position) {
  const ends = letters.until ?? letters.accept;
  const passes = ({ letter, whole, start }) =>
    whole && ends.includes(letter) && start >= sendings[0].position && start < position;
  return stream.pieces.filter(passes).length + pieces.filter(({ role }) => role === "doubtful").length;
}

/** Whether a call took the reply of one that had timed out, while that still counted as owed. */
function tookReplyOf(history, stream, call, before) {
  const taken = call.pieces?.at(-1);
  if (taken?.sending?.request !== before.request || before.sendings.length > 1) return false;
  if (before.result.error?.code !== "ETIMEDOUT" || countLookAlikes(stream, before, taken.start) > 0)
    return false;
  // After a call has given up on a line that never settles, the next waits for all replies, which then count as lost.
  const gaveUp = ({ error, index, time }) =>
    error?.message?.includes("never silent") && index >= before.result.index && time <= call.sendings[0].time;
  return !history.all("settled").some(gaveUp);
}

/** The parts must be all those of one answer. */
function checkParts(fault, stream, calls, call) {
  const end = call.pieces.at(-1);
  // A reply that is later than any wait, or talk that looks like one, passes for a reply that is owed.
  const lookAlikes = calls.some(({ letters, index }) => index < call.index && letters.accept === "RU")
    ? ["R", "U"]
    : ["R"];
  const isForeign = ({ letter, sending, end: to }) =>
    lookAlikes.includes(letter) &&
    sending?.request !== call.request &&
    to > call.sendings[0].position &&
    to <= end.start;
  if (call.sendings.length > 1 && stream.pieces.some(isForeign)) return;
  const own = stream.pieces.filter(({ sending, role }) => role === "frame" && sending === end.sending);
  // A frame that stray bytes ran into cannot be told from noise.
  const lacking = own.find(
    (piece) =>
      !call.pieces.includes(piece) && piece.follows === undefined && (piece.required || piece.damaged),
  );
  if (lacking) fault("a collected reply lacks a part", `${nameOf(call)} lacks #${lacking.index}`);
}

/** A request must not time out if its reply was there in time. */
function checkTimeOut(history, fault, stream, call) {
  const { due, sendings, result } = call;
  const last = sendings.at(-1);
  if (result.time < due) fault("a request times out early", nameOf(call));
  // A close drops the input, and while settings change none is read.
  const isClosed = history.all("call").some(({ name, index }) => name === "close" && index < result.index);
  if (!isClean(history) || isClosed || delayBetween(history, result.time, result.time) > 0) return;
  if (last.taken < call.message.length) return;
  if (call.settings.idleTimeout && !history.plan.device.flood) checkIdle(history, fault, stream, call);
  if (call.name !== "request") return;
  const margin =
    history.plan.protocol === "silence" ? 25 + blockedBetween(history, last.time, result.time) : 1;
  const reply = stream.pieces.find(({ sending, required }) => sending === last && required);
  // Out of order, in the middle of an earlier call's reply, it cannot be told from the end of that.
  const previous = stream.pieces.findLast(
    ({ sending, role, start }) => sending && role === "frame" && start < reply?.start,
  );
  if (history.plan.device.overtakes && previous?.letter === "P") return;
  // Nor can it if that end was damaged.
  if (previous?.damaged && history.events[previous.index].part > 0) return;
  if (reply && stream.timeOf(reply.end - 1) < due - margin)
    fault("a request times out though its reply came", nameOf(call));
}

/** Whether nothing on the line can hold a frame back: no echo, and no false start. */
function isClean({ plan: { device, protocol } }) {
  const hasFalseStarts = device.noise || device.joinsMidFrame || device.lineErrors || device.tooLong;
  return !device.echo && !protocol.includes("Or") && !(hasFalseStarts && protocol === "packets");
}

/** Each part puts the time-out off, and nothing else does. */
function checkIdle(history, fault, stream, call) {
  const { sendings, settings, result } = call;
  const last = sendings.at(-1);
  if (settings.timeout < Infinity || settings.retries > 0 || history.plan.protocol === "silence") return;
  const times = stream.pieces
    .filter(({ letter, start, required }) => letter === "P" && start >= last.position && required)
    .map(({ end }) => stream.timeOf(end - 1));
  const delay = delayBetween(history, last.time, result.time) + 3;
  if (times.some((time) => time > result.time - settings.idleTimeout + 1 && time < result.time - delay))
    fault("a collect times out though parts keep coming", nameOf(call));
  const latest = history
    .all("piece")
    .findLast(({ letter, index }) => letter && letter !== "U" && index < result.index);
  const end = stream.pieces.find(({ index }) => index === latest?.index)?.end;
  if (result.time > Math.max(last.time, stream.timeOf(end - 1) ?? 0) + settings.idleTimeout + delay)
    fault("a collect outlasts its idleTimeout", nameOf(call));
}

/** `readInterval` does not slow a request. */
function checkSpeed(history, fault, stream, call) {
  if (!history.plan.port.readInterval || !isClean(history) || history.plan.kernel.stalls) return;
  const came = stream.timeOf(call.pieces[0].end - 1);
  if (
    call.sendings.at(-1).time < came &&
    call.result.time > came + 12 + delayBetween(history, came, call.result.time)
  )
    fault("a reply is held back", nameOf(call));
}

/** Calls are sent in order, one at a time, whole, and no more often than `retries` allows. */
export function checkTurns(history, fault) {
  const calls = exchangesOf(history);
  const sent = calls.filter(({ sendings }) => sendings.length > 0);
  for (const call of calls) {
    const { sendings, settings, result } = call;
    if (sendings.length > settings.retries + 1) fault("a request is sent too often", nameOf(call));
    if (!result.failed && sendings.at(-1)?.taken !== call.message.length)
      fault("a call succeeds without being sent", nameOf(call));
    if (sendings.length === 0) continue;
    const turn = history.events[call.turn];
    const from = sendings[0].index;
    const end = (turn?.result ?? result).time;
    const isRunning = ({ index, time }) => index > from && time + blockedBetween(history, time, end) < end;
    const place = call.turn ?? call.index;
    for (const other of sent) {
      if (other === call || (turn && other.turn === call.turn)) continue;
      if (other.sendings.some(isRunning))
        fault("a call is sent in another's turn", `${nameOf(other)} in ${nameOf(call)}`);
      if ((other.turn ?? other.index) > place && other.sendings[0].index < from)
        fault("calls are sent out of order", `${nameOf(other)} before ${nameOf(call)}`);
    }
    for (const sending of settings.pause > 0 ? sendings : []) {
      const heard = history.all("handed").findLast(({ index }) => index < sending.index);
      if (heard?.time > sending.time - settings.pause)
        fault("a request is sent without its pause", nameOf(call));
    }
  }
}
