import type { LineErrorKind, TermiosError } from "../../base/error.js";
import { explanationOf } from "../../base/remedy.js";
import type { SerialPort } from "../../port/index.js";

const LINE_ERROR_NAMES: Record<LineErrorKind, string> = {
  break: "BreakError",
  parity: "ParityError",
  framing: "FramingError",
  overrun: "BufferOverrunError",
};

function isLoss(error: unknown): boolean {
  return (error as Partial<TermiosError>).code === "ERR_DISCONNECTED";
}

/** The error of a device that has gone. It asks the driver, as the event loop may not have noticed yet. */
export function lossOf(port: SerialPort): Promise<unknown> {
  return port.getSignals().then(
    () => undefined,
    (error: unknown) => (isLoss(error) ? error : undefined),
  );
}

/** The specification's exception, with the port's own error as its message and `cause`. */
export function exception(name: string, cause: unknown): DOMException {
  // Without its remedy: this API has none of the options that one could name.
  const { text } = explanationOf(cause as Error, (cause as Error).message);
  // Chromium's sentence, which esptool-js and others look for.
  const message = isLoss(cause) ? `The device has been lost. ${text}` : text;
  return Object.assign(new DOMException(message, name), { cause });
}

/** What a stream fails with. Only after a NetworkError is there no new stream to be had. */
export function streamException(cause: unknown): DOMException {
  const { code, kind } = cause as Partial<TermiosError>;
  if (isLoss(cause) || code === "ERR_PORT_CLOSED") return exception("NetworkError", cause);
  return exception(kind ? LINE_ERROR_NAMES[kind] : "UnknownError", cause);
}
