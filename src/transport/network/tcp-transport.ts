import { requestedSettings } from "../../options/index.js";
import { actionOfSetting, linesNamedIn } from "../signals.js";
import type { Setup, Transport } from "../transport.js";
import { NetworkTransport, ONLY_DATA } from "./network-transport.js";
import { LINE_SETTINGS, standing, unsentSettings } from "./outcome.js";
import type { Report } from "./remote-state.js";

const NOT_SENT = "Raw TCP carries no settings, so the server's own setting holds.";

/** A raw TCP port: the program's bytes, and not one more. */
export class TcpTransport extends NetworkTransport implements Transport {
  /** Settings come first, so that a call that must fail does not disturb the server. */
  async open(connect: () => Promise<number>, setup: Setup): Promise<void> {
    await this.configure(setup);
    await this.connection.open(await connect());
    if (setup.options.discardOnOpen) this.inbox.discard();
  }

  async inspect(connect: () => Promise<number>): Promise<Report> {
    await this.connection.open(await connect());
    return { settings: {} };
  }

  protected async configure({ options, asked }: Setup): Promise<void> {
    const lines = linesNamedIn(asked);
    if (options.strict && lines.length > 0) throw this.unsupported(actionOfSetting(asked), ONLY_DATA);
    const given = LINE_SETTINGS.filter((name) => asked[name] !== undefined);
    this.outcome = {
      settings: requestedSettings(options),
      refused: [
        ...standing(this.outcome.refused, asked),
        ...lines.map((setting) => ({ setting, requested: Boolean(asked[setting]), actual: "unsupported" })),
      ],
      unverified: [
        ...standing(this.outcome.unverified, asked),
        ...given.map((setting) => ({ setting, reason: NOT_SENT })),
        ...unsentSettings(asked),
      ],
    };
  }

  protected async discardInput(): Promise<void> {
    this.inbox.discard();
  }

  protected decode(bytes: Uint8Array): number {
    this.inbox.append(bytes);
    return 0;
  }

  protected transmit(bytes: Uint8Array): number {
    return this.connection.write(bytes);
  }

  protected payloadAmong(count: number): number {
    return count;
  }
}
