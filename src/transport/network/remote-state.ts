import type { RefusedSetting } from "../../base/error.js";
import type { PortSettings } from "../../options/index.js";
import type { Signals } from "../signals.js";

/** A network port as `SerialPort.inspect` found it. It holds only what the server told, which on raw TCP is nothing. */
export interface RemotePortState {
  /** The address, as it was given. */
  readonly path: string;
  /** The protocol. It is `"tcp"` for `socket://` too. */
  readonly protocol: "tcp" | "rfc2217";
  /** The settings that the server reported. */
  readonly settings: Partial<
    Pick<PortSettings, "baudRate" | "dataBits" | "parity" | "stopBits" | "flowControl">
  >;
  /** The modem lines that the server reported, if there were any. */
  readonly signals?: Partial<Signals>;
  /** Where the reported settings (`actual`) differ from the options (`requested`), if any were given. */
  readonly differences?: readonly RefusedSetting[];
}
