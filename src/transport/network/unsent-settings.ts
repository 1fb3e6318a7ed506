// What both protocols need in order to say which settings were taken, refused or left unverified.

import type { UnverifiedSetting } from "../../base/error.js";
import type { LineOptions, PortOptions } from "../../options/index.js";
import type { SettingsResult } from "../transport.js";

/** The settings that RFC 2217 carries, and raw TCP does not. */
export const LINE_SETTINGS = ["baudRate", "dataBits", "parity", "stopBits", "flowControl"] as const;

export type LineSetting = (typeof LINE_SETTINGS)[number];

const NOT_SENT = "It cannot be sent over the network, so the server's own setting applies.";

/** Those of the named options that neither protocol can carry. */
export function unsentSettings(
  asked: LineOptions & Pick<PortOptions, "lock" | "restoreOnClose">,
): UnverifiedSetting[] {
  const reasons = {
    lineErrors:
      asked.lineErrors !== undefined &&
      asked.lineErrors !== "ignore" &&
      "Breaks and damaged bytes are not reported over the network.",
    hupcl: asked.hupcl !== undefined && NOT_SENT,
    rs485: asked.rs485 !== undefined && NOT_SENT,
    lowLatency: asked.lowLatency !== undefined && NOT_SENT,
    termios: Object.keys(asked.termios ?? {}).length > 0 && NOT_SENT,
    lock: asked.lock && "The server decides who else may use the port.",
    restoreOnClose:
      asked.restoreOnClose && "The server decides what its port is set to after a client has left.",
  };
  return Object.entries(reasons).flatMap(([setting, reason]) => (reason ? [{ setting, reason }] : []));
}

/** A new result, with what the earlier one said of the settings that have not changed. */
export function updated(
  earlier: SettingsResult | undefined,
  changed: readonly string[],
  { settings, refused = [], unverified = [] }: Pick<SettingsResult, "settings"> & Partial<SettingsResult>,
): SettingsResult {
  const unchanged = ({ setting }: { setting: string }): boolean => !changed.includes(setting);
  return {
    settings,
    refused: [...(earlier?.refused.filter(unchanged) ?? []), ...refused],
    unverified: [...(earlier?.unverified.filter(unchanged) ?? []), ...unverified],
  };
}
