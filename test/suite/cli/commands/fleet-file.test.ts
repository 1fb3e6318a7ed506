// The command sees the same ports as the program that reads the file.
import { expect, test } from "bun:test";
import { renameSync } from "node:fs";
import { stty, workbench } from "../rig.js";

function fleet() {
  const bench = workbench();
  const ptys = [0, 1, 2].map(() => bench.pty());
  for (const [n, { path: node }] of ptys.entries())
    bench.machine.usb({
      name: `ttyUSB${n}`,
      id: n === 0 ? "0403:6001" : "05e0:1200",
      location: `1-${n + 1}`,
      node,
    });
  bench.write(
    "ports.toml",
    `include = ["ports.d/*.toml"]
    expandEnv = true
    app.password = "hunter2 \${NOT_SET_FOR_THE_COMMAND}"
    ports.bus = { device = [{ uart = "header" }, { usb = "0403:6001" }], baudRate = 300, app.units = [1] }
    ports.scanner = { device = { usb = "05e0:1200" }, baudRate = 1200, multiple = true }
    ports.gps = { device = "/nowhere", baudRate = 9600 }`,
  );
  bench.write("ports.d/site.toml", "ports.gps.enabled = false");
  return { bench, ptys, [Symbol.asyncDispose]: bench[Symbol.asyncDispose] };
}

test("check shows the files that it read, and leaves app alone", async () => {
  await using site = fleet();
  const { stdout, exitCode } = await site.bench.run(["check"]);
  expect([stdout.replaceAll(`${site.bench.cwd}/`, ""), exitCode]).toEqual([
    "Read ports.toml\nRead ports.d/site.toml\nports.toml is valid, with 3 profiles: bus, scanner, gps (disabled)\n",
    0,
  ]);
});

test("apply, list and doctor take every port that is meant, and skip what is disabled", async () => {
  await using site = fleet();
  const { bench, ptys } = site;
  expect((await bench.run(["apply"])).exitCode).toBe(0);
  expect(await Promise.all(ptys.map(({ path }) => stty(path, "speed")))).toEqual(["300", "1200", "1200"]);
  const [list, doctor, named] = await Promise.all([
    bench.json(["list"]),
    bench.json(["doctor"]),
    bench.run(["show", "gps"]),
  ]);
  expect(list.value.map(({ profiles }) => profiles.join())).toEqual(["bus", "scanner", "scanner"]);
  expect(doctor.value.findings.filter(({ code }) => /device/.test(code))).toEqual([]);
  expect(named).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('"gps" is disabled') });
});

test("multiple also takes the ports of an adapter that has them all on one interface", async () => {
  await using site = fleet();
  const { bench, ptys } = site;
  const { path: node } = bench.pty();
  bench.machine.usb({ name: "ttyUSB3", id: "05e0:1200", location: "1-3", node });
  expect((await bench.run(["apply", "scanner"])).exitCode).toBe(0);
  const paths = [ptys[1].path, ptys[2].path, node];
  expect(await Promise.all(paths.map((path) => stty(path, "speed")))).toEqual(["1200", "1200", "1200"]);
});

test("apply --wait takes several devices that come at once", async () => {
  await using site = fleet();
  const { bench, ptys } = site;
  const listed = bench.machine.path("/sys/class/tty");
  renameSync(listed, `${listed}-hidden`);
  const command = bench.start(["apply", "--wait", "forever", "scanner"]);
  await command.says("Waiting for scanner");
  renameSync(`${listed}-hidden`, listed);
  expect(await command.ended()).toBe(0);
  expect(await Promise.all(ptys.slice(1).map(({ path }) => stty(path, "speed")))).toEqual(["1200", "1200"]);
});

test("udev ranks the devices of a list, and gives each of several a link", async () => {
  await using site = fleet();
  site.bench.machine.raspberryPi("4");
  const [bus, scanner, ...rest] = (await site.bench.json(["udev"])).value;
  expect(bus.rule.match(/ttyS0|0403|link_priority=\d/g)).toEqual([
    "ttyS0",
    "link_priority=2",
    "0403",
    "link_priority=1",
  ]);
  expect([scanner.link, scanner.notes, rest]).toEqual(["/dev/serial/by-profile/scanner/%k", [], []]);
});
