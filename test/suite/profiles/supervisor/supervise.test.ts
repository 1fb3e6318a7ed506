// On real ptys. What depends on time is in timing.test.ts and simulation.test.ts.
import { expect, test } from "bun:test";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { SerialPort } from "bun-termios";
import { defineProfiles, loadProfiles, supervise } from "bun-termios/profiles";
import { virtualDevice } from "bun-termios/testing";
import { runScript } from "../../../support/bun.js";
import { fixtureTree } from "../../../support/fixture-tree.js";
import { scratchFolder } from "../../../support/scratch.js";
import { failure, until } from "../../../support/wait.js";

const usb = "05e0:1200";
const define = (ports) =>
  defineProfiles({ defaults: { baudRate: 9600, reconnect: { initialDelay: 1 } }, ports });
const states = (agent) =>
  agent
    .status()
    .map(({ state }) => state)
    .join(" ");
const reaches = (agent, wanted) => until(() => states(agent) === wanted, wanted);

/** Greets, and then answers each line with the profile's name. */
async function greeter(port, { name }) {
  await port.write("hello\n");
  for await (const line of port.lines()) await port.write(`${name} ${line}\n`);
}

async function ask(device, line) {
  await device.write(`${line}\n`);
  return device.readLine();
}

test("a handler is called for each connection, and the status adds them up", async () => {
  using device = virtualDevice();
  device.unplug();
  const contexts = [];
  await using agent = supervise(
    define({ base: {}, gps: { device: device.path, app: { unit: 7 } }, other: { device: "none" } }),
    {
      gps: (port, context) => greeter(port, contexts[contexts.push(context) - 1]),
    },
  );
  const changes = [];
  agent.addEventListener("change", ({ status }) => changes.push(status.state));
  expect((await once(agent, "change"))[0].status).toMatchObject({
    state: "waiting",
    error: { code: "ENOENT" },
  });
  for (const line of ["one", "two"]) {
    device.replug();
    expect([await device.readLine(), await ask(device, line)]).toEqual(["hello", `gps ${line}`]);
  }
  expect(contexts.map(({ name, app, signal }) => [name, app, signal.reason?.code])).toEqual([
    ["gps", { unit: 7 }, "ERR_DISCONNECTED"],
    ["gps", { unit: 7 }, undefined],
  ]);
  const stats = { received: 8, sent: 28, lastReceived: expect.any(Number), reconnects: 1 };
  expect(JSON.parse(JSON.stringify(agent.status()))).toEqual([
    {
      name: "gps",
      path: device.path,
      state: "running",
      since: expect.any(Number),
      restarts: 1,
      stats: { ...stats, timeouts: 0, lineErrors: 0, fragments: 0 },
    },
  ]);
  await agent.close();
  expect(changes.filter((state, index) => state !== changes[index - 1]).join(" ")).toBe(
    "waiting running waiting running done",
  );
  await (await SerialPort.open(device.path, { baudRate: 9600 })).close();
});

test("a handler still gets the input that came before its device went", async () => {
  using device = virtualDevice();
  const result = Promise.withResolvers();
  await using _agent = supervise(define({ a: { device: device.path } }), async (port) => {
    await port.closed;
    result.resolve([await port.readLine(), await failure(port.readLine())]);
  });
  await device.write("last words\n");
  await device.drain();
  device.unplug();
  const [line, error] = await result.promise;
  expect([line, error.code]).toEqual(["last words", "ERR_DISCONNECTED"]);
  expect(error.message).not.toContain("reconnect");
});

test("identical devices get a handler each, from their arrival to their removal", async () => {
  using _machine = fixtureTree();
  const device = [{ usb }, { usb, serial: "twice" }, "/absent"];
  await using agent = supervise(define({ scanner: { device, multiple: true } }), greeter);
  expect((await once(agent, "change"))[0].status.error.message).toContain("no port matches");
  using first = virtualDevice({ usb, serial: "twice" });
  using second = virtualDevice({ usb });
  using stranger = virtualDevice({ usb: "0403:6001" });
  expect([await first.readLine(), await second.readLine()]).toEqual(["hello", "hello"]);
  first.replug();
  expect([await first.readLine(), await ask(second, "2")]).toEqual(["hello", "scanner 2"]);
  await reaches(agent, "running running");
  expect(agent.status().map(({ path }) => path)).toEqual([second.path, first.path]);
  first.close();
  second.close();
  await until(() => states(agent) === "waiting" && agent.status()[0].path === undefined);
  expect(stranger.received).toHaveLength(0);
});

test("a device that is done is served again once it is replugged, with multiple", async () => {
  using device = virtualDevice();
  await using agent = supervise(define({ a: { device: device.path, multiple: true } }), (port) =>
    port.write("set up\n"),
  );
  for (let round = 0; round < 2; round++) {
    device.replug();
    expect(await device.readLine()).toBe("set up");
    await reaches(agent, "done");
    device.unplug();
    await reaches(agent, "waiting");
  }
});

test("a reload swaps two devices, and leaves a third open with half a line unread", async () => {
  using x = virtualDevice();
  using y = virtualDevice();
  using z = virtualDevice();
  const ports = (a, b) => define({ a: { device: a.path }, b: { device: b.path }, c: { device: z.path } });
  await using agent = supervise(ports(x, y), greeter);
  await Promise.all([x, y, z].map((device) => device.readLine()));
  await z.write("half ");
  await z.drain();
  await agent.reload(ports(y, x));
  await Promise.all([x, y].map((device) => device.readLine()));
  expect([await ask(x, "x"), await ask(y, "y"), await ask(z, "a line")]).toEqual([
    "b x",
    "a y",
    "c half a line",
  ]);
  await agent.reload(define({ a: { device: y.path, enabled: false }, c: { device: z.path } }));
  expect(agent.status()).toMatchObject([{ name: "c", state: "running", restarts: 0 }]);
});

test("a reload compares app as it is written, whatever its schema makes of it", async () => {
  using device = virtualDevice();
  using folder = scratchFolder();
  class Hidden {
    #text;
    constructor(text) {
      this.#text = text;
    }
    read() {
      return this.#text;
    }
  }
  for (const make of [(text) => new Hidden(text), (text) => ({ read: () => text })]) {
    const schema = { "~standard": { validate: (text) => ({ value: make(text) }) } };
    const load = async (app) => {
      const file = join(folder.path, "ports.json");
      await Bun.write(file, JSON.stringify({ ports: { a: { device: device.path, baudRate: 9600, app } } }));
      return loadProfiles(file, { ports: { a: schema } });
    };
    await using agent = supervise(await load("one"), (port, { app }) => greeter(port, { name: app.read() }));
    expect(await device.readLine()).toBe("hello");
    await agent.reload(await load("one"));
    expect([states(agent), await ask(device, "?")]).toEqual(["running", "one ?"]);
    await agent.reload(await load("two"));
    expect([await device.readLine(), await ask(device, "?")]).toEqual(["hello", "two ?"]);
  }
});

test("the handlers may be a module's exports", async () => {
  using device = virtualDevice();
  using folder = scratchFolder();
  const module = join(folder.path, "handlers.js");
  await Bun.write(module, 'export const a = (port) => port.write("from a module\\n");');
  await using _agent = supervise(define({ a: { device: device.path } }), await import(module));
  expect(await device.readLine()).toBe("from a module");
});

test("a refused setting and an ambiguous selector fail at once, and touch no other port", async () => {
  using _machine = fixtureTree();
  using first = virtualDevice({ usb });
  using second = virtualDevice({ usb });
  const ports = {
    a: { device: first.path, parity: "even" },
    b: { device: { usb } },
    c: { device: second.path },
  };
  await using agent = supervise(define(ports), greeter);
  await reaches(agent, "failed failed running");
  expect(agent.status().map(({ error }) => error?.code)).toEqual([
    "ERR_SETTINGS_REFUSED",
    "ERR_AMBIGUOUS_DEVICE",
    undefined,
  ]);
});

test("the kernel announces a path in a new folder, and an adapter of a list, long before any delay is over", async () => {
  using machine = fixtureTree();
  using folder = scratchFolder();
  const path = join(folder.path, "by-id/gps");
  const reconnect = { initialDelay: 2e9, maxDelay: 2e9 };
  const profiles = define({ a: { device: path, reconnect }, b: { device: ["/absent", { usb }], reconnect } });
  await using agent = supervise(profiles, greeter);
  await until(() => agent.status().every(({ error }) => error));
  mkdirSync(join(folder.path, "by-id"));
  using _first = virtualDevice({ path });
  using second = virtualDevice();
  machine.usb({ id: usb, node: second.path });
  await reaches(agent, "running running");
});

test("a handler's last write goes out at the close", async () => {
  using device = virtualDevice();
  await using agent = supervise(define({ a: { device: device.path } }), async (port, { signal }) => {
    await port.read({ signal }).catch(() => port.write("bye\n"));
  });
  await reaches(agent, "running");
  await agent.close();
  expect(await device.readLine()).toBe("bye");
  expect((await failure(agent.reload(define({})))).message).toContain("has been closed");
});

test("it keeps the process alive while a handler waits, and not once all are done", async () => {
  const script = `
    import { defineProfiles, supervise } from "bun-termios/profiles";
    import { virtualDevice } from "bun-termios/testing";
    const path = process.env.FOLDER + "/tty";
    let device, last;
    const agent = supervise(defineProfiles({ ports: { a: { device: path, baudRate: 9600 } } }), () => {});
    agent.addEventListener("change", ({ status: { state } }) => {
      if (state === last) return;
      console.log((last = state));
      if (state === "waiting") setTimeout(() => (device = virtualDevice({ path })), 20).unref();
      if (state === "done") device.close();
    });`;
  using folder = scratchFolder();
  const result = await runScript(script, { env: { ...process.env, FOLDER: folder.path }, timeout: 25_000 });
  expect(result).toEqual({ stdout: "waiting\nrunning\ndone\n", stderr: "", exitCode: 0 });
});

test.each([
  [{ gsp() {} }, 'Did you mean "gps"?'],
  [{ base() {} }, 'the profile "base" has no device'],
  [{ gps: "read" }, 'handlers.gps: "read" is not allowed'],
  [{}, "use a function, or functions by profile name"],
  [undefined, "use a function, or functions by profile name"],
])("the handlers %p are refused", (handlers, words) => {
  expect(() => supervise(define({ base: {}, gps: { device: "/absent" } }), handlers)).toThrow(words);
});

test("profiles that were not awaited are refused, and a reload with them changes nothing", async () => {
  const profiles = define({ constructor: { device: "/absent" }, a: { device: "/absent" } });
  expect(() => supervise(Promise.resolve(profiles), greeter)).toThrow("await loadProfiles");
  await using agent = supervise(profiles, { a: greeter });
  expect((await failure(agent.reload(Promise.resolve(profiles)))).code).toBe("ERR_INVALID_OPTION");
  expect(states(agent)).toBe("waiting");
});
