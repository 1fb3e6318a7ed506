import { TermiosError } from "../base/error.js";
import { type Tracer, withoutBytes } from "../port/for-messages.js";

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
  readonly #tracer: Tracer;
  /** An echo or a reply may still come, until a later request has had a reply that is surely its own. */
  #unanswered = false;

  constructor(tracer: Tracer) {
    this.#tracer = tracer;
  }

  /** Returns what `write` does. */
  send(secret: boolean, write: () => Promise<void>): Promise<void> {
    const tracer = this.#tracer;
    if (!secret) {
      if (this.hidesInput && !(this.#unanswered && tracer.hidesReceived)) this.#reveal();
      return write();
    }
    this.#unanswered = this.hidesInput = tracer.hideSent = true;
    tracer.hideReceivedUntil = Number.POSITIVE_INFINITY;
    return write().finally(() => {
      tracer.hideSent = false;
    });
  }

  /** A call has succeeded, and no reply is owed. Frames may trail a reply for `limit` ms, and a `send` has none. */
  succeeded(secret: boolean, replied: boolean, limit: number): void {
    if (replied) this.#unanswered = false;
    if (secret) this.#tracer.hideReceivedUntil = performance.now() + limit;
    else if (replied && this.hidesInput) this.#reveal();
  }

  redact<Reason>(error: Reason): Reason | TermiosError {
    return this.hidesInput && error instanceof TermiosError ? withoutBytes(error) : error;
  }

  #reveal(): void {
    this.#unanswered = this.hidesInput = false;
    this.#tracer.hideReceivedUntil = 0;
  }
}
