// The command as one compiled file.
import { expect, test } from "bun:test";
import { join } from "node:path";
import { MAIN, stty, workbench } from "../../suite/cli/rig.js";
import { BUN, run } from "../../support/bun.js";
import { scratchFolder } from "../../support/scratch.js";

test("every command works in a compiled binary", async () => {
  using folder = scratchFolder();
  const binary = join(folder.path, "bun-termios");
  const build = await run(
    [BUN, "build", "--compile", "--bytecode", "--format=esm", MAIN, "--outfile", binary],
    { cwd: folder.path },
  );
  expect(build).toMatchObject({ exitCode: 0 });
  await using bench = workbench([binary]);
  const device = bench.pty();
  bench.machine.usb({ product: "Meter", node: device.path });
  for (const line of [
    "--version",
    "--help",
    "schema",
    "init",
    "check",
    "list",
    "doctor",
    "apply",
    "show meter",
    "udev --help",
    "loopback --help",
    "completion zsh",
    "__complete show m",
  ])
    expect({ line, ...(await bench.run(line.split(" "))) }).toMatchObject({ line, stderr: "", exitCode: 0 });
  expect(await stty(device.path, "speed")).toBe("115200");
  const traced = await bench.run(["apply"], { env: { ...bench.env, BUN_TERMIOS_TRACE: "1" } });
  expect(traced.stderr).toMatch(/^[\d:.]+ \S+ open 115200 8N1 .*\n.* close\n$/);

  const user = await bench.onTerminal(["monitor", "meter"]);
  await user.shows("lists the commands");
  await user.type("ping");
  expect(await device.receiveText(4)).toBe("ping");
  await device.send("pong");
  await user.shows("pong");
  await user.type("\x14!printf sx\r");
  expect(await device.receiveText(2)).toBe("sx");
  await user.type("\x14q");
  expect(await user.child.exited).toBe(0);
  expect(await user.isRestored()).toBe(true);
});
