import { expect, test } from "bun:test";
import { describeCharacters, flagsOf } from "../../../../src/cli/describe/termios.js";
import { abi } from "../../../../src/sys/target.js";
import { stty, workbench } from "../rig.js";

test("it tells what stty set, in words and flags, and changes nothing", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  await stty(path, "19200", "cstopb", "crtscts", "-icanon", "tab3", "min", "5", "intr", "^A");
  const before = await stty(path, "-g");
  const { stdout } = await bench.run(["show", path]);
  for (const text of ["19200 8N2", "2 stop bits", "RTS/CTS", "echoes input", "TAB3", "VMIN=5", "VINTR=^A"])
    expect(stdout).toContain(text);
  expect(stdout).not.toContain("ICANON");
  expect((await bench.run(["show", "--stty", path])).stdout).toBe(`${before}\n`);
  expect((await bench.json(["show", path])).value).toMatchObject({
    path,
    stty: before,
    settings: { baudRate: 19_200, stopBits: 2, flowControl: "hardware" },
    flags: { cflag: ["CS8", "CSTOPB", "CREAD", "CRTSCTS"] },
  });
  expect(await stty(path, "-g")).toBe(before);
});

test("it names the adapter, its holder, and the difference from the profile", async () => {
  await using bench = workbench();
  const { path } = bench.machine.usb({ serial: "FT1", node: bench.pty().path });
  // Above any real pid, so that it is never the command's own.
  bench.machine.process({ pid: 5_004_242, name: "gpsd", holds: [path] });
  bench.write(
    "ports.toml",
    '[ports.gps]\ndevice = { usb = "0403:6001" }\nbaudRate = 9600\nlineErrors = "fail"',
  );
  const { stdout } = await bench.run(["show", "gps"]);
  for (const text of ["serial FT1", "gpsd", "5004242", "38400 -> 9600"]) expect(stdout).toContain(text);
  await bench.run(["apply"]);
  expect((await bench.run(["show", "gps"])).stdout).toContain("set as its profile says");
});

test("--stty warns that it has no room for a custom rate", async () => {
  await using bench = workbench();
  const { path } = bench.pty();
  await bench.run(["apply", path, "-b", "250000"]);
  expect((await bench.run(["show", "--stty", path])).stderr).toContain("250000");
});

test("every flag and control character of the C headers has a name", () => {
  const termios = { iflag: -1, oflag: -1, cflag: -1, lflag: -1, cc: new Array(32).fill(1) };
  for (const [word, names] of Object.entries(flagsOf(termios)))
    expect(names).toEqual(expect.arrayContaining(Object.keys(abi[word])));
  for (const name of Object.keys(abi.cc)) expect(describeCharacters(termios)).toContain(`${name}=`);
});
