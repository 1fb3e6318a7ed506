import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import type { TraceDetails, Tracer } from "../port/for-messages.js";

const byPort = new WeakMap<Tracer, Secrecy>();

/** One for each port, as a late echo can outlast its conversation. */
export function secrecyOf(tracer: Tracer): Secrecy {
  const secrecy = byPort.get(tracer) ?? new Secrecy(tracer);
  byPort.set(tracer, secrecy);
  return secrecy;
}

/** Decides which bytes traces, recordings and errors must hide. Input is hidden while it may be a secret's echo or reply. */
export class Secrecy {
  /** Whether the input of the running or the last call may be secret. */
  hidesInput = false;
  #hidesSent = false;
  /** Until when, by `performance.now()`, a trace hides what is received. */
  #hiddenUntil = 0;
  /** An echo or a reply may still come, until a later request has had a reply that is surely its own. */
  #unanswered = false;

  constructor(tracer: Tracer) {
    tracer.redact = (details) => this.#redactEvent(details);
  }

  /** Returns what `write` does. */
  send(secret: boolean, write: () => Promise<void>): Promise<void> {
    if (!secret) {
      if (this.hidesInput && !(this.#unanswered && performance.now() < this.#hiddenUntil)) this.#reveal();
      return write();
    }
    this.#unanswered = this.hidesInput = this.#hidesSent = true;
    this.#hiddenUntil = Number.POSITIVE_INFINITY;
    return write().finally(() => {
      this.#hidesSent = false;
    });
  }

  /** A call has succeeded, and no reply is owed. Frames may trail a reply for `limit` ms, and a `send` has none. */
  succeeded(secret: boolean, replied: boolean, limit: number): void {
    if (replied) this.#unanswered = false;
    if (secret) this.#hiddenUntil = performance.now() + limit;
    else if (replied && this.hidesInput) this.#reveal();
  }

  redact<Reason>(error: Reason): Reason | TermiosError {
    return this.hidesInput && error instanceof TermiosError ? withoutBytes(error) : error;
  }

  #redactEvent<Details extends TraceDetails>(details: Details): Details {
    const hidden = details.type === "sent" ? this.#hidesSent : performance.now() < this.#hiddenUntil;
    if (!hidden) return details;
    if ("bytes" in details) return { ...details, bytes: new Uint8Array(details.bytes.length), secret: true };
    return "error" in details ? { ...details, error: withoutBytes(details.error) } : details;
  }

  #reveal(): void {
    this.#unanswered = this.hidesInput = false;
    this.#hiddenUntil = 0;
  }
}

/** The error, or a copy without the input that it holds. What a framing threw may quote the input too. */
function withoutBytes(error: TermiosError): TermiosError {
  const { partial, code, ...details } = error;
  if (partial === undefined) return error;
  const failed = `Cannot read from ${error.path}: the framing's decode failed on ${partial.length} secret bytes.`;
  return new TermiosError(code, code === "ERR_INVALID_FRAMING" ? printable(failed) : error.message, details);
}
