import { describe, expect, test } from "bun:test";
import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SerialPort } from "bun-termios";
import { virtualDevice } from "bun-termios/testing";
import { version } from "../../../package.json" with { type: "json" };
import { runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { farEnd } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";
import { failure, until } from "../../support/wait.js";

/** Format version 1, which every later release must play. Never edit it. */
const SAMPLE = new URL("recordings/version-1.jsonl", import.meta.url);
const HEADER = '{"format":"bun-termios-recording","version":1}';
const open = (device, options = {}) => SerialPort.open(device.path, { baudRate: 9600, ...options });
const rowsOf = (file) => readFileSync(file, "utf8").trimEnd().split("\n");
const text = (bytes) => Buffer.from(bytes).toString("latin1");

/** A file of these lines. An object is an event of port "a", and a list is `[type, text, elapsed]`. */
function recording(...rows) {
  const folder = scratchFolder();
  const file = join(folder.path, "site.jsonl");
  const lineOf = (row) => {
    if (typeof row === "string") return row;
    const event = Array.isArray(row) ? { type: row[0], text: row[1], elapsed: row[2] ?? 0 } : row;
    return JSON.stringify({ port: "a", elapsed: 0, ...event });
  };
  if (rows.length > 0) writeFileSync(file, rows.map(lineOf).join("\n"));
  return { file, [Symbol.dispose]: () => folder[Symbol.dispose]() };
}
const OPEN = { type: "open", path: "/dev/ttyUSB0" };

/** Runs code that has a `port`, and records it. */
function record(file, path, code) {
  const program = `import { SerialPort } from "bun-termios";
    const port = await SerialPort.open("${path}", { baudRate: 9600 }); ${code}`;
  return runScript(program, { env: { ...process.env, BUN_TERMIOS_RECORD: file }, timeout: 25_000 });
}

describe("recording", () => {
  test("holds a port's life in a private file, up to process.exit, and plays back to the same program", async () => {
    using site = recording();
    const code = `await port.write("AT\\r"); console.log((await port.readExactly(2)).toHex());
      await port.configure({ baudRate: 300 }); await port.write("bye"); await port.read().catch(() => {}); process.exit();`;
    using far = farEnd();
    const running = record(site.file, far.path, code);
    await far.receive(3);
    await far.send([0xff, 0]);
    await far.receive(3);
    far.hangUp();
    expect(await running).toEqual({ stdout: "ff00\n", stderr: "", exitCode: 0 });
    const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z$/);
    expect(rowsOf(site.file).map((row) => JSON.parse(row))).toMatchObject([
      { format: "bun-termios-recording", version: 1, library: version, time },
      { type: "open", path: far.path, settings: { baudRate: 9600 }, time, elapsed: expect.any(Number) },
      { type: "sent", text: "AT\r" },
      { type: "received", hex: "ff00" },
      { type: "configure", settings: { baudRate: 300 } },
      { type: "sent", text: "bye" },
      { type: "error", code: "ERR_DISCONNECTED" },
    ]);
    expect(statSync(site.file).mode & 0o777).toBe(0o600);

    await using device = virtualDevice();
    const [again] = await Promise.all([
      record("", device.path, code),
      device.replay(site.file, { speed: 100 }),
    ]);
    expect(again).toEqual({ stdout: "ff00\n", stderr: "", exitCode: 0 });
  });

  test("appends on a new line after one that was cut off, and exit repeats or loses nothing", async () => {
    using site = recording(HEADER, '{"cut');
    using far = farEnd();
    await record(
      site.file,
      far.path,
      "for (let n = 0; n < 50; n++) await port.write([48 + n]); process.exit();",
    );
    const [, cut, , , ...sent] = rowsOf(site.file);
    expect(cut).toBe('{"cut');
    expect(sent.map((row) => JSON.parse(row).text.charCodeAt(0))).toEqual(sent.map((_, n) => 48 + n));
    expect(sent).toHaveLength(50);
  });

  test("a full disk, a missing folder or the size limit gives one warning, and the port works on", async () => {
    using site = recording(HEADER);
    truncateSync(site.file, 64 * 2 ** 20 - 200);
    const cases = { "/dev/full": "ENOSPC", "/no/such/site.jsonl": "ENOENT", [site.file]: "limit of 64 MiB" };
    const check = async ([file, reason]) => {
      using far = farEnd();
      const { stderr, exitCode } = await record(
        file,
        far.path,
        'for (const c of "abc") await port.write(c);',
      );
      expect([await far.receiveText(3), exitCode]).toEqual(["abc", 0]);
      expect(stderr.match(/Recording to .*/g)).toEqual([expect.stringContaining(reason)]);
    };
    await Promise.all(Object.entries(cases).map(check));
    expect(statSync(site.file).size).toBeLessThanOrEqual(64 * 2 ** 20);
  });
});

describe("replay", () => {
  test("plays the sample of format version 1, with its chunks, its secret and its disconnection", async () => {
    await using device = virtualDevice();
    const playing = device.replay(SAMPLE, { port: "modem", speed: Number.POSITIVE_INFINITY });
    await using port = await open(device, { reconnect: { initialDelay: 1 } });
    // The reads wait from the start, as chunks that came before a read would be joined.
    const reads = [port.read(), port.read(), port.read()];
    await port.write("AT+CPIN=0000\r");
    await port.write("AT+");
    await port.write("CSQ\r");
    const chunks = await Promise.all(reads);
    expect(port.stats.reconnects).toBe(1);
    expect(chunks.map(text)).toEqual(["\r\n+CSQ: 2", "1,0\r\n\r\nOK\r\n", "\0\xffRDY\r\n"]);
    await playing;
  });

  test.each([
    [1, 60_000],
    [4, 15_000],
  ])("at speed %d, a gap of a minute after the request takes %d ms", async (speed, gap) => {
    using site = recording(HEADER, OPEN, ["sent", "?", 5], ["received", "!", 60_005]);
    await using device = virtualDevice();
    await using port = await open(device);
    using clock = simulatedClock();
    const playing = device.replay(site.file, { speed });
    await port.write("?");
    await until(() => clock.timers > 0);
    await clock.advance(gap - 1);
    expect([clock.timers, port.bytesRead]).toEqual([1, 0]);
    await clock.advance(1);
    expect(text(await port.read())).toBe("!");
    await clock.until(playing);
  });

  test("a mismatch shows both, and a time-out says what was awaited", async () => {
    using site = recording(HEADER, OPEN, ["sent", "AT+CSQ\r"], ["received", "OK"]);
    await using device = virtualDevice();
    await using port = await open(device);
    await port.write("AT+CREG?\r");
    expect(await failure(device.replay(site.file))).toMatchObject({
      code: "ERR_REPLAY_MISMATCH",
      message: expect.stringContaining(
        ':3: the program sent "AT+CREG?\\r", but the recording has "AT+CSQ\\r".',
      ),
    });
    using clock = simulatedClock();
    const late = failure(device.replay(site.file, { timeout: 100 }));
    await until(() => clock.timers > 0);
    expect((await clock.until(late)).message).toContain('Line 3 waits for the program to send "AT+CSQ\\r"');
  });

  test("a program that sends where the recording has only the device's output is a mismatch", async () => {
    using site = recording(HEADER, OPEN, ["received", "21.5"], { type: "close" });
    await using device = virtualDevice();
    await using port = await open(device);
    await port.write("?");
    await until(() => device.received.length > 0);
    expect((await failure(device.replay(site.file))).message).toContain(
      'sent "?", but the recording has nothing',
    );
  });

  test.each([
    [{}, "ab"],
    [{ opening: 2 }, "b"],
  ])("runs that a power failure cut off play as far as they go, with %p", async (options, expected) => {
    const run = (port, answer) => [
      HEADER,
      { ...OPEN, port },
      { port, type: "sent", text: "?" },
      { port, type: "received", text: answer },
      '{"port":"a","type":"rec\0\0\0',
    ];
    using site = recording(...run("a", "a"), ...run("b", "b"));
    await using device = virtualDevice();
    const playing = device.replay(site.file, options);
    for (const answer of expected) {
      await using port = await open(device);
      await port.write("?");
      expect(text(await port.read())).toBe(answer);
    }
    await playing;
  });

  test.each([
    [{ OPOST: true, ONLCR: true }],
    [{ OPOST: true, OCRNL: true }],
    [{ ONLCR: true }],
    [{ CLOCAL: false }],
  ])("plays to a port with %p, from a file URL and past blank lines", async (termios) => {
    using site = recording(HEADER, "", OPEN, ["sent", "a\nb\r"], "\r", ["received", "!"], '{"cut', "");
    await using device = virtualDevice();
    await using port = await open(device, { termios });
    await port.write("a\nb\r");
    const [answer] = await Promise.all([port.read(), device.replay(Bun.pathToFileURL(site.file).href)]);
    expect(text(answer)).toBe("!");
  });

  const TWO = [HEADER, { ...OPEN, profile: "gps" }, { type: "open", port: "b", path: "/dev/ttyS1" }];
  test.each([
    ["ENOENT", [], {}],
    ["it is not a recording", ["hello"], {}],
    [":1: it has format version 2", [HEADER.replace("1", "2")], {}],
    ["no port was opened", [HEADER], {}],
    [":3: this line is damaged", [HEADER, OPEN, "{", ["sent", "a"]], {}],
    [":3: this line is damaged", [HEADER, OPEN, { type: "sent", hex: "0g" }], {}],
    [
      ':3: what the device sent here was secret. Replace "secret":4',
      [HEADER, OPEN, { type: "received", secret: 4 }],
      {},
    ],
    ['several ports. Set `port` to "gps" or "/dev/ttyS1"', TWO, {}],
    ['no port "gsp"', TWO, { port: "gsp" }],
    [
      "several devices had this name",
      [HEADER, OPEN, { ...OPEN, port: "b" }, { port: "b", type: "sent", text: "b" }, ["sent", "a"]],
      {},
    ],
    ["opening: 2 is not allowed; use 1 to 1", [HEADER, OPEN], { opening: 2 }],
    ["speed: 0 is not allowed", [HEADER, OPEN], { speed: 0 }],
  ])("bad input is named: %s", async (words, rows, options) => {
    using site = recording(...rows);
    await using device = virtualDevice();
    expect((await failure(device.replay(site.file, options))).message).toContain(words);
  });
});
