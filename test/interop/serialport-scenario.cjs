// Prints what a program observes of serialport, as JSON. It runs unchanged on Node and on Bun.
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, readFileSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { promisify } = require("node:util");
const loaded = require(process.argv[2]);

const serialport = loaded.SerialPort ? loaded : withNewNames(loaded);
const { SerialPort } = serialport;
const { binding } = SerialPort;
const folder = mkdtempSync(join(tmpdir(), "bun-termios-scenario-"));
const path = join(folder, "tty");
const nobody = new Int32Array(new SharedArrayBuffer(4));
const call = (port, method, ...args) => promisify(port[method]).call(port, ...args);
const stty = (...args) => execFileSync("stty", ["-F", path, ...args], { encoding: "utf8" }).trim();

/** Before serialport 10, the path was an argument of its own and the binding was a class. */
function withNewNames(Old) {
  class SerialPort extends Old {
    static binding = {
      async open({ path, ...options } = {}) {
        const port = new Old.Binding({});
        await port.open(path, options);
        return port;
      },
    };

    constructor({ path, ...options }) {
      super(path, options);
    }
  }
  return { ...require("serialport"), SerialPort };
}

async function until(condition) {
  while (!condition()) await sleep(2);
}

async function outcome(action) {
  try {
    return { value: await action() };
  } catch ({ name, message, canceled }) {
    return { name, message, canceled };
  }
}

async function outcomes(actions) {
  const results = {};
  for (const [name, action] of Object.entries(actions)) results[name] = await outcome(action);
  return results;
}

/** socat's standard streams are the far end of a new pty. */
async function plugIn() {
  const socat = spawn("socat", ["-d", "-d", `pty,link=${path},raw,echo=0`, "-"]);
  const exited = once(socat, "exit");
  let received = Buffer.alloc(0);
  socat.stdout.on("data", (chunk) => {
    received = Buffer.concat([received, chunk]);
  });
  // The link is there before socat has finished setting the pty up.
  let log = "";
  socat.stderr.on("data", (chunk) => {
    log += chunk;
  });
  await until(() => log.includes("starting data transfer loop"));
  return {
    send: (data) => socat.stdin.write(data),
    receive: (count) => until(() => received.length >= count).then(() => received),
    async unplug() {
      if (socat.kill("SIGKILL")) {
        // The event loop stands still until the hangup is complete. If the addon is woken halfway through it, its
        // read gives 0, and it then reads again for ever.
        while (!/\) Z /.test(readFileSync(`/proc/${socat.pid}/stat`, "utf8"))) Atomics.wait(nobody, 0, 0, 1);
      }
      await exited;
      rmSync(path, { force: true });
    },
  };
}

const open = (options) => binding.open({ path, baudRate: 9600, ...options });

async function openStream(options) {
  const port = new SerialPort({ path, baudRate: 9600, ...options });
  await once(port, "open");
  return port;
}

/** An XOFF stops the output; the byte after it shows that the kernel has seen it. */
async function stalled(far) {
  const port = await open({ xon: true });
  far.send("\x13.");
  await port.read(Buffer.alloc(1), 0, 1);
  return port;
}

/** Until the addon has been told to try again, a close or a hangup ends its call in another way. */
const waiting = (port, event) =>
  process.versions.bun ? sleep(200) : until(() => port.poller.listenerCount(event) > 0);

const settingsWith = (options) => async () => {
  const port = await open(options);
  const result = [stty("-g"), await port.getBaudRate(), port.openOptions];
  await port.close();
  return result;
};

const parsed = (parser, input, count) => async (far) => {
  const port = await openStream();
  const frames = [];
  port.pipe(parser()).on("data", (frame) => frames.push(Buffer.from(frame).toString("hex")));
  far.send(Buffer.from(input, "latin1"));
  await until(() => frames.length === count);
  await call(port, "close");
  return frames;
};

const scenes = {
  defaults: settingsWith({}),
  "two stop bits, RTS/CTS": settingsWith({ baudRate: 115200, stopBits: 2, rtscts: true }),
  xon: settingsWith({ xon: true }),
  "xoff and xany": settingsWith({ xoff: true, xany: true }),
  "vmin and vtime": settingsWith({ vmin: 0, vtime: 7 }),
  "7E1 on a pty": settingsWith({ dataBits: 7, parity: "even" }),
  "odd parity by its initial": settingsWith({ parity: "O" }),
  "numbers as text": settingsWith({ baudRate: "19200", stopBits: "2", dataBits: "8" }),
  "nonsense that is passed over": settingsWith({ dataBits: 9, stopBits: 3, parity: "purple", unitId: 1 }),

  async "a custom rate, and update"() {
    const port = await open({ baudRate: 250000 });
    const rates = [await port.getBaudRate()];
    for (const baudRate of [57600, 31250]) {
      await port.update({ baudRate });
      rates.push(await port.getBaudRate());
    }
    await port.close();
    return rates;
  },

  "bad opens": () =>
    outcomes({
      nothing: () => binding.open(),
      list: () => binding.open([]),
      noPath: () => binding.open({ baudRate: 9600 }),
      noRate: () => binding.open({ path }),
      numericPath: () => open({ path: 3 }),
      missing: () => open({ path: join(folder, "missing") }),
      folder: () => open({ path: folder }),
      notATerminal: () => open({ path: "/dev/null" }),
      mark: () => open({ parity: "mark" }),
      space: () => open({ parity: "space" }),
      oneAndAHalf: () => open({ stopBits: 1.5 }),
    }),

  async "bad arguments, and modem lines on a pty"() {
    const port = await open();
    const buffer = Buffer.alloc(4);
    const results = await outcomes({
      readBuffer: () => port.read(new Uint8Array(4), 0, 4),
      readNoOffset: () => port.read(buffer),
      readTextOffset: () => port.read(buffer, "0", 4),
      readLength: () => port.read(buffer, 0, Number.NaN),
      readTooMuch: () => port.read(buffer, 2, 4),
      writeText: () => port.write("text"),
      writeNothing: () => port.write(Buffer.alloc(0)),
      update: () => port.update(),
      updateRate: () => port.update({ baudRate: "9600" }),
      setNothing: () => port.set(),
      set: () => port.set({ dtr: true }),
      get: () => port.get(),
      flush: () => port.flush(),
      drain: () => port.drain(),
    });
    await port.close();
    return results;
  },

  async "calls after close"() {
    const port = await open();
    const before = [port.isOpen, typeof port.fd];
    await port.close();
    const results = await outcomes({
      read: () => port.read(Buffer.alloc(1), 0, 1),
      write: () => port.write(Buffer.alloc(1)),
      update: () => port.update({ baudRate: 9600 }),
      set: () => port.set({}),
      ...Object.fromEntries(
        ["get", "getBaudRate", "flush", "drain", "close"].map((name) => [name, () => port[name]()]),
      ),
    });
    return [before, port.isOpen, port.fd, results];
  },

  async locking() {
    const openAndClose = (options) => async () => (await open(options)).close();
    const holder = await open();
    const held = await outcomes({ locked: openAndClose({}), unlocked: openAndClose({ lock: false }) });
    await holder.close();
    return [held, await outcome(openAndClose({}))];
  },

  async "a read at an offset"(far) {
    const port = await open();
    far.send("abcde");
    const buffer = Buffer.alloc(6, ".");
    const result = await port.read(buffer, 2, 3);
    await port.close();
    return [result.bytesRead, result.buffer === buffer, buffer.toString()];
  },

  async "close during a read"() {
    const port = await open();
    const read = outcome(() => port.read(Buffer.alloc(1), 0, 1));
    await waiting(port, "readable");
    await port.close();
    return read;
  },

  async "close during a write and a drain"(far) {
    const port = await stalled(far);
    const pending = [outcome(() => port.write(Buffer.alloc(100))), outcome(() => port.drain())];
    await waiting(port, "writable");
    await port.close();
    return Promise.all(pending);
  },

  async "flush during a write"(far) {
    const port = await stalled(far);
    const write = outcome(() => port.write(Buffer.alloc(100)));
    await port.flush();
    far.send("\x11");
    const result = await write;
    await port.close();
    return result;
  },

  async "every byte value, both ways"(far) {
    const port = await openStream();
    const data = Buffer.from(
      Array.from({ length: 200_000 }, (_, index) => (index * 7 + (index >> 8)) & 0xff),
    );
    const chunks = [];
    port.on("data", (chunk) => chunks.push(chunk));
    far.send(data);
    await call(port, "write", data);
    await call(port, "drain");
    await until(() => Buffer.concat(chunks).length >= data.length);
    await call(port, "close");
    return [Buffer.concat(chunks).equals(data), (await far.receive(data.length)).equals(data)];
  },

  async "events, a write before the open, and reopening"(far) {
    const port = new SerialPort({ path, baudRate: 9600, autoOpen: false });
    const events = [];
    for (const name of ["open", "data", "close", "error", "end"])
      port.on(name, (detail) => events.push(`${name} ${detail}`));
    port.write("early");
    for (const word of ["1", "2"]) {
      await call(port, "open");
      far.send(word);
      await once(port, "data");
      await call(port, "close");
    }
    return [events, String(await far.receive(5))];
  },

  async unplugging(far) {
    const port = await openStream();
    const errors = [];
    port.on("error", (error) => errors.push(error.message)).resume();
    const closed = once(port, "close");
    // The same goes for a read that is under way, so the addon has to be waiting.
    await waiting(port.port, "readable");
    await far.unplug();
    const [error] = await closed;
    return [error.disconnected, port.isOpen, errors];
  },

  readline: parsed(() => new serialport.ReadlineParser({ delimiter: "\r\n" }), "one\r\ntwo\r\n", 2),
  byteLength: parsed(() => new serialport.ByteLengthParser({ length: 2 }), "\0\xff\r\n", 2),
  slip: parsed(() => new serialport.SlipDecoder(), "a\xdb\xdcb\xc0c\xc0", 2),
  interByteTimeout: parsed(() => new serialport.InterByteTimeoutParser({ interval: 50 }), "frame", 1),
};

(async () => {
  const observed = {};
  for (const [name, scene] of Object.entries(scenes)) {
    const far = await plugIn();
    const late = sleep(20_000, { message: "never finished" }, { ref: false });
    observed[name] = await Promise.race([outcome(() => scene(far)), late]);
    await far.unplug();
  }
  rmSync(folder, { recursive: true });
  // A scene that never finished would keep the process alive.
  process.stdout.write(JSON.stringify(observed, null, 1).replaceAll(folder, "FOLDER"), () => process.exit());
})();
