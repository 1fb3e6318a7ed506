// Every call settles, in time and for a true reason. Settings hold, and memory is bounded.
import { MAX_LENGTH } from "../world/protocols.js";

/** The kernel's news and a change of settings take up to this long, and a timer is rounded up. */
const SLACK = 25;

export const nameOf = (call) => `${call.name} #${call.index}`;

/** Whether it is a `discard` that has dropped the input, which it does before it waits for the device. */
export const isDiscard = ({ name, result }) =>
  name === "discard" && (!result?.failed || result.error?.code === "ETIMEDOUT");

/** The least time that an exchange is given. */
export const limitOf = ({ settings }) => Math.min(settings.timeout, settings.idleTimeout ?? Infinity);

/** For how long the event loop was blocked between two times. */
export function blockedBetween(history, from, to) {
  const overlap = ({ time, duration }) => Math.max(Math.min(time + duration, to) - Math.max(time, from), 0);
  return history.all("blocked").reduce((sum, block) => sum + overlap(block), 0);
}

export function checkCalls(history, fault) {
  for (const { error } of history.all("uncaught"))
    fault("an error is uncaught", error?.message ?? error?.code);
  for (const { error } of history.all("stuck")) fault("the run does not end", error.message);
  if (history.all("connected").length !== history.all("released").length)
    fault("a connection is not released once", "");
  for (const call of history.all("call")) {
    const { result } = call;
    if (result === undefined) fault("a call never settles", nameOf(call));
    else if (result.failed && !hasCause(history, call))
      fault("a call fails for no reason", `${nameOf(call)}: ${result.error?.code} ${result.error?.message}`);
    else if (result.time > deadlineOf(history, call))
      fault("a call outlasts its time-out, its abort or its device", nameOf(call));
  }
}

function hasCause(history, call) {
  const { error, index, time } = call.result;
  const happened = (test) => history.events.some((event) => event.index < index && test(event));
  const closed = () => happened(({ name }) => name === "close");
  const aborted = () =>
    happened((event) => event.type === "aborted" && [call.index, call.turn].includes(event.call.index));
  const timeout = call.settings ? limitOf(call) : call.options?.timeout;
  switch (error?.code) {
    case "ABORTED":
      return aborted();
    case "ETIMEDOUT":
      return call.name === "close" || time >= call.time + timeout;
    case "ECANCELED":
      return call.name === "close";
    case "ERR_PORT_CLOSED":
      return closed();
    case "ERR_DISCONNECTED":
      return happened(({ type }) => type === "ended");
    case "ERR_LINE_ERROR":
      return happened(({ type }) => type === "damage");
    case "ERR_FRAME_TOO_LONG":
      return happened(
        ({ type, role, bytes }) => type === "piece" && (role !== "frame" || bytes.length >= MAX_LENGTH),
      );
    case "ERR_ECHO_MISMATCH":
      return history.plan.device.echo;
    default:
      return false;
  }
}

function deadlineOf(history, call) {
  // A request's time-out counts from its sending, and `exclusive` waits for its task.
  const timeout = call.request === undefined ? call.options?.timeout : undefined;
  const abort =
    call.name === "exclusive" ? undefined : history.all("aborted").find((one) => one.call === call);
  // A disconnection rejects a conversation's running call, and all that are waiting.
  const loss = call.request && history.all("ended").find(({ index }) => index > call.index);
  const due = Math.min(call.time + (timeout ?? Infinity), abort?.time ?? Infinity, loss?.time ?? Infinity);
  return due + 2 * SLACK + blockedBetween(history, call.time, call.result.time);
}

export function checkSettings(history, fault) {
  let { baudRate } = history.plan.port;
  for (const event of history.events) {
    if (event.type === "connected" && event.baudRate !== baudRate)
      fault("a reconnection has other settings", `#${event.index}`);
    if (event.type !== "applied") continue;
    baudRate = event.baudRate;
    if (event.unsent > 0) fault("a new rate applies to earlier bytes", `#${event.index}`);
  }
}

/** While the port has room, no byte stays in the kernel for longer than `readInterval`, and the kernel never fills. */
export function checkPace(history, fault) {
  const { port, kernel, device } = history.plan;
  if (port.readBufferSize || device.flood || device.lineErrors) return;
  const arrivals = history.all("arrived");
  const full = device.steady && arrivals.find(({ waiting }) => waiting > 4096);
  if (full) fault("the kernel's buffer overflows", `#${full.index}`);
  const most = (port.readInterval ?? 0) + 2 * kernel.latency + 1;
  let next = 0;
  for (const { from, time, index } of history.all("handed")) {
    while (arrivals[next].position <= from) next++;
    const since = arrivals[next].time;
    if (time - since > most + delayBetween(history, since, time)) return fault("input is late", `#${index}`);
  }
}

/** For how long the port could not read between two times: the event loop was blocked, or settings were changing. */
export function delayBetween(history, from, to) {
  const isChanging = ({ name, time, result }) => name === "configure" && time <= to && !(result?.time < from);
  return blockedBetween(history, from, to) + SLACK * history.all("call").filter(isChanging).length;
}

/** The port reads ahead by its buffer or by what a read needs, unless it has to take all that there is. */
export function checkMemory(history, fault) {
  const { port, kernel, device, program } = history.plan;
  const takesAll =
    program === "conversation" ||
    history.all("call").some(({ name, options }) => name === "discard" || options?.fresh);
  let most = Math.max(port.readBufferSize ?? 65_536, ...history.all("call").map(roomOf));
  // A lost socket hands over all that it has, of which the port keeps 4 MiB.
  if (takesAll || kernel.socket) most += 4 * 2 ** 20 + 2 * device.flood;
  // While it closes, it drops what it reads.
  const end = history.all("call").find(({ name }) => name === "close")?.index;
  const over = history.all("handed").find(({ held, index }) => held > most && index < end);
  if (over) fault("the port reads ahead without a bound", `${over.held} bytes at #${over.index}`);
}

const roomOf = ({ name, length }) =>
  ({ readExactly: length, readUntil: 65_537, frame: MAX_LENGTH + 1 })[name] ?? 0;
