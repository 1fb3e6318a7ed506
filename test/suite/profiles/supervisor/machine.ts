// A machine with USB adapters in memory, behind real ports. Like the kernel, it gives each the lowest free name.
import { TermiosError } from "bun-termios";
import { defineProfiles } from "bun-termios/profiles";
import { ONE_CONNECTION } from "../../../../src/options/index.js";
import { openWith } from "../../../../src/port/serial-port.js";

/** `log(type, facts)` is told of all that happens. `latency()` is the time that a call into the kernel takes. */
export function simulatedMachine({ log = () => {}, latency = () => 1, fault = () => undefined } = {}) {
  const plugged = new Set();
  const watches = new Set();
  let [plugs, opens] = [0, 0];

  const matching = (device) =>
    [...plugged].filter(({ path, usb, serial }) =>
      typeof device === "string"
        ? device === path
        : device.usb === usb && (device.serial ?? serial) === serial,
    );
  const absent = () => new TermiosError("ENOENT", "No port matches.");
  const announce = () => {
    for (const watch of watches) watch.arrival?.abort();
  };

  function plugIn(usb, serial) {
    const paths = [...plugged].map(({ path }) => path);
    const path = Array.from({ length: 99 }, (_, n) => `ttyUSB${n}`).find((name) => !paths.includes(name));
    const adapter = {
      id: ++plugs,
      usb,
      serial,
      path,
      /** The open connection, if there is one. */
      holder: undefined,
      /** Whether it takes no output. */
      stalled: false,
      say: () => adapter.holder?.say(),
      unplug() {
        plugged.delete(adapter);
        log("unplug", { adapter: adapter.id });
        // The hangup and the change in /dev come in either order.
        const { holder } = adapter;
        setTimeout(() => holder?.hangUp(), latency());
        setTimeout(announce, latency());
      },
    };
    plugged.add(adapter);
    log("plug", { adapter: adapter.id, usb, serial });
    setTimeout(announce, latency());
    return adapter;
  }

  function connect(adapter, name, baudRate) {
    const open = ++opens;
    let [listener, input, said] = [undefined, Buffer.alloc(0), 0];
    adapter.holder = {
      open,
      say() {
        if (!listener || !plugged.has(adapter)) return;
        log("said", { open });
        input = Buffer.concat([input, Buffer.from(`${open}:${said++}\n`)]);
        listener.readable();
      },
      hangUp: () =>
        listener?.ended(new TermiosError("ERR_DISCONNECTED", "Unplugged.", { path: adapter.path })),
    };
    log("open", { open, name, baudRate, adapter: adapter.id, path: adapter.path });
    return {
      path: adapter.path,
      start(given) {
        listener = given;
      },
      receive() {
        const bytes = input;
        input = Buffer.alloc(0);
        if (bytes.length > 0) listener.data(bytes);
        return false;
      },
      send: (bytes) => (adapter.stalled ? 0 : bytes.length),
      drain: async () => {},
      async close() {
        listener = undefined;
        await Bun.sleep(latency());
        adapter.holder = undefined;
        log("close", { open });
      },
      descriptor: { share: () => open },
    };
  }

  /** Real profiles, whose `open` leads here. A port's `fd` is the number of its open. */
  function profiles(definition) {
    const real = defineProfiles(definition);
    function open(name, { signal, ...overrides }) {
      const { device, ...options } = real.get(name, overrides);
      const attempt = async () => {
        log("attempt", { name });
        const [adapter, another] = matching(device);
        await Bun.sleep(latency());
        if (another) throw new TermiosError("ERR_AMBIGUOUS_DEVICE", "Two ports match.");
        if (!plugged.has(adapter)) throw absent();
        if (adapter.holder) log("busy", { name });
        const code = adapter.holder ? "EBUSY" : fault();
        if (code) throw new TermiosError(code, `Cannot open: ${code}.`);
        return connect(adapter, name, options.baudRate);
      };
      const flags = ONE_CONNECTION in overrides && { [ONE_CONNECTION]: true };
      return openWith({ name, connect: attempt }, { ...options, ...flags }, { signal });
    }
    return { ...real, open };
  }

  const devices = {
    async findAll(device) {
      await Bun.sleep(latency());
      if (matching(device).length === 0) throw absent();
      return new Map(matching(device).map(({ id, path }) => [id, path]));
    },
    watch() {
      const watch = {
        isComplete: true,
        next() {
          watch.arrival = new AbortController();
          return watch.arrival.signal;
        },
        [Symbol.dispose]: () => watches.delete(watch),
      };
      watches.add(watch);
      return watch;
    },
  };
  return { plugIn, plugged, watches, profiles, devices };
}
