// The table of drivers. It reads nothing from the machine, so that opening a port can afford it.
import type { Driver } from "./driver.js";
import { DRIVERS, OTHER_UART, UNKNOWN } from "./table.js";

export type { Driver } from "./driver.js";
export * from "./settings.js";

/** What tells one port's driver from another's. The functions are called only where their answer matters. */
interface Identity {
  /** The driver's name in sysfs. */
  readonly driver: string | undefined;
  /** The kernel's name for the port, such as `ttyUSB0`. */
  readonly name: string;
  isUart(): boolean;
  /** Whether its node in the device tree has `dma-names`. */
  hasDma(): boolean;
  /** As `uname -r` prints it. */
  kernel(): string | undefined;
}

export function driverFor(port: Identity): Driver {
  const family = port.name.replace(/\d+$/, "");
  const row =
    [...DRIVERS, OTHER_UART].find(({ names }) => names.includes(port.driver ?? "")) ??
    DRIVERS.find(({ ttys }) => ttys.includes(family)) ??
    (port.isUart() ? OTHER_UART : UNKNOWN);
  const driver = row.withDma && port.hasDma() ? { ...row, ...row.withDma } : row;
  const { since } = driver;
  return since && !isOlder(port.kernel(), since.linux) ? { ...driver, ...since.changes } : driver;
}

/** An unknown version is not, so that nothing is refused on a guess. */
function isOlder(release: string | undefined, version: string): boolean {
  const [number] = /^\d+\.\d+/.exec(release ?? "") ?? [];
  return number !== undefined && Bun.semver.order(`${number}.0`, `${version}.0`) < 0;
}
