import { expect, test } from "bun:test";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { virtualDevice } from "bun-termios/testing";
import { BUN, run } from "../support/bun.js";
import { project } from "./serialport-project.js";

const files = {
  "bunfig.toml": 'preload = ["bun-termios/register"]\n',
  "app.ts": `
    import { once } from "node:events";
    import * as current from "serialport";
    for (const { SerialPort, ReadlineParser } of [current, require("serialport-10")]) {
      const port = new SerialPort({ path: process.argv[2], baudRate: 9600 });
      port.write("ping\\n");
      console.log(...(await once(port.pipe(new ReadlineParser()), "data")));
      await new Promise((closed) => port.close(closed));
    }`,
  "build.ts": `
    import { plugin } from "bun-termios/serialport";
    const { metafile } = await Bun.build({
      entrypoints: ["app.ts"],
      bytecode: true,
      format: "esm",
      compile: { outfile: "app", autoloadBunfig: false },
      plugins: [plugin],
      minify: true,
      metafile: true,
    });
    console.log(Object.keys(metafile.inputs).join("\\n"));`,
};

test("a project runs by its bunfig.toml, and compiles to a binary with no addon inside", async () => {
  await using device = virtualDevice();
  device.reply("ping\n", "pong\n");
  using app = project(["serialport", "serialport-10"], files);
  const here = { cwd: app.path };
  const answered = { stdout: "pong\npong\n", stderr: "", exitCode: 0 };
  expect(await run([BUN, "app.ts", device.path], here)).toEqual(answered);

  const build = await run([BUN, "build.ts"], here);
  expect(build.exitCode, build.stderr).toBe(0);
  expect(build.stdout).toContain("@serialport/stream/");
  expect(build.stdout).not.toMatch(/@serialport\/bindings-cpp|node-gyp-build|\.node$/m);
  // The message of one of the addon's argument checks.
  expect(readFileSync(join(app.path, "app")).includes("First argument must be an int")).toBe(false);

  rmSync(join(app.path, "node_modules"), { recursive: true });
  expect(await run([join(app.path, "app"), device.path], here)).toEqual(answered);
});
