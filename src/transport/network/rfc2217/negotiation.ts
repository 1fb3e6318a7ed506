import { DO, DONT, IAC, WILL, WONT } from "./telnet.js";

const BINARY = 0;
const SUPPRESS_GO_AHEAD = 3;
export const COM_PORT = 44;
const SUPPORTED = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT];
/** No honest server comes back to an option this often, and one that does is not answered for ever. */
export const MOST_REPLIES = 4;

interface Agreement {
  state: "off" | "asked" | "on";
  replies: number;
}

/** Agrees on Telnet's options, each of which is on or off separately for each side. */
export class Negotiation {
  readonly #send: (bytes: Uint8Array) => void;
  readonly #onResult: (speaksComPort: boolean) => void;
  readonly #ours = new Map<number, Agreement>();
  readonly #theirs = new Map<number, Agreement>();
  #offeredTooSoon = false;

  constructor(send: (bytes: Uint8Array) => void, onResult: (speaksComPort: boolean) => void) {
    this.#send = send;
    this.#onResult = onResult;
  }

  /** As few bytes as will do, since a raw port passes them on to its device. */
  begin(): void {
    for (const option of [COM_PORT, BINARY]) this.#ours.set(option, { state: "asked", replies: 0 });
    this.#send(Uint8Array.of(IAC, WILL, COM_PORT, IAC, WILL, BINARY));
  }

  receive(verb: number, option: number): void {
    // A device that echoes returns our own offer. To accept it would come back as the server's consent.
    if (verb === WILL && option === COM_PORT && this.#ours.get(COM_PORT)?.state !== "on") {
      this.#offeredTooSoon = true;
      return;
    }
    const aboutUs = verb === DO || verb === DONT;
    const side = aboutUs ? this.#ours : this.#theirs;
    const agreement = side.get(option) ?? { state: "off", replies: 0 };
    side.set(option, agreement);
    const proposed = verb === DO || verb === WILL;
    const on = proposed && SUPPORTED.includes(option);
    // Neither an answer nor a request for what holds already is answered, or two peers would never stop.
    const needsReply = agreement.state === (proposed ? "off" : "on");
    agreement.state = on ? "on" : "off";
    if (needsReply && agreement.replies++ < MOST_REPLIES)
      this.#send(Uint8Array.of(IAC, aboutUs ? (on ? WILL : WONT) : on ? DO : DONT, option));
    // Only now, as esp-link refuses BINARY, passes any DO on to its device, and then loses the next command.
    if (verb === DO && option === BINARY && !this.#theirs.has(BINARY)) {
      this.#theirs.set(BINARY, { state: "asked", replies: 1 });
      this.#send(Uint8Array.of(IAC, DO, BINARY));
    }
    if (!aboutUs || option !== COM_PORT) return;
    if (on && this.#offeredTooSoon) this.receive(WILL, COM_PORT);
    this.#onResult(on);
  }
}
