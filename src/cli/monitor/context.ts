import type { SerialPort } from "../../index.js";
import type { Shutdown } from "../shutdown.js";
import type { Target } from "../target/find.js";
import type { LINE_ENDS } from "./byte-text.js";
import type { Display } from "./receiving/display.js";
import type { Log } from "./receiving/log.js";
import type { Receiver } from "./receiving/receiver.js";
import type { Sender } from "./sending/sender.js";

/** What the parts of one run of `monitor` share. */
export interface Monitor {
  readonly target: Target;
  readonly port: SerialPort;
  readonly receiver: Receiver;
  readonly sender: Sender;
  readonly display: Display;
  readonly log: Log;
  readonly shutdown: Shutdown;
  readonly interactive: boolean;
  readonly reconnects: boolean;
  readonly escapeKey: string;
  readonly sendEol: keyof typeof LINE_ENDS | undefined;
  readonly backspace: "bs" | "del";
  readonly lineEdit: boolean;
  readonly idle: number | undefined;
  readonly duration: number | undefined;
}
