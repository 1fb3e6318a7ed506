import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { virtualDevice } from "bun-termios/testing";
import { version } from "../../package.json" with { type: "json" };
import { BUN, ROOT, run } from "../support/bun.js";
import { scratchFolder } from "../support/scratch.js";

test("a compiled binary records, and gives the same output on the replay", async () => {
  using folder = scratchFolder();
  const [source, binary, file] = ["agent.ts", "agent", "site.jsonl"].map((name) => join(folder.path, name));
  writeFileSync(
    source,
    `import { SerialPort } from "${ROOT}/src/index.js";
    await using port = await SerialPort.open(Bun.argv[2], { baudRate: 9600 });
    for (const command of ["ATI", "AT+CSQ"]) {
      await port.write(command + "\\r");
      console.log(await port.readLine({ timeout: 60_000 }));
    }`,
  );
  const build = await run([BUN, "build", "--compile", source, "--outfile", binary], { cwd: folder.path });
  expect(build).toMatchObject({ exitCode: 0 });

  const expected = { stdout: "EC25\n+CSQ: 21,0\n", stderr: "", exitCode: 0 };
  await using modem = virtualDevice({ baudRate: 9600 })
    .reply("ATI\r", "EC25\n")
    .reply("AT+CSQ\r", "+CSQ: 21,0\n");
  const env = { ...process.env, BUN_TERMIOS_RECORD: file };
  expect(await run([binary, modem.path], { env })).toEqual(expected);
  expect(JSON.parse(readFileSync(file, "utf8").split("\n")[0]).library).toBe(version);

  await using device = virtualDevice();
  const [again] = await Promise.all([run([binary, device.path]), device.replay(file, { timeout: 60_000 })]);
  expect(again).toEqual(expected);
});
