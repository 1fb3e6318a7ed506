import { expect, test } from "bun:test";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, runScript } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { scratchFolder } from "../../support/scratch.js";

const FLEET = join(ROOT, "examples/fleet");

// In the agent's own process, where its selectors find the virtual devices.
const SITE = `
  import { virtualDevice } from "bun-termios/testing";
  import { withCrc } from "./examples/crc16.ts";
  import { until } from "./test/support/wait.ts";
  const records = [];
  console.log = (line) => records.push(JSON.parse(line));
  const last = (key) => records.findLast((record) => key in record);

  const bus = virtualDevice({ usb: "0403:6001" });
  for (const unit of [3, 4]) bus.reply(withCrc([unit, 3, 0, 0, 0, 1]), withCrc([unit, 3, 2, 1, unit]));
  const gps = virtualDevice({ usb: "1546:01a8" });
  const modem = virtualDevice({ usb: "2c7c:0125", interface: 2 })
    .reply("ATE0\\r", "OK\\r\\n")
    .reply("AT+CSQ\\r", "+CSQ: 21,99\\r\\n\\r\\nOK\\r\\n");
  const scanners = [virtualDevice({ usb: "05e0:1200" }), virtualDevice({ usb: "05e0:1200" })];
  Bun.argv[2] = process.env.FILE;
  await import("./examples/fleet/fleet.ts");

  await gps.write("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\\r\\n");
  for (const [index, scanner] of scanners.entries()) await scanner.write(index + "\\r");
  const codes = () => scanners.map(({ path }) => records.find(({ from }) => from === path)?.code);
  const values = () => [3, 4].map((unit) => records.find((record) => record.unit === unit && record.value)?.value);
  await until(() => last("fix") && last("modem") && [...codes(), ...values()].every(Boolean));
  modem.replug();
  await until(() => String(modem.received).match(/ATE0/g).length >= 2);
  const health = await (await fetch(last("health").health)).json();
  const result = { ...last("health"), ...last("fix"), ...last("modem"), codes: codes(), values: values() };
  await Bun.write(Bun.stdout, JSON.stringify({ ...result, status: health }));
  process.kill(process.pid, "SIGTERM");`;

test("the fleet agent serves five devices from its own file and a site's drop-in", async () => {
  using machine = fixtureTree();
  using folder = scratchFolder();
  const FILE = join(folder.path, "ports.toml");
  cpSync(join(FLEET, "ports.toml"), FILE);
  mkdirSync(join(folder.path, "ports.d"));
  // A pty has no parity, and this GPS speaks only once.
  const site = `
    app = { healthPort = 0, interval = 20 }
    ports.meters = { parity = "none", app = { units = [3, 4] } }
    ports.gps.reconnect = false`;
  writeFileSync(join(folder.path, "ports.d/site.toml"), site);
  const env = { ...machine.env, FILE, NO_PROXY: "127.0.0.1" };
  const { stdout, stderr, exitCode } = await runScript(SITE, { env, timeout: 28_000, killSignal: "SIGKILL" });
  expect({ stderr, exitCode }).toEqual({ stderr: "", exitCode: 0 });
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({
    health: expect.stringContaining("//127.0.0.1:"),
    fix: { time: "12:35:19", satellites: 8 },
    modem: "+CSQ: 21,99",
    codes: ["0", "1"],
    values: [259, 260],
  });
  expect(result.status.map(({ name }) => name)).toEqual(["meters", "gps", "modem", "scanner", "scanner"]);
  expect(result.status[2].restarts).toBeGreaterThan(0);
  expect(result.status[3]).toMatchObject({ state: "running", stats: { received: 2 } });
});

test("it has fewer than 50 lines", () => {
  expect(readFileSync(join(FLEET, "fleet.ts"), "utf8").trimEnd().split("\n").length).toBeLessThan(50);
});
