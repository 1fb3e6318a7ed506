// Input that the drivers would lose, invent or alter.
import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { BUN, ROOT } from "../../support/bun.js";
import { failure, until } from "../../support/wait.js";
import {
  ACM,
  BREAK,
  CH340,
  CP2102,
  damaged,
  FT232R,
  MODEM,
  ONE_PER_DRIVER,
  OVERRUN,
  PL2303,
  plugIn,
  rows,
} from "../support/adapters.js";
import { descriptorsOn } from "../support/probes.js";

const FAST = { packetSize: 512, highSpeed: true };
const open = (adapter, options = {}) => SerialPort.open(adapter.path, { baudRate: 115_200, ...options });

/** Each four bytes are their own number, so that any stretch tells where it is from. */
function numbered(length: number) {
  return Buffer.from(Uint32Array.from({ length: length / 4 }, (_, index) => index).buffer);
}

function record(port, type) {
  const events = [];
  port.addEventListener(type, (event) => events.push(event));
  return events;
}

async function allFetched(adapter) {
  while ((await adapter.state()).unfetched > 0) await Bun.sleep(100);
}

/** Under emulation a model can outrun the program, and a long backlog counts as an overrun. */
async function sendInBursts(adapter, bytes) {
  for (let at = 0; at < bytes.length; at += 250_000) {
    await adapter.send(bytes.subarray(at, at + 250_000));
    await allFetched(adapter);
  }
}

async function readThrough(port, end: string) {
  let bytes = Buffer.alloc(0);
  while (!bytes.subarray(-end.length).equals(Buffer.from(end)))
    bytes = Buffer.concat([bytes, await port.read({ timeout: 20_000 })]);
  return bytes;
}

describe.each(rows(CH340, PL2303, MODEM))("%s, whose driver never holds input back,", (_, chip) => {
  test("keeps 2 MB for a program that does not read", async () => {
    await using adapter = await plugIn(chip, FAST);
    await using port = await open(adapter);
    const errors = record(port, "lineerror");
    const bytes = numbered(2_000_000);
    await sendInBursts(adapter, bytes);
    expect(bytes.equals(await port.readExactly(bytes.length, { timeout: 20_000 }))).toBe(true);
    expect(errors).toEqual([]);
  }, 180_000);
});

describe("what is lost all the same is an overrun, at its place", () => {
  test("when the program does not read", async () => {
    await using adapter = await plugIn(MODEM);
    await using port = await open(adapter);
    const errors = record(port, "lineerror");
    const bytes = numbered(2_500_000);
    await sendInBursts(adapter, bytes);
    const chunks = [await port.readExactly(2_000_000, { timeout: 20_000 })];
    while (errors.length === 0 || port.bytesRead < errors[0].position)
      chunks.push(await port.read({ timeout: 20_000 }));
    const kept = Buffer.concat(chunks).subarray(0, errors[0].position);
    expect(kept.equals(bytes.subarray(0, kept.length))).toBe(true);
    await adapter.send("the end");
    // The last burst may have been on its way while room was made.
    const after = Buffer.concat([...chunks, await readThrough(port, "the end")]).subarray(kept.length, -7);
    expect(after.equals(bytes.subarray(bytes.length - after.length))).toBe(true);
    expect(kept.length + after.length).toBeLessThan(bytes.length);
    expect(errors.map(({ kind }) => kind)).toEqual(["overrun"]);
  }, 180_000);

  test("when the program stands still, and the kernel overflows", async () => {
    await using adapter = await plugIn(MODEM);
    const source = `
      import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${adapter.path}", { baudRate: 115200 });
      const chunks = [];
      port.addEventListener("lineerror", async ({ kind, position }) => {
        await Bun.sleep(1000);
        while (port.bytesRead < position) await Bun.sleep(50);
        const hash = String(Bun.hash(Buffer.concat(chunks).subarray(0, position)));
        console.log(JSON.stringify({ kind, position, hash, more: port.bytesRead - position }));
        process.exit(0);
      });
      console.log("open");
      require("node:fs").readSync(0, Buffer.alloc(1));
      for (;;) chunks.push(await port.read({ timeout: 30_000 }));`;
    await using child = Bun.spawn([BUN, "-e", source], { cwd: ROOT, stdin: "pipe" });
    const output = child.stdout.getReader();
    await output.read();
    const bytes = numbered(1_600_000);
    await adapter.send(bytes);
    await allFetched(adapter);
    await Bun.sleep(1000);
    await child.stdin.end();
    const { position, ...rest } = JSON.parse(String(Buffer.from((await output.read()).value)));
    expect(position).toBeWithin(800_000, bytes.length);
    expect(rest).toEqual({ kind: "overrun", hash: String(Bun.hash(bytes.subarray(0, position))), more: 0 });
  }, 180_000);

  test("what was collected can still be read after an unplug, and discard drops it", async () => {
    await using adapter = await plugIn(MODEM);
    await using port = await open(adapter, { readBufferSize: 16 });
    const bytes = numbered(40_000);
    for (const part of [Buffer.alloc(40_000), bytes]) {
      await port.discard("input");
      await adapter.send(part);
      await allFetched(adapter);
      await Bun.sleep(500);
    }
    await adapter.unplug();
    await port.closed;
    expect(bytes.equals(await port.readExactly(bytes.length))).toBe(true);
  });
});

describe.each(rows(FT232R, CP2102, PL2303))("%s", (_, chip) => {
  test("drop: a damaged byte vanishes, and 0xff stays as it is", async () => {
    await using adapter = await plugIn(chip);
    await using port = await open(adapter, { parity: "even", lineErrors: "drop" });
    await adapter.send("T=2", damaged("9"), "5", BREAK, [0xff], "\n");
    expect(await port.readLine({ encoding: "latin1" })).toBe("T=25\xff");
  });
});

describe.each(rows(FT232R, CH340))("%s", (_, chip) => {
  test("a change of lineErrors, taken or refused, neither doubles nor drops a 0xff that waits", async () => {
    await using adapter = await plugIn(chip);
    await using port = await open(adapter, { lineErrors: "fail", readBufferSize: 16 });
    // Doubled, this is more than a tty holds, yet too little for the FTDI's driver to leave some in the chip.
    await adapter.send(Buffer.alloc(2400, 0xff), "end");
    await port.readExactly(1);
    // The line has to be quiet: the kernel cannot tell which side of the change a byte in flight falls on.
    await allFetched(adapter);
    await Bun.sleep(500);
    await failure(port.configure({ lineErrors: "ignore", baudRate: 2_600_000 }));
    for (const lineErrors of ["ignore", "fail", "ignore"]) await port.configure({ lineErrors });
    expect(await readThrough(port, "end")).toHaveLength(2402);
  });
});

test("input that waits for a slow configure is no silence", async () => {
  await using adapter = await plugIn(CP2102);
  await using port = await open(adapter);
  await adapter.delay(Number.POSITIVE_INFINITY, { sparesQueries: true });
  await adapter.send("-a");
  await port.readExactly(1);
  const asked = (await adapter.requests()).length;
  const configuring = port.configure({ stopBits: 2 });
  await until(async () => (await adapter.requests()).length > asked + 1);
  const frame = port.readFrame({ gap: 100 });
  await adapter.send("b");
  await Bun.sleep(300);
  await adapter.delay(0);
  await configuring;
  expect(String(Buffer.from(await frame))).toBe("ab");
});

test("FTDI at 8N1: an overrun is an event at its place, and no byte", async () => {
  await using adapter = await plugIn(FT232R);
  await using port = await open(adapter);
  const errors = record(port, "lineerror");
  await adapter.send("AB");
  await port.readExactly(2);
  await adapter.send(OVERRUN, "CD\n");
  expect(await port.readLine()).toBe("CD");
  expect(errors).toMatchObject([{ kind: "overrun", position: 2 }]);
});

describe.each([
  ["FTDI, an overrun", FT232R, OVERRUN, "overrun"],
  ["CP2102, an overrun", CP2102, OVERRUN, "overrun"],
  ["CDC-ACM device, a parity error", ACM, damaged("9"), "parity"],
])("%s", (_, chip, fault, kind) => {
  test("fails its line even among others that the kernel has kept, and the next line is good", async () => {
    await using adapter = await plugIn(chip);
    await using port = await open(adapter, { parity: "even", readBufferSize: 1 });
    await adapter.send("-\nT=1\nT=2", fault, "5\n");
    await allFetched(adapter);
    const outcomes = [];
    for (let line = 0; line < 3; line++) outcomes.push(await port.readLine().catch((error) => error));
    expect(outcomes[2]).toMatchObject({ code: "ERR_LINE_ERROR", kind });
    await adapter.send("T=3\n");
    expect(await port.readLine()).toBe("T=3");
  });
});

describe.each(rows(...ONE_PER_DRIVER))("%s", (_, chip) => {
  test("what the device says as it is first opened is read as it was sent, or is a fragment", async () => {
    await using adapter = await plugIn(chip, { greeting: "RDY\r\n" });
    await using port = await open(adapter);
    const fragments = record(port, "fragment");
    await until(async () => (await adapter.state()).unfetched === 0);
    await adapter.send("next\r\n");
    const data = String(await readThrough(port, "next\r\n"));
    await new Promise(setImmediate);
    const altered = fragments.map(({ bytes }) => String(Buffer.from(bytes))).join("");
    expect([altered, data]).toBeOneOf([
      ["", "RDY\r\nnext\r\n"],
      ["RDY\r\n", "next\r\n"],
      ["RDY\n\n", "next\r\n"],
    ]);
  });
});

test("editing and echo end with the open, however busy the event loop is", async () => {
  await using adapter = await plugIn(ACM);
  // Leaves a helper thread ready, so that the next open is under way at once.
  await using _other = await SerialPort.open("/dev/ttyGS0", { baudRate: 9600 });
  const opening = open(adapter);
  const flags = () => Bun.spawnSync(["stty", "-F", adapter.path, "-a"]).stdout.toString().split(/\s/);
  const held = () => descriptorsOn(adapter.path) > 0;
  while (!held()) await new Promise(setImmediate);
  const deadline = Date.now() + 20_000;
  while (!flags().includes("-echo") && Date.now() < deadline);
  expect(flags()).toEqual(expect.arrayContaining(["-echo", "-icanon", "-icrnl"]));
  await (await opening).close();
});

test("an open that another program's lock refuses changes nothing", async () => {
  await using adapter = await plugIn(ACM);
  await using holder = Bun.spawn(
    [
      "python3",
      "-S",
      "-uc",
      "import fcntl,os,sys; fcntl.flock(os.open(sys.argv[1], os.O_NOCTTY), 2); print(); input()",
      adapter.path,
    ],
    { stdin: "pipe" },
  );
  await holder.stdout.getReader().read();
  const before = (await SerialPort.inspect(adapter.path)).termios;
  expect(await failure(open(adapter))).toMatchObject({ code: "EBUSY" });
  expect((await SerialPort.inspect(adapter.path)).termios).toEqual(before);
});
