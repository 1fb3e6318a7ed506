import { describe, expect, test } from "bun:test";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Conversation, lines } from "bun-termios/messages";
import { internalsOf } from "../../../src/port/for-messages.js";
import { BUN, run, runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { connected, farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { failure, until } from "../../support/wait.js";

test("the channel carries a port's life in order, and its bytes are the subscriber's own", async () => {
  await using rig = await connected();
  const { far, port } = rig;
  const events = [];
  const listener = (event) => event.path === far.path && events.push(event);
  subscribe("bun-termios", listener);
  const before = Date.now();
  const reused = Buffer.from("AT");
  await port.write(reused);
  reused.fill(0);
  await far.send("K");
  await port.read();
  await port.configure({ baudRate: 9600 });
  await failure(port.read({ timeout: 1 }));
  await failure(port.setSignals({ dtr: true }));
  await port.discard("input");
  await port.sendBreak(1);
  await port.close();
  unsubscribe("bun-termios", listener);

  expect(events).toMatchObject([
    { type: "sent", bytes: Uint8Array.of(65, 84) },
    { type: "received", bytes: Uint8Array.of(75) },
    { type: "configure", settings: { baudRate: 9600 } },
    { type: "error", error: { code: "ETIMEDOUT" } },
    { type: "error", error: { code: "ERR_UNSUPPORTED" } },
    { type: "discard", direction: "input" },
    { type: "break", milliseconds: 1 },
    { type: "close" },
  ]);
  expect(events.every(({ time }) => time >= before && time <= Date.now())).toBe(true);
});

test("a subscriber may use another port, and neither gets the other's bytes", async () => {
  await using a = await connected();
  await using b = await connected();
  const talk = new Conversation(b.port, lines(), { timeout: 25_000 });
  const listener = ({ type, path }) => {
    if (type !== "received" || path !== a.port.path) return;
    b.far.offer(Buffer.from("BBBB\n"));
    void talk.send("x");
  };
  subscribe("bun-termios", listener);
  await a.far.send("AAAA\n");
  const line = await a.port.readLine().finally(() => unsubscribe("bun-termios", listener));
  expect([line, await b.far.receiveText(2)]).toEqual(["AAAA", "x\n"]);
});

test("events carry the profile's name, and process.exit loses none", async () => {
  using far = farEnd();
  const { stdout } = await runScript(`import { SerialPort } from "bun-termios";
    import { PROFILE_NAME } from "./src/options/index.js";
    require("node:diagnostics_channel").subscribe("bun-termios", (event) => console.log(event.type, event.profile));
    const options = { baudRate: 9600, [PROFILE_NAME]: "gps" };
    await SerialPort.open("/no/such/port", options).catch(() => {});
    const port = await SerialPort.open("${far.path}", options);
    await port.read({ timeout: 0 }).catch(() => {});
    port.write("a");
    process.exit();`);
  expect(stdout).toBe("error gps\nopen gps\nerror gps\nsent gps\n");
});

async function tracedErrors(port, task) {
  const errors = [];
  const listener = ({ path, error }) => path === port.path && error && errors.push(error);
  subscribe("bun-termios", listener);
  await task().finally(() => unsubscribe("bun-termios", listener));
  return errors;
}

test("a conversation's trace has its failed attempts, and none of the waits inside it", async () => {
  await using rig = await connected();
  using clock = simulatedClock();
  const talk = new Conversation(rig.port, lines(), { pause: 5, timeout: 5 });
  const errors = await tracedErrors(rig.port, () => clock.until(failure(talk.request("AT", { retries: 1 }))));
  expect(errors.map(({ message }) => message.split(" ms. ")[1])).toEqual([
    'Sent "AT\\n". Nothing arrived.',
    'Sent "AT\\n", 2 times. Nothing arrived.',
  ]);
});

test("a bad frame is traced also if it was already there, and if a loop goes on after it", async () => {
  await using rig = await connected();
  const { far, port } = rig;
  await far.send("too long\ntoo long\nok\n");
  await until(() => internalsOf(port).reader.input.length === 21);
  const framing = lines({ maxLength: 4 });
  const errors = await tracedErrors(port, async () => {
    await failure(port.readFrame(framing));
    expect((await port.frames(framing).next()).value).toBe("ok");
  });
  expect(errors.map(({ code }) => code)).toEqual(["ERR_FRAME_TOO_LONG", "ERR_FRAME_TOO_LONG"]);
});

const PROGRAMS = {
  "a program": (path) => `import { SerialPort } from "bun-termios";
    const port = await SerialPort.open("${path}", { baudRate: 9600 });
    await port.write("AT\\r"); await port.readExactly(5); await port.close();`,
  "the serialport binding": (path) => `import { binding } from "bun-termios/serialport";
    const port = await binding.open({ path: "${path}", baudRate: 9600 });
    await port.write(Buffer.from("AT\\r")); await port.read(Buffer.alloc(5), 0, 5); await port.close();`,
};

async function stderrOf(program, BUN_TERMIOS_TRACE) {
  using far = farEnd();
  const running = runScript(program(far.path), { env: { ...process.env, BUN_TERMIOS_TRACE } });
  await far.receive(3);
  await far.send([0x1b, 0x5b, 0x32, 0x4a, 0x9b]);
  const { stdout, stderr, exitCode } = await running;
  expect([stdout, exitCode]).toEqual(["", 0]);
  return stderr.replaceAll(new RegExp(`^\\d\\d:\\d\\d:\\d\\d\\.\\d{3} ${far.path} `, "gm"), "");
}

test.each(Object.keys(PROGRAMS))(
  "BUN_TERMIOS_TRACE=1 prints the traffic of %s as safe text",
  async (name) => {
    expect((await stderrOf(PROGRAMS[name], "1")).replace(/ +/g, " ").split("\n")).toEqual([
      "open 9600 8N1 flowControl=none hupcl=true",
      "TX 41 54 0d |AT.|",
      "RX 1b 5b 32 4a 9b |.[2J.|",
      "close",
      "",
    ]);
  },
);

test("BUN_TERMIOS_TRACE=0 prints nothing", async () => {
  expect(await stderrOf(PROGRAMS["a program"], "0")).toBe("");
});

describe("whatever becomes of standard error", () => {
  // `cat` starts on the trace once the program has opened the FIFO, so no process has to start during its exit.
  const READ_LATE = '2>&1 | cat "$DONE" -';

  /** Code that traces events of 256 long lines each. */
  const tracing = (events) => `import { Tracer } from "./src/port/tracing/tracer.js";
    const tracer = new Tracer("p".repeat(500));
    for (let count = 0; count < ${events}; count++) tracer.bytes("sent", new Uint8Array(4096), 4096);`;

  /** Runs a program that traces and then exits. Gives its status and the trace. */
  async function traceInto(redirection, events) {
    const program = `${tracing(events)}
      await Bun.sleep(1);
      if (${redirection === READ_LATE}) require("node:fs").writeFileSync(process.env.DONE, "");
      process.exit();`;
    const DONE = join(tmpdir(), `traced-${crypto.randomUUID()}`);
    const script = `mkfifo "$DONE"; { { "$@"; echo $? >&3; } ${redirection}; } 3>&2`;
    const env = { ...process.env, DONE, BUN_TERMIOS_TRACE: "1" };
    const { stdout, stderr } = await run(["sh", "-c", script, "sh", BUN, "-e", program], { env });
    rmSync(DONE, { force: true });
    const leftOut = Number(/^(\d+) events were dropped/m.exec(stdout)?.[1] ?? 0);
    return { status: stderr.trim(), printed: (stdout.split(" TX ").length - 1) / 256, leftOut };
  }

  test.each(["2>/dev/full", "2>&1 | true"])("%s does not end the program", async (redirection) => {
    expect((await traceInto(redirection, 4)).status).toBe("0");
  });

  test("a full pipe does not hold the program up, and process.exit loses no line", async () => {
    expect(await traceInto(READ_LATE, 4)).toEqual({ status: "0", printed: 4, leftOut: 0 });
  });

  needs("python3")(
    "a pipe or a terminal that nobody reads neither blocks nor keeps the program alive",
    async () => {
      const parent = (make) => `import os, subprocess, sys
unread, end = os.${make}()
print(subprocess.run(sys.argv[1:], stderr=end, timeout=25).returncode, os.get_blocking(end) or not os.isatty(end))`;
      const program = `${tracing(4)} setTimeout(() => console.log("the loop turns"), 20);`;
      const env = { ...process.env, BUN_TERMIOS_TRACE: "1" };
      const runs = ["pipe", "openpty"].map((make) =>
        run(["python3", "-S", "-c", parent(make), BUN, "-e", program], { env }),
      );
      expect((await Promise.all(runs)).map(({ stdout }) => stdout)).toEqual(
        Array(2).fill("the loop turns\n0 True\n"),
      );
    },
  );

  test("the backlog is bounded, and what is left out is counted", async () => {
    const { printed, leftOut } = await traceInto(READ_LATE, 70);
    expect([printed + leftOut, leftOut > 0]).toEqual([70, true]);
  });
});
