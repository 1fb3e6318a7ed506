import { warn } from "../base/warn.js";
import { abi } from "../sys/target.js";
import { checkInteger, checkTermios, invalidArgument, type Termios, UINT_MAX } from "./structure.js";

const { CBAUD, CIBAUD } = abi.masks;
const { BOTHER, IBSHIFT } = abi.kernelTermios;
const CODES: Readonly<Record<string, number>> = abi.speedCodes;
const VALUES = Object.values(CODES);
const SPEED_BITS = CBAUD | CIBAUD;
const UNUSED_BITS = ~[...Object.values(abi.cflag), abi.masks.CSIZE, abi.kernelTermios.ADDRB].reduce(
  (used, bits) => used | bits,
  SPEED_BITS,
);
const ADVICE = "speeds are bits a second here, not flags, so use cfsetspeed";
const RATES = Object.keys(CODES).map((name) => Number(name.slice(1)));

const warned = new Set<number>();

/** The input speed, in bits a second. */
export function cfgetispeed(termios: Termios): number {
  checkTermios("cfgetispeed", termios);
  return termios.ispeed;
}

/** The output speed, in bits a second. */
export function cfgetospeed(termios: Termios): number {
  checkTermios("cfgetospeed", termios);
  return termios.ospeed;
}

/** Sets the input speed to any rate in bits a second; 0 makes it follow the output speed. */
export function cfsetispeed(termios: Termios, speed: number): void {
  setSpeeds("cfsetispeed", termios, { ispeed: speed });
}

/** Sets the output speed to any rate in bits a second; B0 hangs up. */
export function cfsetospeed(termios: Termios, speed: number): void {
  setSpeeds("cfsetospeed", termios, { ospeed: speed });
}

/** Sets both speeds to any rate in bits a second. */
export function cfsetspeed(termios: Termios, speed: number): void {
  setSpeeds("cfsetspeed", termios, { ispeed: speed, ospeed: speed });
}

function setSpeeds(call: string, termios: Termios, speeds: { ispeed?: number; ospeed?: number }): void {
  checkTermios(call, termios);
  for (const speed of Object.values(speeds)) checkInteger(call, "speed", speed, [0, UINT_MAX]);
  checkSpeedInCflag(call, termios.cflag, () => [cflagWithSpeeds(termios)], Object.values(speeds));
  Object.assign(termios, speeds);
  termios.cflag = cflagWithSpeeds(termios);
}

/**
 * C's `cflag = B9600 | CS8` ORs a speed code into cflag. Here B9600 is a rate, whose bits land on other flags.
 * `valid` gives the cflags whose CBAUD bits are expected here, such as the current one. A code copied from another terminal
 * can look the same as a rate, so that case is a warning and no error.
 */
export function checkSpeedInCflag(call: string, cflag: number, valid: () => number[], rates = RATES): void {
  if (cflag & UNUSED_BITS) throw invalidArgument(call, `cflag has a speed ORed into it; ${ADVICE}`);
  const code = cflag & SPEED_BITS;
  const candidates = rates.filter((rate) => (cflag & rate) === rate && (rate & SPEED_BITS) !== 0);
  if (candidates.length === 0) return;
  const codes = valid().map((flags) => flags & SPEED_BITS);
  if (codes.includes(code)) return;
  const bases = [0, ...codes];
  const fits = (rate: number): boolean => bases.some((base) => ((rate | base) & SPEED_BITS) === code);
  if (!candidates.some(fits) || warned.has(cflag)) return;
  warned.add(cflag);
  warn(
    `${call}: cflag seems to have a speed ORed into it, which sets other flags instead; ${ADVICE}.`,
    "EINVAL",
  );
}

/**
 * `cflag` with the codes for the two speeds. A standard code is preferred to BOTHER, which older tools
 * cannot read, and CIBAUD stays clear unless the speeds differ, since those tools change only CBAUD.
 */
export function cflagWithSpeeds({ cflag, ispeed, ospeed }: Termios): number {
  const codeOf = (speed: number): number => CODES[`B${speed}`] ?? BOTHER;
  const input = ispeed === 0 || ispeed === ospeed ? 0 : codeOf(ispeed);
  return ((cflag & ~(CBAUD | CIBAUD)) | codeOf(ospeed) | (input << IBSHIFT)) >>> 0;
}

/** The speeds that the codes in `cflag` stand for. Where a code is BOTHER, the rate comes from `custom`. */
export function speedsIn<Custom>(
  cflag: number,
  custom: { ispeed: Custom; ospeed: Custom },
): { ispeed: number | Custom; ospeed: number | Custom } {
  const ospeed = rateOf(cflag & CBAUD) ?? custom.ospeed;
  const input = (cflag & CIBAUD) >>> IBSHIFT;
  return { ispeed: input === 0 ? ospeed : (rateOf(input) ?? custom.ispeed), ospeed };
}

/** Whether one standard code says it all, which is as much as every libc's `struct termios` can carry. */
export function hasPlainSpeed(cflag: number): boolean {
  return (cflag & CIBAUD) === 0 && (cflag & CBAUD) !== BOTHER;
}

function rateOf(code: number): number | undefined {
  return RATES[VALUES.indexOf(code)];
}
