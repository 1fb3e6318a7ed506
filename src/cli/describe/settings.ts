// Settings in words.
import { takesSettings } from "../../base/url.js";
import type { PortSettings, RefusedSetting, SerialPort, UnverifiedSetting } from "../../index.js";
import { table } from "../output/table.js";
import { describeTarget, type Target } from "../target/find.js";

/** `9600 8N1`, and then whatever is not as usual. */
export function describeSettings(settings: PortSettings): string {
  const { flowControl, rs485, lowLatency } = settings;
  return [
    modeOf(settings),
    flowControl !== "none" && `${flowControl} flow control`,
    rs485 && "RS-485",
    lowLatency && "low latency",
  ]
    .filter(Boolean)
    .join(", ");
}

/** `gps (/dev/ttyAMA0) at 9600 8N1`. A raw TCP port's settings are known only to its server. */
export function describeConnection(target: Target, { path, settings }: SerialPort): string {
  const name = describeTarget(target, path);
  return takesSettings(path) ? `${name} at ${describeSettings(settings)}` : name;
}

export function modeOf({ baudRate, dataBits, parity, stopBits }: PortSettings): string {
  return `${baudRate} ${dataBits}${parity.charAt(0).toUpperCase()}${stopBits}`;
}

/** Options one to a line, and termios flags together as stty would take them. */
export function describeChanges(changes: readonly RefusedSetting[]): string {
  const isFlag = ({ setting, requested }: RefusedSetting): boolean =>
    /^[A-Z]/.test(setting) && typeof requested === "boolean";
  const turned = (on: boolean): string[][] => {
    const names = changes.filter((change) => isFlag(change) && change.requested === on);
    return names.length === 0
      ? []
      : [[on ? "turn on" : "turn off", names.map(({ setting }) => setting).join(" ")]];
  };
  const values = changes
    .filter((change) => !isFlag(change))
    .map(({ setting, actual, requested }) => [setting, `${actual} -> ${requested}`]);
  return table([...values, ...turned(true), ...turned(false)]);
}

export function describeRefusal({ setting, requested, actual }: RefusedSetting): string {
  return `The driver refused ${setting}: asked for ${requested}, got ${actual}.`;
}

/** One line for each reason, as several settings often share one. */
export function describeUnverified(unverified: readonly UnverifiedSetting[]): string[] {
  return [...Map.groupBy(unverified, ({ reason }) => reason)].map(
    ([reason, same]) => `Unverified: ${same.map(({ setting }) => setting).join(", ")}. ${reason}`,
  );
}
