// Where reading the settings back is known to hide what the hardware does. The facts are in the table of drivers.
import { decode } from "../../../abi/struct.js";
import type { UnverifiedSetting } from "../../../base/error.js";
import { ratesOf, type Shortfall, shortfallsOf, unverifiedOf } from "../../../devices/drivers/index.js";
import { abi } from "../../../sys/target.js";
import type { Termios } from "../../../termios/structure.js";
import type { Tty } from "../descriptor.js";
import { ifSupported } from "../errors.js";
import { getSerialInfo } from "./driver-modes.js";
import { settingsOf } from "./termios-mapping.js";

const { serial } = abi;
const { IUCLC, IXON, IXOFF } = abi.iflag;
const { HUPCL, CREAD, CLOCAL, CMSPAR, CRTSCTS } = abi.cflag;
/** All of cflag that a driver with no code for settings lets through. */
const NOT_FOR_THE_WIRE = HUPCL | CREAD | CLOCAL;
/** A divisor's error below this is not worth telling: 115200 is better known than 115385. */
const NEGLIGIBLE = 0.005;

interface Effective {
  /** What the port really does. */
  readonly termios: Termios;
  readonly shortfalls: readonly Shortfall[];
  readonly unverified: readonly UnverifiedSetting[];
}

/**
 * With no flag that alters input, the kernel takes a short cut that ignores the driver's error flags: an overrun
 * arrives as a 0, and a byte that was to be dropped is kept. IUCLC closes it, and does nothing without IEXTEN.
 * PARMRK would too, but left on the port it would double each 0xff for the next program.
 */
export function heedingErrors({ driver }: Tty, termios: Termios): Termios {
  const flagsNothing = driver === undefined || (driver.damage === "unseen" && driver.overruns === "unseen");
  if (flagsNothing || termios.lflag & abi.lflag.IEXTEN) return termios;
  return { ...termios, iflag: termios.iflag | IUCLC };
}

/** What the settings that were read back come to. `wanted` is what they were to be, if anything. */
export async function effectiveOf(
  tty: Tty,
  held: Termios,
  wanted?: { readonly termios: Termios; readonly lineErrors: string },
): Promise<Effective> {
  const { driver } = tty;
  if (driver === undefined) return { termios: held, shortfalls: [], unverified: [] };
  const termios = { ...held };
  if (wanted && !(termios.lflag & abi.lflag.IEXTEN))
    termios.iflag = (termios.iflag & ~IUCLC) | (wanted.termios.iflag & IUCLC);
  if (wanted && driver.wire === "none") {
    const { cflag, ispeed, ospeed } = wanted.termios;
    Object.assign(termios, { ispeed, ospeed });
    termios.cflag = ((cflag & ~NOT_FOR_THE_WIRE) | (held.cflag & NOT_FOR_THE_WIRE)) >>> 0;
  }
  const asks = typeof driver.rate === "function" || (termios.ospeed === 38_400 && driver.wire !== "none");
  const bytes = asks ? await ifSupported(getSerialInfo(tty)) : undefined;
  const info = bytes && decode(abi.structs.serial_struct, bytes);
  const base = info?.baud_base || undefined;
  if (info && termios.ospeed === 38_400) setRate(termios, replacementFor38400(info) ?? 38_400);

  const shortfalls = [...shortfallsOf(driver, settingsOf(termios), base)];
  const unverified = unverifiedOf(driver, { ...settingsOf(termios), lineErrors: wanted?.lineErrors }, base);
  const [rate = 0] = ratesOf(driver, termios.ospeed, base);
  if (Math.abs(rate / termios.ospeed - 1) > NEGLIGIBLE) setRate(termios, rate);
  for (const { setting } of shortfalls) {
    if (setting === "dataBits") termios.cflag |= abi.CSIZE.CS8;
    if (setting === "parity") termios.cflag &= ~CMSPAR;
  }
  if (driver.hardwareFlow === "ignored") termios.cflag &= ~CRTSCTS;
  if (driver.softwareFlow === "ignored") termios.iflag &= ~(IXON | IXOFF);
  termios.cflag >>>= 0;
  return { termios, shortfalls, unverified };
}

function setRate(termios: Termios, rate: number): void {
  Object.assign(termios, { ispeed: rate, ospeed: rate });
}

/** setserial's `spd_*` flags put another rate in the place of this one. */
function replacementFor38400(
  info: Record<"flags" | "baud_base" | "custom_divisor", number>,
): number | undefined {
  const { flags, baud_base, custom_divisor } = info;
  return {
    [serial.ASYNC_SPD_HI]: 57_600,
    [serial.ASYNC_SPD_VHI]: 115_200,
    [serial.ASYNC_SPD_SHI]: 230_400,
    [serial.ASYNC_SPD_WARP]: 460_800,
    [serial.ASYNC_SPD_CUST]: custom_divisor > 0 ? Math.round(baud_base / custom_divisor) : undefined,
  }[flags & serial.ASYNC_SPD_MASK];
}
