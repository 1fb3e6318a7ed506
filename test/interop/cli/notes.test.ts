// What the command says when all is not quite well.
import { expect, test } from "bun:test";
import { stty, workbench } from "../../suite/cli/rig.js";

test("apply fails on its own terminal, where Bun would undo it, and works there in a pipe", async () => {
  await using bench = workbench();
  const { slave, path } = bench.pty();
  const undone = bench.start(["apply", path, "-b", "300"], { stdout: slave });
  expect(await undone.ended()).toBe(1);
  expect(undone.errors()).toContain("own terminal");
  expect(await bench.start(["apply", path, "-b", "300"], { stdin: slave }).ended()).toBe(0);
  expect(await stty(path, "speed")).toBe("300");
});

test.each([
  ["the target", "/dev/tty", ""],
  ["the output", "$PORT", "< /dev/null > /dev/tty"],
])("apply knows its own terminal when %s is /dev/tty", async (_, target, redirection) => {
  await using bench = workbench();
  const { slave, path } = bench.pty();
  const shell = ["setsid", "--wait", "--ctty", "sh", "-c", `"$@" ${target} ${redirection}`, "sh"];
  const options = { stdin: slave, stdout: slave, env: { ...bench.env, PORT: path } };
  const command = bench.start(["apply", "-b", "300"], options, shell);
  expect(await command.ended()).toBe(1);
  expect(command.errors()).toContain("own terminal");
});

test("a profile file's warnings are told once, and are no failure", async () => {
  await using bench = workbench();
  bench.write("ports.toml", '[ports.a]\ndevice = "dev/ttyUSB0"\nbaudRate = 9600');
  expect(await bench.run(["check"])).toEqual({
    stdout: expect.stringMatching(
      /ports.toml:2: warning: ports.a.device: .*\n.*1 warning and 1 profile: a\n$/,
    ),
    stderr: "",
    exitCode: 0,
  });
  expect((await bench.json(["check"])).value.warnings).toMatchObject([{ line: 2 }]);
  bench.write("two.toml", `${await bench.read("ports.toml")}\n[ports.b]\nextends = "a"\ndevice = "/nowhere"`);
  for (const line of ["list", "udev a b", "apply a b"]) {
    const { stderr } = await bench.run([...line.split(" "), "-c", "two.toml"]);
    expect(stderr.match(/^warning: .*\n.*ports.a.device/gm), line).toHaveLength(1);
  }
});

test("check does not pass off its limit as the number of problems", async () => {
  await using bench = workbench();
  const keys = Array.from({ length: 1500 }, (_, index) => `k${index} = 1`);
  bench.write("ports.toml", `[ports.a]\n${keys.join("\n")}`);
  expect((await bench.run(["check"])).stderr).toContain("has more than 1000 problems");
});

test("a typo does not lead to the kernel's console", async () => {
  await using bench = workbench();
  const { path } = bench.machine.uart({ console: true });
  expect((await bench.run(["show", "ttys0"])).stderr).not.toContain("Did you mean");
  expect((await bench.run(["show", "ttyS0"])).stderr).toContain(`Did you mean ${path}?`);
});
