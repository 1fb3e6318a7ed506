import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { basename } from "node:path";
import { watchPorts } from "bun-termios";
import { runScript } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { watchesOn } from "../../support/process.js";
import { failure, until } from "../../support/wait.js";

async function next(watcher) {
  const { type, port } = (await watcher.next()).value;
  return `${type} ${basename(port.path)} ${port.usb?.serial}`;
}

test("changes straight after the call are reported, and what was there before is not", async () => {
  using machine = fixtureTree();
  machine.uart();
  const old = machine.usb({ serial: "OLD" });
  using watcher = watchPorts();
  old.unplug();
  machine.usb({ name: "ttyACM0", serial: "NEW", location: "1-2" });
  expect([await next(watcher), await next(watcher)]).toEqual(["remove ttyUSB0 OLD", "add ttyACM0 NEW"]);
  machine.usb({ name: "ttyUSB9", serial: "LAST", location: "1-3" });
  expect(await next(watcher)).toBe("add ttyUSB9 LAST");
});

test("existing begins with what is there", async () => {
  using machine = fixtureTree();
  machine.usb({ serial: "A" });
  using watcher = watchPorts({ existing: true });
  machine.usb({ name: "ttyUSB1", serial: "B", location: "1-2" });
  expect([await next(watcher), await next(watcher)]).toEqual(["add ttyUSB0 A", "add ttyUSB1 B"]);
});

test("a replug under the same name, too quick to see between, is a remove and an add", async () => {
  using machine = fixtureTree();
  let adapter = machine.usb({ serial: "A" });
  using watcher = watchPorts();
  for (let round = 0; round < 5; round++) {
    adapter.unplug();
    adapter = machine.usb({ serial: "A" });
    expect([await next(watcher), await next(watcher)]).toEqual(["remove ttyUSB0 A", "add ttyUSB0 A"]);
  }
});

test("a port has left once its node has, though sysfs still shows it", async () => {
  using machine = fixtureTree();
  machine.usb({ serial: "A" });
  using watcher = watchPorts();
  machine.remove("/dev/ttyUSB0");
  expect(await next(watcher)).toBe("remove ttyUSB0 A");
});

test("new permissions, links, phantoms and other devices are no events", async () => {
  using machine = fixtureTree();
  const adapter = machine.usb();
  using watcher = watchPorts();
  const pending = watcher.next();
  chmodSync(adapter.path, 0o660);
  machine.link("/dev/gps", "/dev/ttyUSB0");
  machine.write("/dev/sda", "");
  machine.uart({ phantom: true });
  machine.uart({ name: "ttyS1" });
  expect((await pending).value).toMatchObject({ type: "add", port: { path: machine.path("/dev/ttyS1") } });
  adapter.unplug();
  expect((await watcher.next()).value).toMatchObject({
    type: "remove",
    port: { links: [machine.path("/dev/gps")] },
  });
});

test("a port that came and went while the loop was busy is still reported", async () => {
  using machine = fixtureTree();
  using idle = watchPorts({ match: { usb: "0403:6001" } });
  using second = watchPorts();
  const adapter = machine.usb({ serial: "A" });
  await next(second);
  // The watchers are told one by one. Once `second` has heard of a later change, `idle` has heard of the first.
  machine.uart();
  await next(second);
  adapter.unplug();
  await next(second);
  expect([await next(idle), await next(idle)]).toEqual(["add ttyUSB0 A", "remove ttyUSB0 A"]);
});

test("break, close, dispose and abort each give the descriptor back", async () => {
  using machine = fixtureTree();
  machine.usb();
  const descriptors = () => watchesOn(`${machine.root}/dev`);
  const controller = new AbortController();
  const watchers = [{ existing: true }, {}, {}, {}, { signal: controller.signal }].map((options) =>
    watchPorts(options),
  );
  expect(descriptors()).toBe(5);
  const pending = watchers[1].next();
  for await (const _ of watchers[0]) break;
  watchers[1].close();
  watchers[1].close();
  watchers[2][Symbol.dispose]();
  await watchers[3][Symbol.asyncDispose]();
  controller.abort();
  expect(await pending).toEqual({ done: true, value: undefined });
  await until(() => descriptors() === 0);
});

test.each(["before the call", "between events", "during a wait"])(
  "an abort %s throws its reason once",
  async (when) => {
    using machine = fixtureTree();
    machine.usb();
    const controller = new AbortController();
    if (when === "before the call") controller.abort("enough");
    const watcher = watchPorts({ signal: controller.signal });
    const pending = when === "during a wait" ? watcher.next() : undefined;
    controller.abort("enough");
    expect(await failure(pending ?? watcher.next())).toBe("enough");
    expect((await watcher.next()).done).toBe(true);
  },
);

test("a bad signal, or no /dev, is an error at the call", async () => {
  using machine = fixtureTree();
  expect((await failure(() => watchPorts({ signal: new AbortController() }))).code).toBe(
    "ERR_INVALID_OPTION",
  );
  machine.remove("/dev");
  expect((await failure(() => watchPorts())).code).toBe("ENOENT");
});

test.each([
  [true, "add\n"],
  [false, ""],
])("with keepAlive %p, a wait decides whether the process stays", async (keepAlive, stdout) => {
  const script = `
    import { watchPorts } from "bun-termios";
    import { fixtureTree } from "./test/support/fixture-tree.ts";
    const machine = fixtureTree();
    process.on("exit", () => machine[Symbol.dispose]());
    process.once("beforeExit", () => process.exit(0));
    watchPorts({ keepAlive: ${keepAlive} }).next().then(({ value }) => console.log(value.type));
    setTimeout(() => machine.usb(), ${keepAlive ? 200 : 600_000}).unref();`;
  expect(await runScript(script)).toEqual({ stdout, stderr: "", exitCode: 0 });
});

test("a watch can start while the other functions are still loading", async () => {
  using machine = fixtureTree();
  machine.usb();
  const script = `
    import { diagnose, listPorts, watchPorts } from "bun-termios";
    const others = [listPorts(), diagnose()];
    await Bun.sleep(Number(process.env.PAUSE));
    using watcher = watchPorts({ existing: true });
    console.log((await watcher.next()).value.type, (await Promise.all(others))[0].length);`;
  for (const PAUSE of ["0", "3"]) {
    expect(await runScript(script, { env: { ...machine.env, PAUSE } })).toEqual({
      stdout: "add 1\n",
      stderr: "",
      exitCode: 0,
    });
  }
});

test.each([
  [{ exisitng: true }, 'Did you mean "existing"?'],
  [{ keepAlive: "no" }, "use true or false"],
  [{ signal: {} }, "not an AbortSignal"],
  [null, "null is not allowed"],
  [AbortSignal.abort(), "is not allowed"],
])("the options %j are refused", (options, words) => {
  using _machine = fixtureTree();
  expect(() => watchPorts(options)).toThrow(words);
});
