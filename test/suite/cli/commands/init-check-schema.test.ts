import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { profilesSchema } from "bun-termios/profiles";
import { workbench } from "../rig.js";

test("check lists every problem with its line, and needs no device", async () => {
  await using bench = workbench();
  bench.write("bad.toml", '[ports.a]\ndevice = "/nowhere"\nbaudRate = 9600\nparity = "evn"\nstopbit = 1\n');
  bench.write("ports.yaml", "ports:\n  a:\n    device: /nowhere\n    mode: 9600 8N1\n");
  const { stdout, exitCode } = await bench.run(["check", "bad.toml"]);
  expect(stdout).toMatch(
    /bad\.toml:4: ports\.a\.parity: .*"even".*\n.*bad\.toml:5: ports\.a\.stopbit: .*stopBits/,
  );
  expect(exitCode).toBe(1);
  expect((await bench.json(["check", "bad.toml"])).value).toMatchObject({
    ok: false,
    problems: [{ line: 4 }, { line: 5 }],
  });
  expect(await bench.json(["check"])).toMatchObject({ value: { ok: true, profiles: ["a"] }, exitCode: 0 });
  expect(await bench.json(["check", "no.toml"])).toMatchObject({
    value: { error: { code: "ENOENT" } },
    exitCode: 1,
  });
});

test("schema prints the library's", async () => {
  await using bench = workbench();
  expect(JSON.parse((await bench.run(["schema"])).stdout)).toEqual(
    JSON.parse(JSON.stringify(profilesSchema)),
  );
});

test("init gives each port one profile that finds it, whatever its strings are", async () => {
  await using bench = workbench();
  const adapters = [
    { serial: 'a"b\\c', product: '"\n[ports.evil]\ndevice = "/etc/passwd"\x1b[2J\x7f' },
    { serial: Uint8Array.of(0xff, 0xfe, 1), product: "串口", id: "1111:0001" },
    { product: "Twin", id: "1a86:7523" },
    { product: "Twin", id: "1a86:7523" },
    { product: "Clone", id: "10c4:ea60", serial: "0001" },
    { product: "Clone", id: "10c4:ea60", serial: "0001" },
    { product: "Dual", id: "0403:6010", serial: "0123", location: "2-1" },
    { product: "Dual", id: "0403:6010", serial: "0123", location: "2-1", interface: 1 },
    { product: "Arduino", id: "2341:0043" },
    { product: "__proto__", id: "1111:0002" },
  ];
  for (const [index, adapter] of adapters.entries())
    bench.machine.usb({ name: `ttyUSB${index}`, location: `1-${index + 1}`, ...adapter });
  const { value } = await bench.json(["init"]);
  expect(await bench.json(["check"])).toMatchObject({ value: { profiles: value.profiles }, exitCode: 0 });
  const listed = (await bench.json(["list"])).value;
  expect(listed.map(({ profiles }) => profiles)).toEqual(value.profiles.map((name) => [name]));
  expect(listed).toHaveLength(adapters.length);
  expect(await bench.read("ports.toml")).not.toMatch(/[^\P{Cc}\n]|device = "\/.*ttyUSB/u);
});

test.each([
  ["3", { console: true, hciattach: true }, [], "kernel's console"],
  ["4", { overlays: ["disable-bt", "uart3"] }, ["header", "uart3"], 'uart = "header"'],
  ["4", { enableUart: false }, [], "enable_uart=1"],
])("init on a Pi %s with %j", async (model, options, profiles, text) => {
  await using bench = workbench();
  bench.machine.raspberryPi(model, options);
  await bench.run(["init"]);
  expect(await bench.read("ports.toml")).toContain(text);
  expect((await bench.json(["check"])).value).toMatchObject({ ok: true, profiles });
});

test("init never overwrites, follows no link, and puts no second profile file beside one", async () => {
  await using bench = workbench();
  bench.write("mine.toml", "mine");
  bench.write("ports.yaml", "mine");
  bench.machine.symlink("/home/link.toml", "elsewhere");
  for (const args of [["mine.toml"], ["link.toml"], []])
    expect((await bench.json(["init", ...args])).value.error.code).toBe("EEXIST");
  expect(await bench.read("mine.toml")).toBe("mine");
  expect(["elsewhere", "ports.toml"].filter((name) => existsSync(`${bench.cwd}/${name}`))).toEqual([]);
  expect((await bench.run(["init", "no/such.toml"])).stderr).toBe(
    "error: Cannot write no/such.toml: no such file or directory.\n",
  );
  expect((await bench.run(["init", "-"])).stdout).toContain("version = 1");
});
