import { expect, test } from "bun:test";
import { checkState, checkTraffic } from "../../../../src/cli/target/listen-for-faults.js";
import { stty, workbench } from "../rig.js";

const codes = (findings) => [...findings].map(({ code }) => code);

test("with no target it covers the ports and the profiles, each fact once, the worst first", async () => {
  await using bench = workbench();
  bench.machine.raspberryPi("3", { console: true });
  bench.write("ports.toml", '[ports.meter]\ndevice = { uart = "header" }\nmode = "19200 8E1"');
  const { value, exitCode } = await bench.json(["doctor"]);
  expect(exitCode).toBe(1);
  expect(value).toMatchObject({ ok: false, board: expect.stringContaining("Pi 3") });
  expect(value.findings[0]).toMatchObject({
    code: "unsupported-setting",
    severity: "error",
    profile: "meter",
  });
  expect(codes(value.findings).filter((code) => code === "kernel-console")).toHaveLength(1);
  expect((await bench.run(["doctor"])).stdout).toMatch(
    /^error: meter: .*parity even.*\n {2}fix: .*disable-bt/m,
  );
});

test("it names a real holder, and holds flags against the port", async () => {
  await using bench = workbench();
  const { path, slave } = bench.pty();
  expect(await bench.run(["doctor", path])).toMatchObject({
    stdout: expect.stringContaining("No problems"),
    exitCode: 0,
  });
  const { pid } = bench.adopt(Bun.spawn(["sleep", "600"], { stdin: slave }));
  bench.machine.realProcess(pid);
  const { value } = await bench.json(["doctor", path, "--mode", "7E1"]);
  expect(codes(value.findings)).toEqual(["in-use", "unsupported-setting"]);
  expect(value.findings[0].message).toContain(String(pid));
});

test("a broken profile file is a finding", async () => {
  await using bench = workbench();
  bench.write("ports.toml", "[ports");
  expect(codes((await bench.json(["doctor"])).value.findings)).toEqual(["invalid-profile", "no-ports"]);
});

test("only --listen opens the port", async () => {
  await using bench = workbench();
  // This node is a plain file, which only an open shows to be no terminal.
  const { path } = bench.machine.usb();
  expect((await bench.json(["doctor", path])).value.findings).toEqual([]);
  expect(codes((await bench.json(["doctor", path, "-l", "1ms"])).value.findings)).toEqual(["cannot-open"]);
  expect(codes((await bench.json(["doctor", "./absent", "-l", "1ms"])).value.findings)).toEqual([
    "no-device",
  ]);
});

test("--listen tells how the port is set, and changes nothing", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  bench.write("ports.toml", `[ports.gps]\ndevice = "${path}"\nbaudRate = 9600`);
  const before = await stty(path, "-g");
  const { value } = await bench.json(["doctor", "gps", "--listen", "1ms"]);
  expect(codes(value.findings)).toEqual(["settings-differ", "not-raw", "not-listened"]);
  expect(await stty(path, "-g")).toBe(before);
});

// A pty has no counters or modem lines, so these check states as a UART would give them.
const state = (counters = {}, rest = {}) => ({
  path: "/dev/x",
  settings: { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1, flowControl: "hardware" },
  termios: { iflag: 0, oflag: 0, lflag: 0 },
  counters: {
    received: 0,
    overruns: 5,
    bufferOverruns: 5,
    framingErrors: 5,
    parityErrors: 5,
    breaks: 5,
    ...counters,
  },
  ...rest,
});

test.each([
  [{ received: 9 }, undefined, "no-line-errors"],
  [{}, undefined, "silent"],
  [{}, { driver: "cdc_acm", usb: {} }, "no-line-errors"],
  [{ overruns: 6 }, undefined, "overruns"],
  [{ bufferOverruns: 6 }, undefined, "buffer-overruns"],
  [{ framingErrors: 6 }, undefined, "framing-errors"],
  [{ parityErrors: 6 }, undefined, "parity-errors"],
  [{ breaks: 6 }, undefined, "breaks"],
])("counters that go to %j on %j mean %s", (after, port, code) => {
  expect(codes(checkTraffic(state(), state(after), 1000, port))).toEqual([code]);
});

test("a counter that wraps has risen by a little", () => {
  const [finding] = checkTraffic(state({ overruns: 2 ** 31 - 1 }), state({ overruns: -(2 ** 31) + 1 }), 3000);
  expect(finding.message).toStartWith("In 3 s at 9600 8N1, /dev/x had 2 overruns");
});

test("hardware flow control without CTS is found", () => {
  expect(codes(checkState(state({}, { signals: { cts: false } })))).toEqual(["cts-off"]);
  expect(codes(checkState(state({}, { signals: { cts: true } })))).toEqual([]);
});

test("--listen leaves Bluetooth's UART alone", async () => {
  await using bench = workbench();
  bench.machine.raspberryPi("4", { hciattach: true, nodes: { ttyAMA0: bench.pty().path } });
  const { value } = await bench.json(["doctor", bench.machine.path("/dev/ttyAMA0"), "--listen", "1ms"]);
  expect(codes(value.findings).filter((code) => code !== "in-use")).toEqual(["bluetooth-uart"]);
});

test("a fix is printed once, under all the faults that it cures", async () => {
  await using bench = workbench();
  bench.machine.raspberryPi("4");
  const profile = (mode) => ({ device: { uart: "header" }, mode });
  const ports = { meter: profile("19200 8E1"), valve: profile("9600 8N2") };
  bench.write("ports.json", JSON.stringify({ ports }));
  const heads = async (...args) =>
    (await bench.run(["doctor", ...args])).stdout.match(/^(\w+: \w+:|info:|\s+fix: (To put the PL011)?)/gm);
  expect(await heads("meter")).toEqual(["error: meter:", "  fix: To put the PL011"]);
  expect(await heads()).toEqual(["error: meter:", "error: valve:", "  fix: To put the PL011"]);
});
