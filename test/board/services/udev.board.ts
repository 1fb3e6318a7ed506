// The rules that `udev` prints, applied by the real udev.
import { afterAll, beforeAll, expect, test } from "bun:test";
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename } from "node:path";
import { run } from "../../support/bun.js";
import { until } from "../../support/wait.js";
import { CH340, CP2102, FT232R, FT2232H, plugIn } from "../support/adapters.js";
import { command } from "../support/command.js";

const RULES = "/etc/udev/rules.d/99-serial-profiles.rules";
const LINKS = "/dev/serial/by-profile";
const GROUP = 4321;
let daemon: Bun.Subprocess;

beforeAll(async () => {
  mkdirSync("/etc/udev/rules.d", { recursive: true });
  appendFileSync("/etc/group", `bench:x:${GROUP}:\n`);
  daemon = Bun.spawn(["/lib/systemd/systemd-udevd"], { stderr: "pipe" });
  await until(async () => (await run(["udevadm", "control", "--ping"])).exitCode === 0, "udev answers");
});

afterAll(async () => {
  daemon.kill();
  await daemon.exited;
  rmSync(RULES, { force: true });
  expect(await daemon.stderr.text()).not.toContain(basename(RULES));
});

/** Installs the rules as their first lines say, and gives each link's port. */
async function install(devices: object, keys = {}) {
  const ports = Object.entries(devices).map(([name, device]) => [name, { device, baudRate: 9600, ...keys }]);
  writeFileSync("/tmp/udev-ports.json", JSON.stringify({ ports: Object.fromEntries(ports) }));
  const { stdout, stderr, exitCode } = await command("udev", "-c", "/tmp/udev-ports.json", "-g", "bench");
  expect(exitCode, stderr).toBe(0);
  writeFileSync(RULES, stdout);
  for (const words of ["control --reload", "trigger --subsystem-match=tty --sysname-match=ttyUSB*", "settle"])
    expect((await run(["udevadm", ...words.split(" ")])).exitCode).toBe(0);
  return stderr;
}

const links = () =>
  Object.fromEntries(readdirSync(LINKS).map((name) => [name, realpathSync(`${LINKS}/${name}`)]));
const properties = async (path) => (await run(["udevadm", "info", "--query=property", path])).stdout;

test("twins, and the ports of one adapter, each get their link, group and mark", async () => {
  await using left = await plugIn(CH340);
  await using right = await plugIn(CH340);
  await using dual = await plugIn(FT2232H, { serialNumber: "DUAL" });
  await using named = await plugIn(CP2102, { serialNumber: "N1" });
  await run(["udevadm", "settle"]);
  const byId = readdirSync("/dev/serial/by-id").find((name) => name.includes("N1"));
  await install({
    left: { usb: "1a86:7523", location: basename(left.sysfs) },
    right: { location: basename(right.sysfs) },
    second: { usb: "0403:6010", serial: "DUAL", interface: 1 },
    "by-id": `/dev/serial/by-id/${byId}`,
    "by-name": named.path,
  });
  const [first, second] = dual.ports.map(({ path }) => path);
  expect(links()).toEqual({
    left: left.path,
    right: right.path,
    second,
    "by-id": named.path,
    "by-name": named.path,
  });
  expect(statSync(second)).toMatchObject({ gid: GROUP, mode: 0o20660 });
  expect(statSync(first).gid).not.toBe(GROUP);
  expect(await properties(left.path)).toContain("ID_MM_DEVICE_IGNORE=1");
  expect((await properties(second)).match(/ID_MM_\w+_IGNORE/g)).toEqual(["ID_MM_PORT_IGNORE"]);
  expect(await properties(first)).not.toContain("_IGNORE");

  await dual.unplug();
  await until(() => !existsSync(`${LINKS}/second`));
  await dual.plug();
  await until(() => existsSync(`${LINKS}/second`));
  expect(links().second).toBe(dual.ports[1].path);
  expect(await install({ either: { usb: "1a86:7523" } })).toContain("any one of several ports");
});

test("a list's link follows the first device that is present, and several devices get a link each", async () => {
  await using spare = await plugIn(CH340);
  await using first = await plugIn(CP2102, { serialNumber: "FIRST" });
  await using twin = await plugIn(CP2102, { serialNumber: "TWIN" });
  await install({ each: { usb: "10c4:ea60" } }, { multiple: true });
  expect(readdirSync(`${LINKS}/each`).sort()).toEqual([first, twin].map(({ path }) => basename(path)).sort());
  await install({ bus: [{ usb: "10c4:ea60", serial: "FIRST" }, { usb: "1a86:7523" }] });
  const leadsTo = ({ path }) => {
    try {
      return realpathSync(`${LINKS}/bus`) === path;
    } catch {
      return false;
    }
  };
  expect(leadsTo(first)).toBe(true);
  await first.unplug();
  await until(() => leadsTo(spare));
});

test("names and serial numbers stay text", async () => {
  const serials = ['x", RUN+="/bin/touch /tmp/ran', "A*|?[b]$kernel%k\\", 'é\n"\\\x1b|z', "AB"];
  const usb = "0403:6001";
  await using adapters = new AsyncDisposableStack();
  const paths = [];
  for (const serialNumber of serials) paths.push(adapters.use(await plugIn(FT232R, { serialNumber })).path);
  await install({
    '../x", RUN+="/bin/touch /tmp/ran\\': { usb, serial: serials[0] },
    "a b\n$kernel": { usb, serial: serials[1] },
    zähler: { usb, serial: serials[2] },
    a_b__kernel: { usb, serial: "AB" },
    glob: { usb, serial: "A*" },
    choice: { usb, serial: "AB|AC" },
    brace: { usb, serial: "A|" },
  });
  expect(links()).toEqual({
    "_._x___RUN+=__bin_touch__tmp_ran_": paths[0],
    "a_b__kernel-2": paths[1],
    zähler: paths[2],
    a_b__kernel: paths[3],
  });
  expect(existsSync("/tmp/ran")).toBe(false);
});
