// No byte is dropped, repeated, invented or reordered silently.
import { isDiscard, nameOf } from "./calls.js";

/** The bytes that the port was handed must be, in order, the results of its reads and the fragments. */
export function checkReads(history, fault) {
  let stream = "";
  /** For each call that drops input, how much had been handed over by then. */
  const drops = [];
  const reads = [];
  const boundaries = [];
  const handed = history.all("handed");
  const offsetOf = (position) =>
    handed.reduce((sum, { from, count }) => sum + Math.min(Math.max(position - from, 0), count), 0);
  for (const event of history.events) {
    if (event.type === "handed") stream += history.input.slice(event.from, event.from + event.count);
    else if (event.type === "damage") boundaries.push(offsetOf(event.at));
    else if (event.type === "connected") boundaries.push(offsetOf(event.position));
    else if (isDiscard(event)) drops.push({ call: event, to: offsetOf(event.position) });
    else if (event.name === "close") drops.push({ call: event, to: offsetOf(Infinity), closes: true });
    else if (event.name?.startsWith("read") && event.result) {
      const { value, error, partial } = event.result;
      const bytes = error?.code === "ERR_LINE_ERROR" ? partial : value;
      if (bytes) reads.push({ call: event, bytes });
      if (value !== undefined && !fits(event, value))
        fault("a read gives what it was not asked for", nameOf(event));
    }
  }
  const fragments = history.all("fragment").map(({ bytes }) => bytes);
  const [finished] = history.all("finished");
  const mayDrop = drops.filter(({ call }) => call.index < (finished?.index ?? Infinity));
  const tried = new Set();
  let furthest = 0;

  // Short results can fit in several places, so it searches.
  const explains = (read, fragment, at) => {
    const key = `${read} ${fragment} ${at}`;
    if (tried.has(key)) return false;
    tried.add(key);
    furthest = Math.max(furthest, read);
    if (read === reads.length && fragment === fragments.length && at === stream.length) return true;
    const next = reads[read];
    const end = at + next?.bytes.length;
    const isGood =
      next &&
      stream.startsWith(next.bytes, at) &&
      !boundaries.some((boundary) => at < boundary && boundary < end) &&
      !drops.some(({ call, to }) => call.index < next.call.index && at < to);
    if (isGood && explains(read + 1, fragment, end)) return true;
    const dropped = fragments[fragment];
    if (
      dropped !== undefined &&
      stream.startsWith(dropped, at) &&
      explains(read, fragment + 1, at + dropped.length)
    )
      return true;
    return mayDrop.some(
      ({ call, to }) => to > at && !(next?.call.result.index < call.index) && explains(read, fragment, to),
    );
  };
  if (!explains(0, 0, 0))
    fault(
      "the reads are not the input",
      reads[furthest] ? `from ${nameOf(reads[furthest].call)}` : "at the end",
    );
}

function fits({ name, length, options }, value) {
  if (name === "readExactly") return value.length === length;
  if (name === "readUntil") return value.indexOf("\n") === value.length - 1;
  return value.length > 0 && value.length <= (options?.maxLength ?? Infinity);
}

/** The output must be each write in the order of the calls: whole, or as far as its error says. */
export function checkWrites(history, fault) {
  const expected = history
    .all("call")
    .filter(({ name, result }) => name === "write" && result)
    .map(({ bytes, result }) => (result.failed ? bytes.slice(0, result.bytesWritten ?? 0) : bytes))
    .join("");
  const sent = history
    .all("sent")
    .map(({ bytes }) => bytes)
    .join("");
  if (sent !== expected) fault("the output is not the writes", `"${sent}", not "${expected}"`);
  const flushed = history.all("flushed").some(({ count }) => count > 0);
  if (flushed && !history.all("call").some(({ name, result }) => name === "close" && result?.failed))
    fault("close drops output silently", "");
}
