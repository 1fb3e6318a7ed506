// The GPIOs that config.txt gives to a bus, from the README of Raspberry Pi's overlays.
import { either } from "../../../base/text.js";
import type { Soc } from "../../boards/models.js";
import { placeOf, quoted } from "../../boards/typed-line.js";
import { type Config, type ConfigEntry, overlayOf } from "./read.js";

type Pins = Readonly<Record<string, readonly number[]>>;

/** The usual pins. An SPI bus has three for data and clock, and then its chip selects. */
const BUSES: Pins = {
  i2c0: [0, 1],
  i2c1: [2, 3],
  i2c3: [4, 5],
  i2c4: [8, 9],
  i2c5: [12, 13],
  i2c6: [22, 23],
  spi0: [9, 10, 11, 8, 7],
  spi1: [19, 20, 21, 18, 17, 16],
  spi3: [1, 2, 3, 0, 24],
  spi4: [5, 6, 7, 4, 25],
  spi5: [13, 14, 15, 12, 26],
  "w1-gpio": [4],
};
const ON_PI_5: Pins = { i2c2: [4, 5], i2c3: [6, 7], spi2: [1, 2, 3, 0, 24], spi3: [5, 6, 7, 4, 25] };
const BUS_OF_PARAMETER = new Map([
  ...["i2c", "i2c_arm", "i2c1"].map((name) => [name, "i2c1"] as const),
  ...["i2c_vc", "i2c0"].map((name) => [name, "i2c0"] as const),
  ["spi", "spi0"],
]);

interface Claim {
  readonly entry: ConfigEntry;
  readonly gpios: readonly number[];
}

/** A sentence for each line of config.txt that takes a pin from a UART line which this text names. */
export function pinConflicts(text: string, soc: Soc, config: Config): string[] {
  const claims = claimsIn(config, soc);
  const named = [...text.matchAll(/((?:dtoverlay|dtparam|enable_uart)=[\w=-]+)(,ctsrts|,rs485\b)?/g)];
  return soc.uarts.flatMap(({ turnOn, takeHeader, routes: [route] }) => {
    const lines = named.filter(([, line = ""]) => turnOn.includes(line) || takeHeader?.add === line);
    if (route === undefined || lines.length === 0) return [];
    const needed = [route.tx, route.rx, ...(lines.some((line) => line[2]) ? [route.cts, route.rts] : [])];
    return claims.flatMap(({ entry, gpios }) => {
      const shared = needed.filter((gpio) => gpios.includes(gpio));
      if (shared.length === 0) return [];
      const pins = either(shared.map(String)).replace(" or ", " and ");
      return `${quoted(entry)} at ${placeOf(entry)} also uses GPIO ${pins}: remove it, or use another UART.`;
    });
  });
}

function claimsIn({ entries }: Config, soc: Soc): Claim[] {
  const buses = new Map(Object.entries({ ...BUSES, ...(soc.compatible === "brcm,bcm2712" && ON_PI_5) }));
  const byParameter = new Map<string, Claim>();
  const byOverlay = new Map<string, Claim>();
  for (const entry of entries.filter(({ excludedBy }) => excludedBy === undefined)) {
    const settings = entry.value.split(",").map((setting) => setting.trim().split("="));
    for (const [name = "", value = "on"] of entry.key === "dtparam" ? settings : []) {
      const bus = BUS_OF_PARAMETER.get(name) ?? "";
      const gpios = /^(?:on|true|yes|y|1)$/.test(value) ? buses.get(bus) : undefined;
      byParameter.set(bus, { entry, gpios: gpios ?? [] });
    }
    const [, bus = "", selects] = /^(.*?)(?:-(\d)cs)?(?:-pi5)?$/.exec(overlayOf(entry) ?? "") ?? [];
    const gpios = buses.get(bus)?.slice(0, selects ? 3 + Number(selects) : undefined);
    if (gpios === undefined) continue;
    for (const [name = "", value] of settings) {
      const pair = /^pins_(\d+)_(\d+)$/.exec(name);
      const select = /^cs(\d)_pin$/.exec(name);
      if (pair) gpios.splice(0, 2, Number(pair[1]), Number(pair[2]));
      if (select) gpios[3 + Number(select[1])] = Number(value);
      if (name === "gpiopin") gpios[0] = Number(value);
    }
    // There can be several 1-Wire buses.
    byOverlay.set(bus === "w1-gpio" ? `${bus} ${gpios}` : bus, { entry, gpios });
  }
  // An overlay moves the pins of a bus that a parameter has turned on.
  return [...new Map([...byParameter, ...byOverlay]).values()];
}
