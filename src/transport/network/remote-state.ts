import type { RefusedSetting } from "../../base/error.js";
import type { PortSettings } from "../../options/index.js";
import type { Signals } from "../signals.js";

/**
 * A port on the network as `SerialPort.inspect` found it. It holds only the server's word, and what the server
 * did not tell is absent. A raw TCP port tells nothing, so there it only shows that a connection can be made.
 */
export interface RemotePortState {
  /** The address, as it was given. */
  readonly path: string;
  /** It is `"tcp"` for both `tcp://` and `socket://`. */
  readonly protocol: "tcp" | "rfc2217";
  /** The settings that the server reported. */
  readonly settings: Partial<
    Pick<PortSettings, "baudRate" | "dataBits" | "parity" | "stopBits" | "flowControl">
  >;
  /** The modem lines that the server reported, if there were any. */
  readonly signals?: Partial<Signals>;
  /** With options, this lists where the reported settings (`actual`) differ from them (`requested`). */
  readonly differences?: readonly RefusedSetting[];
}
