// The arithmetic of the drivers that hide their divisor's error, from the source of Linux 6.1 and 6.12.
import type { Divider } from "./driver.js";

/** The fastest rate of a PC's UART. Other clocks may come with fractional dividers, which nothing reveals. */
const CLASSIC_BASE = 115_200;

const nearest = (asked: number, base: number): number => base / Math.max(Math.round(base / asked), 1);

export const whole: Divider = (asked, base) => (base ? [nearest(asked, base)] : [asked]);

export const perhapsFractional: Divider = (asked, base) => [...whole(asked, base), asked];

export const uart8250: Divider = (asked, base) =>
  base === CLASSIC_BASE && asked < base ? whole(asked, base) : perhapsFractional(asked, base);

/** The divisor is rounded down, so the rate is never below the one asked for. */
export const sc16is7xx: Divider = (asked, base) =>
  base && asked <= base ? [base / Math.floor(base / asked)] : [asked];

/** A 24 MHz crystal is first divided by 3, or by 2 on later chips and kernels. Any other clock is divided by 4. */
export const meson: Divider = (asked, base) => {
  if (!base) return [asked];
  const clock = base * 16;
  return (clock === 24e6 ? [3, 2] : [4]).map((prescaler) => nearest(asked, clock / prescaler));
};

const closest = (asked: number, rates: number[]): number =>
  rates.reduce((best, rate) => (Math.abs(rate - asked) < Math.abs(best - asked) ? rate : best));

/** It takes 13 or 16 samples of each bit, whichever comes closer. */
export const omap: Divider = (asked, base) =>
  base ? [closest(asked, [nearest(asked, base), nearest(asked, (base * 16) / 13)])] : [asked];

/** It takes 4 to 32 samples of each bit. */
export const lpuart: Divider = (asked, base) => {
  if (!base) return [asked];
  const rates = Array.from({ length: 29 }, (_, index) => nearest(asked, (base * 16) / (index + 4)));
  return [closest(asked, rates)];
};

export const stm32: Divider = (asked, base) => whole(asked, base && base * 16);

/** It takes 16, 8 or 4 samples of each bit, and rounds its divisor down to sixteenths. */
export const max310x: Divider = (asked, base) => {
  if (!base) return [asked];
  const samples = [16, 8].find((count) => asked * count <= base * 16) ?? 4;
  return sc16is7xx(asked, (base * 16 * 16) / samples);
};

const CH341_CLOCK = 48e6;

export const ch341: Divider = (asked) => {
  const rate = Math.min(Math.max(asked, 46), 3e6);
  const prescaler = [4, 32, 256].find((step) => rate > Math.floor(CH341_CLOCK / (step * 512))) ?? 2048;
  const fine = Math.floor(CH341_CLOCK / (prescaler * rate));
  const base = CH341_CLOCK / (fine < 9 || fine > 255 ? 2 * prescaler : prescaler);
  const [above, below] = [base / Math.floor(base / rate), base / (Math.floor(base / rate) + 1)];
  return [above - rate >= rate - below ? below : above];
};

const [FTDI_BASE, FTDI_HIGH_SPEED_BASE] = [24e6, 60e6];
/** The chip's code for each number of eighths. */
const FTDI_EIGHTHS = [0, 3, 2, 4, 1, 5, 6, 7];

/** Divisors have 14 bits and three for eighths. Below 184 baud the former spill into the latter. */
function ftdiRates(asked: number, clock: number): number[] {
  const eighths = Math.max(Math.round((8 * clock) / asked), 8);
  const code = (eighths >> 3) | ((FTDI_EIGHTHS[eighths & 7] as number) << 14);
  const divisor = Math.max((code & 0x3fff) + FTDI_EIGHTHS.indexOf((code >> 14) & 7) / 8, 1);
  // Between 1 and 2, FTDI's note AN232B-05 allows only 1.5.
  return divisor < 2 && divisor % 0.5 !== 0 ? [clock / divisor, 0] : [clock / divisor];
}

export const ftdi: Divider = (asked, base) => {
  const [slow, fast] = [ftdiRates(asked, 3e6), ftdiRates(asked, asked < 1200 ? 3e6 : 12e6)];
  if (base === undefined) return [...slow, ...fast];
  return { [FTDI_BASE]: slow, [FTDI_HIGH_SPEED_BASE]: fast }[base] ?? [asked];
};
