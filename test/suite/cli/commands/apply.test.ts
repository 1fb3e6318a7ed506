import { expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { stty, workbench } from "../rig.js";

const profile = (name, path, rest = "baudRate = 9600") => `[ports.${name}]\ndevice = "${path}"\n${rest}\n`;
const flagsOn = async (path) => (await stty(path, "-a")).split(/[\s;]+/);

test("settings outlast the command, even under restoreOnClose, and flags win over the profile", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  bench.write(
    "ports.toml",
    profile("gps", path, 'mode = "9600 8N2"\nrestoreOnClose = true\nreconnect = true'),
  );
  const result = await bench.run(["apply", "gps", "-b", "4800", "--set", "termios.ICRNL=true"]);
  expect(result).toMatchObject({ stdout: `gps (${path}): 4800 8N2\n`, exitCode: 0 });
  expect(result.stderr).toContain("restoreOnClose is ignored");
  expect(await flagsOn(path)).toEqual(
    expect.arrayContaining(["4800", "cstopb", "icrnl", "-echo", "-icanon"]),
  );
});

test("a profile that fails is left as it was, and the rest are applied", async () => {
  await using bench = workbench();
  const [refusing, busy, good] = [bench.pty(), bench.pty(), bench.pty()];
  await using _ = await SerialPort.open(busy.path, { baudRate: 300 });
  const before = await stty(refusing.path, "-g");
  const file = [
    profile("refusing", refusing.path, 'mode = "9600 8E1"'),
    profile("absent", "./absent", "baudRate = 9600\nreconnect = { waitForDevice = true }"),
    profile("busy", busy.path),
    "[ports.base]\nbaudRate = 1\n",
    profile("good", good.path),
  ];
  bench.write("ports.toml", file.join(""));
  expect(await bench.json(["apply"])).toMatchObject({
    exitCode: 1,
    value: [
      {
        profile: "refusing",
        ok: false,
        error: { code: "ERR_SETTINGS_REFUSED", refused: [{ setting: "parity" }] },
      },
      { profile: "absent", ok: false, error: { code: "ENOENT" } },
      { profile: "busy", ok: false, error: { code: "EBUSY" } },
      { profile: "good", ok: true, path: good.path, settings: { baudRate: 9600 } },
    ],
  });
  expect(await stty(refusing.path, "-g")).toBe(before);
  expect(await stty(good.path, "speed")).toBe("9600");
});

test("a misspelt name changes nothing, and a second profile does not undo the first", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  bench.write("ports.toml", profile("slow", path) + profile("fast", path, "baudRate = 115200"));
  expect((await bench.run(["apply", "slow", "fats"])).exitCode).toBe(2);
  expect(await stty(path, "speed")).toBe("38400");
  expect(await bench.run(["apply"])).toMatchObject({
    stderr: expect.stringContaining("port of slow"),
    exitCode: 1,
  });
  expect(await stty(path, "speed")).toBe("9600");
});

test("--dry-run shows the difference, makes none, and foresees a refusal", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  const before = await stty(path, "-g");
  const { stdout } = await bench.run(["apply", "-n", path, "-b", "9600"]);
  expect(stdout).toMatch(/baudRate +38400 -> 9600/);
  expect(stdout).toMatch(/turn off .* ECHO /);
  for (const unsupported of ["parity=even", "rs485=true"])
    expect((await bench.run(["apply", "-n", path, "-b", "9600", "-s", unsupported])).exitCode).toBe(1);
  expect(await stty(path, "-g")).toBe(before);
  await bench.run(["apply", path, "-b", "9600"]);
  expect((await bench.run(["apply", "-n", path, "-b", "9600"])).stdout).toBe(`${path}: nothing to change\n`);
});

test("it leaves no marks for other readers, and says what was refused or cannot last", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  expect((await bench.run(["apply", path, "-m", "9600 8E1"])).stderr).toContain("--set strict=false");
  const { stderr, exitCode } = await bench.run([
    "apply",
    path,
    "-m",
    "9600 8E1",
    "-s",
    "strict=false",
    "-s",
    "dtr=true",
  ]);
  expect(exitCode).toBe(0);
  expect(stderr).toContain("refused parity");
  expect(stderr).toContain("DTR cannot be made to last");
  expect(await flagsOn(path)).toEqual(expect.arrayContaining(["-parmrk", "inpck"]));
});

test("--wait waits for a device, and gives up in the end", async () => {
  await using bench = workbench();
  bench.write("ports.toml", '[ports.meter]\ndevice = { usb = "0403:6001" }\nbaudRate = 9600');
  expect((await bench.run(["apply", "--wait", "50ms"])).exitCode).toBe(1);
  const command = bench.start(["apply", "--wait", "forever"]);
  await command.says("Waiting for meter");
  const { path } = bench.pty();
  bench.machine.usb({ node: path });
  expect(await command.ended()).toBe(0);
  expect(await stty(path, "speed")).toBe("9600");
});
