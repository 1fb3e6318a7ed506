// What a program can see of the package, through its entries and its command alone.
// Sets are objects, so that `toMatchObject` passes an addition and fails a removal or a change.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { closeSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { SerialPort, TermiosError, watchPorts } from "bun-termios";
import { Conversation, lines } from "bun-termios/messages";
import { defineProfiles, loadProfiles, presetNames, profilesSchema } from "bun-termios/profiles";
import { binding } from "bun-termios/serialport";
import { openpty, rawMode } from "bun-termios/termios";
import { virtualDevice, virtualPair } from "bun-termios/testing";
import { serial } from "bun-termios/web-serial";
import manifest from "../../../package.json";
import { BUN, ROOT, run } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { connected, farEnd } from "../../support/pty.js";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
const settleValues = async (object) =>
  Object.fromEntries(
    await Promise.all(Object.entries(object).map(async ([key, value]) => [key, await value])),
  );
const byName = (names, look) => settleValues(Object.fromEntries(names.map((name) => [name, look(name)])));

/** The names of an object's members, its classes' too, without calling any getter. */
function membersOf(object) {
  const members = {};
  const ends = [null, Object.prototype, Function.prototype, EventTarget.prototype];
  for (let holder = object; !ends.includes(holder); holder = Object.getPrototypeOf(holder)) {
    for (const key of Reflect.ownKeys(holder)) {
      const { value } = Object.getOwnPropertyDescriptor(holder, key);
      if (key !== "constructor") members[String(key)] ??= typeof value === "function" ? "method" : "property";
    }
  }
  return members;
}

/** Every key of a JSON value as `a.b: type`, with the items of an array taken together as `a[]`. */
function keysOf(value, path = "") {
  if (typeof value !== "object" || value === null) return { [`${path}: ${typeof value}`]: true };
  const parts = Object.entries(value).map(([key, part]) =>
    keysOf(part, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
  );
  return Object.assign({ [`${path}: ${Array.isArray(value) ? "array" : "object"}`]: true }, ...parts);
}

/** Every key that a JSON Schema allows, with each of its types, choices and defaults. */
function allowedBy(schema, path) {
  if (schema.$ref) {
    const steps = schema.$ref.split("/").slice(1);
    return allowedBy(
      steps.reduce((part, step) => part[step], profilesSchema),
      path,
    );
  }
  return [
    ...(schema.type ? [`${path}: ${schema.type}`] : []),
    ...(schema.enum ?? []).map((choice) => `${path}: ${JSON.stringify(choice)}`),
    ...("default" in schema ? [`${path}: by default ${JSON.stringify(schema.default)}`] : []),
    ...(schema.anyOf ?? []).flatMap((branch) => allowedBy(branch, path)),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, part]) => allowedBy(part, `${path}.${key}`)),
  ];
}

const COMMAND = join(ROOT, "bin/bun-termios.js");

function placeIn(machine) {
  machine.write("/home/.keep", "");
  const cwd = machine.path("/home");
  const { BUN_TERMIOS_CONFIG, ...inherited } = machine.env;
  return { cwd, env: { ...inherited, HOME: cwd, XDG_CONFIG_HOME: cwd } };
}

function commandOn(machine) {
  const place = placeIn(machine);
  return (...args) => run([BUN, COMMAND, ...args], place);
}

export const OBSERVATIONS = {
  async exports() {
    // Importing `register` would change what `serialport` means to the other tests.
    const isModule = (name) => typeof manifest.exports[name] === "object" && name !== "./register";
    return byName(Object.keys(manifest.exports), async (name) => {
      const entry = `bun-termios${name.slice(1)}`;
      if (!isModule(name)) return Bun.file(Bun.resolveSync(entry, ROOT)).exists();
      return mapValues(await import(entry), (value) => (typeof value === "number" ? value : typeof value));
    });
  },

  async members() {
    await using rig = await connected();
    await using device = virtualDevice();
    await using pair = virtualPair();
    using far = farEnd();
    using raw = rawMode(far.slave);
    using watcher = watchPorts();
    const bound = await binding.open({ path: far.path, baudRate: 9600 });
    await bound.close();
    const pty = openpty();
    for (const fd of [pty.master, pty.slave]) closeSync(fd);
    const { port } = rig;
    const profiles = defineProfiles({ ports: {} });
    const objects = { SerialPort, port, device, pair, raw, watcher, binding, bound, serial, pty, profiles };
    const webPort = await serial.requestPort({ device: far.path });
    await webPort.forget();
    const conversation = new Conversation(port, lines());
    const turn = await conversation.exclusive((turn) => ({ ...turn }));
    return mapValues(
      { ...objects, conversation, turn, framing: lines(), settings: port.settings, end: pair.a, webPort },
      membersOf,
    );
  },

  options() {
    const allowed = allowedBy(profilesSchema.properties.ports.additionalProperties, "profile");
    return Object.fromEntries(allowed.map((line) => [line, true]));
  },

  async errors() {
    using far = farEnd();
    const open = (options, device = far.path) => SerialPort.open(device, { baudRate: 9600, ...options });
    const onPort = (act) => async () => {
      await using rig = await connected();
      await act(rig.port, rig.far);
    };
    const failures = {
      "no such device": () => open({}, "/dev/pts/none"),
      "no terminal": () => open({}, "/dev/null"),
      "unknown option": () => open({ stopbits: 2 }),
      "refused setting": () => open({ dataBits: 7 }),
      "wrong profile": async () => defineProfiles({ ports: { a: { baud: 1 } } }),
      "no profile file": () => loadProfiles(join(import.meta.dir, "none.toml")),
      locked: onPort((_, { path }) => open({}, path)),
      "time-out": onPort((port) => port.readLine({ timeout: 1 })),
      closed: onPort((port) => port.close().then(() => port.write("x"))),
      unplugged: onPort((port, end) => Promise.all([port.readLine(), end.hangUp()])),
      "long line": onPort((port, end) => Promise.all([port.readLine({ maxLength: 2 }), end.send("long\n")])),
      "no modem lines": onPort((port) => port.getSignals()),
      "wrong address": () => open({}, "tcp://no-port"),
      "no reply": onPort((port) => new Conversation(port, lines()).request("AT", { timeout: 1 })),
      "wrong echo": onPort((port, end) =>
        Promise.all([
          new Conversation(port, lines(), { echo: true, timeout: 20_000 }).request("AT"),
          end.receive(2).then(() => end.send("XX\r\n")),
        ]),
      ),
      "wrong framing": onPort((port, end) =>
        Promise.all([port.readFrame({ decode: () => ({ skip: -1 }) }), end.send("x")]),
      ),
      "two matches": async () => {
        using machine = fixtureTree();
        machine.usb();
        machine.usb({ name: "ttyUSB1", location: "1-2" });
        await open({}, { usb: "0403:6001" });
      },
    };
    const seen = {};
    for (const [name, fail] of Object.entries(failures)) {
      const error = await fail().catch((error) => error);
      seen[name] = { ours: error instanceof TermiosError, code: error.code, keys: keysOf({ ...error }) };
    }
    return seen;
  },

  async flags() {
    using machine = fixtureTree();
    const command = commandOn(machine);
    return await byName(
      [
        "",
        "list",
        "show",
        "monitor",
        "doctor",
        "apply",
        "init",
        "check",
        "schema",
        "loopback",
        "udev",
        "completion",
      ],
      async (name) => {
        const { stdout } = await command(...(name ? [name] : []), "--help");
        const flags = [...stdout.matchAll(/^ +(?:(-\w), )?(--[\w-]+)( [A-Z])?/gm)];
        const kind = (value) => (value ? "takes a value" : "switch");
        return Object.fromEntries(
          flags.flatMap(([, short, long, value]) => [[long, kind(value)], ...(short ? [[short, long]] : [])]),
        );
      },
    );
  },

  async json() {
    using machine = fixtureTree();
    using shown = farEnd();
    using applied = farEnd();
    const command = commandOn(machine);
    machine.raspberryPi("4", { overlays: ["disable-bt"] });
    machine.usb({ serial: "FT1234", manufacturer: "FTDI", product: "FT232R" });
    const ports = {
      shown: { device: shown.path, baudRate: 1200 },
      applied: { device: applied.path, baudRate: 1200 },
      meter: { device: { usb: "0403:6001" }, baudRate: 9600 },
      absent: { device: { usb: "dead:beef" }, baudRate: 9600 },
    };
    machine.write("/home/ports.json", JSON.stringify({ ports }));
    machine.write("/home/wrong.toml", "[ports.a]\nbaud = 1\n");
    const lines = ["list", "show shown", "show absent", "show nobody", "apply applied absent"];
    lines.push("apply shown --dry-run", "doctor absent", "check", "check wrong.toml", "init new.toml");
    return await byName(lines, async (line) => {
      const { stdout, exitCode } = await command(...line.split(" "), "--json");
      const value = JSON.parse(stdout);
      return { exitCode, code: value.error?.code, keys: keysOf(value) };
    });
  },

  async events() {
    using machine = fixtureTree();
    const adapter = machine.usb({ serial: "FT1234", links: ["/dev/serial/by-id/usb-FTDI"] });
    await using child = Bun.spawn([BUN, COMMAND, "list", "--watch", "--json"], placeIn(machine));
    const seen = {};
    for await (const line of createInterface({ input: Readable.fromWeb(child.stdout) })) {
      const event = JSON.parse(line);
      seen[event.type] = keysOf(event);
      if (event.type === "remove") break;
      adapter.unplug();
    }
    return seen;
  },

  async traces() {
    const seen = {};
    const note = (event) => {
      seen[event.type] = keysOf({ ...event, bytes: event.bytes?.length, error: event.error?.code });
    };
    subscribe("bun-termios", note);
    try {
      await using rig = await connected();
      await Promise.all([rig.port.write("a"), rig.far.send("b"), rig.port.read()]);
      await rig.port.configure({ baudRate: 1200 });
      await rig.port.discard("input");
      await rig.port.sendBreak(1);
      rig.far.hangUp();
      await rig.port.closed;
    } finally {
      unsubscribe("bun-termios", note);
    }
    // A key that only one type has is undefined in the others.
    return mapValues(seen, (keys) =>
      Object.fromEntries(Object.entries(keys).filter(([key]) => !key.endsWith("undefined"))),
    );
  },

  async profiles() {
    const resolved = (profiles) => byName(profiles.names, (name) => profiles.get(name));
    const presets = Object.fromEntries(presetNames.map((name) => [name, { extends: name }]));
    return {
      presets: await resolved(defineProfiles({ ports: presets })),
      ...(await byName(["ports.toml", "ports.yaml", "ports.json", "network.toml"], async (file) =>
        resolved(await loadProfiles(join(import.meta.dir, "profiles", file))),
      )),
    };
  },
};
