// loopback on the real drivers, with modelled chips that pace their bytes.
import { expect, setDefaultTimeout, test } from "bun:test";
import { readFileSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { workbench } from "../../suite/cli/rig.js";
import { asShown, PASSING_LOOPBACK } from "../../support/command-page.js";
import { CH340, CP2102, damaged, FT232R, MODEM, OLD_CH340, plugIn } from "../support/adapters.js";
import { command } from "../support/command.js";
import { bestOf } from "../support/probes.js";

setDefaultTimeout(300_000);

const ALL_WIRES = { data: true, rtsCts: true, dtrDsr: true };
/** So that an emulated guest can keep the line full. */
const SLOWLY = ["--baud", "1200"];

/** The command times the bytes, so each further attempt gives it a longer stream. */
const measured = (check) => () =>
  bestOf(4, (attempt) => check(attempt > 0 ? ["--duration", `${10 * attempt}s`] : []));

async function loopback(chip, options, ...flags: string[]) {
  await using adapter = await plugIn(chip, options);
  const { stdout, exitCode } = await command("loopback", adapter.path, "--json", ...SLOWLY, ...flags);
  const report = JSON.parse(stdout);
  return { ...report, ...Object.fromEntries(report.checks.map((check) => [check.name, check])), exitCode };
}

test(
  "an FT232R with three jumpers gives what the manual shows",
  measured(async (longer) => {
    await using adapter = await plugIn(FT232R, { jumpers: ALL_WIRES });
    const { stdout } = await command("loopback", adapter.path, ...SLOWLY, ...longer);
    expect(stdout).toMatch(asShown(PASSING_LOOPBACK, { figures: true }));
  }),
);

test(
  "a CP2102 with three jumpers passes every check",
  measured(async (longer) => {
    const report = await loopback(CP2102, { jumpers: ALL_WIRES }, ...longer);
    expect(report.checks.filter(({ status }) => status !== "ok")).toEqual([]);
    expect(report["modem-lines"].measured).toEqual({ dtr: ["dsr"], rts: ["cts"] });
    expect(report["flow-control"].measured).toMatchObject({ kind: "RTS/CTS", leaked: 0 });
    expect(report).toMatchObject({ ok: true, exitCode: 0, port: { driver: CP2102.driver } });
  }),
);

test(
  "a chip that runs 5% fast fails by the clock alone",
  measured(async (longer) => {
    const report = await loopback(CH340, { jumpers: ALL_WIRES, rateFactor: 1.05 }, ...longer);
    expect(report).toMatchObject({ stream: { status: "ok" }, rate: { status: "failed" }, exitCode: 1 });
    expect(Math.abs(report.rate.measured.errorPercent - 5)).toBeLessThan(2);
    expect(report["flow-control"].status).toBe("skipped");
  }),
);

test(
  "an old CH340 that stays at 8N1 is found out",
  measured(async (longer) => {
    const { rate } = await loopback(OLD_CH340, { jumpers: { data: true } }, "-m", "8E2", ...longer);
    expect(rate.status).toBe("failed");
    expect(Math.abs(rate.measured.errorPercent - 20)).toBeLessThan(6);
  }),
);

test("XON/XOFF holds in an FTDI chip, which is not left stopped", async () => {
  await using adapter = await plugIn(FT232R, { jumpers: { data: true } });
  const { stdout } = await command("loopback", adapter.path, "-b", "9600", "-f", "software", "-d", "100ms");
  expect(stdout).toContain("XON/XOFF holds the output");
  await using port = await SerialPort.open(adapter.path, { baudRate: 9600, flowControl: "software" });
  await port.write("free\n");
  expect(await port.readLine({ timeout: 20_000 }), stdout).toEndWith("free");
});

test("with no CTS, hardware flow control is named as the cause", async () => {
  const { wire, exitCode } = await loopback(FT232R, { jumpers: { data: true } }, "-f", "hardware");
  expect(wire.cause).toContain("CTS is off");
  expect(exitCode).toBe(1);
});

test("the kernel's console is refused under both its names", async () => {
  const name = readFileSync("/sys/class/tty/console/active", "utf8").trim();
  for (const path of [`/dev/${name}`, "/dev/console"])
    expect((await command("loopback", path)).stderr).toContain("it is the kernel's console");
});

test("show and apply say what a modem cannot confirm", async () => {
  await using adapter = await plugIn(MODEM);
  expect((await command("apply", adapter.path, "-b", "115200")).stdout).toMatch(/\n {2}Unverified: baudRate/);
  expect((await command("show", adapter.path)).stdout).toContain("\nUnverified: baudRate");
});

test("monitor changes the chip's mode, pulses each line, and shows what came too early", async () => {
  await using adapter = await plugIn(FT232R, { greeting: "early\r\n" });
  await using bench = workbench();
  delete bench.env.BUN_TERMIOS_ROOT;
  const { type, shows } = await bench.onTerminal(["monitor", adapter.path]);
  await shows("lists the commands");
  await shows("early");
  await type("\x14m19200 7E1\r");
  await shows("Now at 19200 7E1");
  expect(await adapter.state()).toMatchObject({ dataBits: 7, parity: "even" });
  for (const line of ["rts", "dtr"]) {
    await type(`\x14p${line} 300ms\r`);
    await shows(`${line.toUpperCase()} was off for 300 ms`);
    const [down, up] = (await adapter.changes(line)).slice(-2);
    expect([down.value, up.value]).toEqual([false, true]);
    expect(up.at - down.at).toBeGreaterThan(295);
  }
  await adapter.send(damaged("x"), "after");
  await shows("parity error");
  await shows("after");
});
