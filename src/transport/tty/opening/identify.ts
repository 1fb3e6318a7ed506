// Which driver is behind a descriptor. It asks sysfs through libc: node:fs and a scan of every port would slow each start.
import { type Driver, driverFor } from "../../../devices/drivers/index.js";
import { fromCString, ioctlInt, libc, readSmallFile, toCString } from "../../../sys/libc.js";
import { abi } from "../../../sys/target.js";

const [FIRST_PTY_MAJOR, LAST_PTY_MAJOR] = [136, 143];

export function realPath(path: string): string | undefined {
  const real = Buffer.alloc(abi.system.PATH_MAX);
  return libc().realpath(toCString(path), real) === null ? undefined : fromCString(real);
}

/** Undefined for a pseudo-terminal, which a container may have under any name. */
export function driverOf(fd: number, path: string): Driver | undefined {
  const number = Math.max(ioctlInt(fd, abi.ioctl.TIOCGDEV), 0);
  const [major, minor] = [(number >> 8) & 0xfff, (number & 0xff) | ((number >>> 12) & 0xfff00)];
  if (major >= FIRST_PTY_MAJOR && major <= LAST_PTY_MAJOR) return undefined;
  const tty = realPath(`/sys/dev/char/${major}:${minor}`);
  const hardware = tty && hardwareOf(tty);
  const driver = hardware && realPath(`${hardware}/driver`);
  return driverFor({
    driver: driver && lastPart(driver),
    name: lastPart(tty ?? path),
    isUart: () => tty !== undefined && realPath(`${tty}/uartclk`) !== undefined,
    hasDma: () => hardware !== undefined && realPath(`${hardware}/of_node/dma-names`) !== undefined,
    kernel: () => readSmallFile("/proc/sys/kernel/osrelease") || undefined,
  });
}

/** Since Linux 6.8, two devices of the serial-base bus stand between a UART and its tty. */
function hardwareOf(tty: string): string {
  return realPath(`${tty}/device/driver`)?.includes("/serial-base/")
    ? `${tty}/device/../..`
    : `${tty}/device`;
}

function lastPart(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}
