// Runs on the host, which compiles the agent as its README says, and boots the guests.
import { afterAll, beforeAll, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Guest } from "../../../scripts/rig/guest.js";
import { arm64Bun, bunAndProject } from "../../../scripts/rig/image.js";
import { PI3, VIRT } from "../../../scripts/rig/machines.js";
import { BUN, ROOT, run } from "../../support/bun.js";
import { scratchFolder } from "../../support/scratch.js";

/** Runs the agent twice, each time until the host sends a line on the control channel. */
const SCRIPT = `
  find / -xdev -name bun -o -name node_modules
  exec 3</dev/rig-control
  for file in /etc/ports.toml ""; do
    serial-agent $file &
    read -r stop <&3
    kill -TERM $!
    wait $!
    echo "{ \\"exit\\": $? }"
  done`;

const folder = scratchFolder();
const binary = join(folder.path, "serial-agent");
afterAll(() => folder[Symbol.dispose]());

beforeAll(async () => {
  const cwd = join(ROOT, "examples/agent");
  const [, flags] = /^bun (build .*) --outfile/m.exec(readFileSync(join(cwd, "README.md"), "utf8"));
  const runtime = `--compile-executable-path=${await arm64Bun()}`;
  expect(await run([BUN, ...flags.split(" "), runtime, "--outfile", binary], { cwd })).toMatchObject({
    exitCode: 0,
  });
});

test("the agent, compiled for arm64, serves a Pi 3 that has no Bun, and stops cleanly on SIGTERM", async () => {
  using guest = new Guest();
  const lines = [];
  const ended = guest.run({
    machine: PI3,
    files: { "/usr/local/bin/serial-agent": binary, "/etc/ports.toml": join(import.meta.dir, "ports.toml") },
    command: SCRIPT,
    minutes: 2.5,
    onLine: (line) => line && lines.push(line),
  });
  ended.catch(() => {});

  /** The next lines of output, in the order of their ports' names. Any that is no JSON fails the test. */
  async function next(count: number) {
    while (lines.length < count && Bun.peek.status(ended) === "pending") await Bun.sleep(20);
    if (lines.length < count) await ended;
    const events = lines.splice(0, count).map((line) => JSON.parse(line));
    return events.sort((a, b) => a.port.localeCompare(b.port));
  }

  async function stop(...ports: string[]) {
    await guest.wire("control").send("stop\n");
    expect(await next(ports.length)).toMatchObject(ports.map((port) => ({ port, event: "close" })));
    expect(await next(1)).toEqual([{ exit: 0 }]);
  }

  expect(await next(2)).toMatchObject([
    { port: "meter", event: "open", path: "/dev/ttyAMA0" },
    { port: "sensor", event: "open", path: "/dev/ttyUSB0" },
  ]);
  await guest.wire("pl011").send("230.1 V\r\n");
  await guest.wire("ftdi").send('21.5 "°C"\n');
  expect(await next(2)).toMatchObject([
    { port: "meter", event: "line", line: "230.1 V" },
    { port: "sensor", event: "line", line: '21.5 "°C"' },
  ]);
  await stop("meter", "sensor");

  // The embedded profiles: a GPS on the header, and any FTDI adapter, of which there are three.
  expect(await next(4)).toMatchObject([
    { port: "gps", event: "open", path: "/dev/ttyS1" },
    { port: "sensor", event: "waiting" },
    { port: "sensor", event: "error", code: "ERR_AMBIGUOUS_DEVICE" },
    { port: "sensor", event: "close" },
  ]);
  await stop("gps");
  expect(await ended).toBe(0);
});

// This guest needs Bun to play the adapters.
test("it follows two identical adapters through replugs, swaps and reloads", async () => {
  using guest = new Guest();
  const lines = [];
  const exitCode = await guest.run({
    machine: VIRT,
    files: { ...(await bunAndProject(VIRT)), "/usr/local/bin/serial-agent": binary },
    command: "bun test --timeout=200000 ./test/board/agent/guest/adapters.board.ts",
    minutes: 4.5,
    onLine: (line) => lines.push(line),
  });
  expect(exitCode, lines.join("\n")).toBe(0);
  expect(lines).toContain(" 2 pass");
}, 300_000);
