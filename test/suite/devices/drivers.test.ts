// The table of drivers, through `diagnose` on made-up machines. test/board holds it against the drivers themselves.
import { expect, test } from "bun:test";
import { diagnose } from "bun-termios";
import { driverFor } from "../../../src/devices/drivers/index.js";
import { DRIVERS, OTHER_UART } from "../../../src/devices/drivers/table.js";
import { fixtureTree } from "../../support/fixture-tree.js";

async function findingsOn(path, settings) {
  const findings = (await diagnose(path, settings)).filter(({ code }) => code.endsWith("-setting"));
  return findings.map(({ severity, message }) => `${severity}: ${message.replace(path, "PORT")}`).join("\n");
}

test("no name leads to two drivers", () => {
  const names = [...DRIVERS, OTHER_UART].flatMap(({ names, ttys }) => [...names, ...ttys]);
  expect(names).toEqual([...new Set(names)]);
});

test.each([
  ["5.15.0-91-generic", /^error: PORT cannot do flowControl hardware/],
  ["6.9.12+rpt-rpi-v8", /^error/],
  ["6.14.0-rc1", /^info: Nothing can confirm flowControl/],
  ["7.0.1", /^info/],
])("a CH340's hardware flow control on Linux %s", async (release, expected) => {
  using machine = fixtureTree();
  const { path } = machine.usb({ id: "1a86:7523", driver: "ch341-uart" });
  machine.write("/proc/sys/kernel/osrelease", `${release}\n`);
  expect(await findingsOn(path, { flowControl: "hardware" })).toMatch(expected);
});

test.each([
  ["5.10.160-rockchip", /^info: Nothing can confirm flowControl/],
  ["5.15.0", /^$/],
])("a CP210x's software flow control on Linux %s", async (release, expected) => {
  using machine = fixtureTree();
  const { path } = machine.usb({ driver: "cp210x" });
  machine.write("/proc/sys/kernel/osrelease", `${release}\n`);
  expect(await findingsOn(path, { flowControl: "software" })).toMatch(expected);
});

test.each([
  ["ch341-uart", { baudRate: 921_600 }, /^$/],
  ["ch341-uart", { baudRate: 1_152_000 }, /^error.* runs at 1200000\.$/],
  ["ch341-uart", { baudRate: 1_152_000, strict: false }, /^warning/],
  ["ch341-uart", { parity: "even" }, /^info.* parity .*\ninfo.* lineErrors /],
  ["ch341-uart", { parity: "even", lineErrors: "ignore" }, /^info.* parity [^\n]*$/],
  ["ftdi_sio", { baudRate: 2_500_000 }, /^info.* others run at 2400000\.$/],
  ["ftdi_sio", { baudRate: 1_843_200 }, /^info.* their maker does not allow\.$/],
  ["ftdi_sio", { baudRate: 2_000_000 }, /^$/],
  ["ftdi_sio", { baudRate: 50 }, /^error/],
  ["xr_serial", { parity: "even" }, /^info.* lineErrors .* every byte as good\.$/],
  ["option1", {}, /^$/],
  ["option1", { baudRate: 115_200, stopBits: 2 }, /^info: Nothing can confirm baudRate, stopBits on/],
  ["a_new_driver", { baudRate: 1234, flowControl: "software" }, /^info.*\ninfo[^\n]*$/],
])("an adapter on %s with %j", async (driver, settings, expected) => {
  using machine = fixtureTree();
  expect(await findingsOn(machine.usb({ driver }).path, settings)).toMatch(expected);
});

test.each([
  ["serial8250", 1_843_200, { baudRate: 100_000 }, /^error.* runs at 115200\.$/],
  ["dw-apb-uart", 24e6, { baudRate: 115_200 }, /^$/],
  ["dw-apb-uart", 24e6, { baudRate: 921_600 }, /^info.* others run at 750000\.$/],
  ["dw-apb-uart", 24e6, { baudRate: 3_000_000 }, /^$/],
  ["imx-uart", 80e6, { parity: "mark", lineErrors: "ignore" }, /^error.* only even and odd parity\.$/],
  ["imx-uart", 80e6, { parity: "even" }, /^info.* lineErrors .* which byte it was\.$/],
  ["bcm2835-aux-uart", 500e6, { lineErrors: "fail" }, /^info.* lineErrors .* every byte as good\.$/],
  ["meson_uart", 24e6, { baudRate: 921_600 }, /^info.* others run at 888889\.$/],
  ["sc16is7xx", 14_745_600, { baudRate: 250_000 }, /^error.* runs at 307200\.$/],
  ["sc16is7xx_spi", 14_745_600, { baudRate: 250_000 }, /^error.* runs at 307200\.$/],
  ["bcm2835-aux-uart", 500e6, { flowControl: "hardware" }, /^info.* flowControl .* Use a PL011\.$/],
  ["bcm2835-aux-uart", 500e6, { flowControl: "software" }, /^$/],
  ["meson_uart", 24e6, { parity: "even" }, /^info.* lineErrors .* not overruns in the chip\.$/],
  ["serial-tegra", 408e6, { parity: "even" }, /^info: Nothing can confirm lineErrors on .* extra 0 byte.*$/],
  ["omap8250", 48e6, { baudRate: 921_600, parity: "mark" }, /^$/],
  ["omap8250", 48e6, { baudRate: 2_000_000 }, /^error.* runs at 1846154\.$/],
  ["fsl-lpuart", 24e6, { baudRate: 921_600, parity: "even" }, /^$/],
  ["fsl-lpuart", 24e6, { baudRate: 1_450_000 }, /^error.* runs at 1411765\.$/],
  ["fsl-lpuart", 24e6, { parity: "mark" }, /^info.* parity .* ninth data bit.*$/],
  ["stm32-usart", 64e6, { baudRate: 921_600, parity: "even" }, /^$/],
  ["stm32-usart", 64e6, { baudRate: 3_900_000 }, /^error.* runs at 4000000\.$/],
  ["stm32-usart", 64e6, { parity: "space" }, /^error.* only even and odd parity\.$/],
  ["stm32-usart", 64e6, { flowControl: "hardware" }, /^info.* uart-has-rtscts\.$/],
  ["max310x", 3_686_400, { baudRate: 100_000 }, /^error.* runs at 102400\.$/],
  ["max310x", 3_686_400, { baudRate: 115_200, parity: "odd" }, /^$/],
  ["a-new-uart", 24e6, { baudRate: 9600, parity: "none" }, /^info: Nothing can confirm baudRate on/],
])("a UART on %s at %d Hz with %j", async (driver, clock, settings, expected) => {
  using machine = fixtureTree();
  expect(await findingsOn(machine.uart({ name: "ttyXX0", driver, clock }).path, settings)).toMatch(expected);
});

const rowOf = (driver, name, dma = false) =>
  driverFor({ driver, name, isUart: () => true, hasDma: () => dma, kernel: () => "6.12.0" });

test("a renamed driver is found by its port's name, unless another driver is known to share that", () => {
  const names = ["ttyAMA10", "ttymxc1", "ttyLP0", "ttySTM2", "ttyTHS1", "ttyAML6", "ttySC0", "ttyMAX3"];
  expect(names.map((name) => rowOf("renamed", name).title)).toEqual([
    ...["PL011", "i.MX", "NXP LPUART", "STM32", "Tegra", "Amlogic", "SC16IS7xx", "MAX310x"],
  ]);
  expect(rowOf("sh-sci", "ttySC0").title).toBe("Any other UART");
});

test("a PL011 needs the overflow buffer and a timed drain only with DMA", () => {
  expect(rowOf("uart-pl011", "ttyAMA0")).toMatchObject({ unread: "kept", drains: true });
  expect(rowOf("uart-pl011", "ttyAMA0", true)).toMatchObject({
    unread: "kept by flow control",
    drains: false,
  });
});

test("DMA is read from the device tree", async () => {
  using machine = fixtureTree();
  const { path } = machine.uart({ name: "ttyLP1", driver: "fsl-lpuart", treeNode: "/soc/serial@44390000" });
  expect(await findingsOn(path, { parity: "even" })).toBe("");
  machine.treeNode("/soc/serial@44390000", { "dma-names": ["rx", "tx"] });
  expect(await findingsOn(path, { parity: "even" })).toMatch(/^info.* lineErrors .* which byte it was\.$/);
});
