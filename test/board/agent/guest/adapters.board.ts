// Runs in the guest that ../agent.board.ts boots: the compiled agent, on two adapters that nothing tells apart.
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { NodeWatch } from "../../../../src/devices/node-watch.js";
import { fixtureTree } from "../../../support/fixture-tree.js";
import { until } from "../../../support/wait.js";
import { CH340, plugIn } from "../../support/adapters.js";

const FILE = "/tmp/ports.toml";
const eventually = (condition, what) => until(async () => (await condition()) || Bun.sleep(20), what);

function startAgent() {
  const child = Bun.spawn(["serial-agent", FILE], { stdout: "pipe", stderr: "pipe", timeout: 200_000 });
  const printed = { stdout: "", stderr: "" };
  const reading = Object.keys(printed).map(async (name) => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) printed[name] += text;
  });
  const records = () =>
    printed.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const count = (...events) => records().filter(({ event }) => events.includes(event)).length;
  return {
    printed,
    records,
    count,
    opened: (times) => eventually(() => count("open", "reconnect") >= times, `open number ${times}`),
    /** Sends a line, and gives the name of the profile that printed it. */
    async receiverOf(adapter, line) {
      await adapter.send(`${line}\n`);
      const find = () => records().find((record) => record.line?.endsWith(line));
      await eventually(find, line);
      return find().port;
    },
    reload(text) {
      writeFileSync(FILE, text);
      child.kill("SIGHUP");
    },
    async stop() {
      child.kill("SIGTERM");
      await Promise.all(reading);
      return child.exited;
    },
    [Symbol.dispose]: () => child.kill("SIGKILL"),
  };
}

test("two identical adapters are replugged, swapped and reloaded", async () => {
  await using first = await plugIn(CH340);
  await using second = await plugIn(CH340);
  const [left, right] = [first, second].map(({ sysfs }) => basename(sysfs));
  const rates = async () => {
    const states = [await first.state(), await second.state()];
    return states.map(({ baudRate }) => Math.round(baudRate / 2400) * 2400);
  };
  /** Each goes into the other's socket. */
  async function swap(a, b) {
    const sockets = [a.sysfs, b.sysfs];
    await a.unplug();
    await b.unplug();
    await b.plug();
    await a.plug();
    expect([b.sysfs, a.sysfs]).toEqual(sockets);
  }

  writeFileSync(FILE, '[ports.any]\ndevice = { usb = "1a86:7523" }\nbaudRate = 4800\nmultiple = true');
  using agent = startAgent();
  await agent.opened(2);
  expect([await agent.receiverOf(first, "a1"), await agent.receiverOf(second, "b1")]).toEqual(["any", "any"]);

  const requests = (await second.requests()).length;
  await second.send("b2 spans ");
  await first.unplug();
  await first.plug();
  await agent.opened(3);
  await agent.receiverOf(first, "a2");
  await agent.receiverOf(second, "a replug");
  expect(await second.requests()).toHaveLength(requests);

  await swap(first, second);
  await agent.opened(5);
  await agent.receiverOf(first, "a3");
  await agent.receiverOf(second, "b3");
  expect(await rates()).toEqual([4800, 4800]);

  const bySocket = (rate) => `
    ports.left = { device = { location = "${left}" }, baudRate = 9600 }
    ports.right = { device = { location = "${right}" }, baudRate = ${rate} }`;
  agent.reload(bySocket(19_200));
  await agent.opened(7);
  expect(await rates()).toEqual([19_200, 9600]);

  await swap(second, first);
  await agent.opened(9);
  expect([await agent.receiverOf(first, "a4"), await agent.receiverOf(second, "b4")]).toEqual([
    "left",
    "right",
  ]);
  expect(await rates()).toEqual([9600, 19_200]);

  const untouched = (await first.requests()).length;
  await first.send("a5 spans ");
  agent.reload(bySocket('"fast"'));
  await eventually(() => agent.printed.stderr.includes("ports.toml:3: ports.right.baudRate"), "the error");
  agent.reload(bySocket(38_400));
  await agent.opened(10);
  await agent.receiverOf(first, "two reloads");
  expect(await rates()).toEqual([9600, 38_400]);
  expect(await first.requests()).toHaveLength(untouched);

  expect(await agent.stop()).toBe(0);
  expect(agent.count("open", "reconnect")).toBe(10);
  expect(agent.records().flatMap(({ line }) => line ?? [])).toEqual([
    "a1",
    "b1",
    "a2",
    "b2 spans a replug",
    "a3",
    "b3",
    "a4",
    "b4",
    "a5 spans two reloads",
  ]);
});

test("a selector needs no polling on devtmpfs, but does beside a node that the kernel does not manage", async () => {
  const isComplete = () => {
    using watch = NodeWatch.start({ usb: "1a86:7523" });
    watch.next();
    return watch.isComplete;
  };
  expect(isComplete()).toBe(true);
  using container = fixtureTree();
  await Bun.$`mknod ${container.path("/dev/null")} c 1 3`;
  expect(isComplete()).toBe(true);
  await Bun.$`mknod ${container.path("/dev/gps")} c 188 9`;
  expect(isComplete()).toBe(false);
});
