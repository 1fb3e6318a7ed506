import { expect, test } from "bun:test";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { lines } from "bun-termios/messages";
import { runScript } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";
import { failure } from "../../support/wait.js";
import { simulated } from "./simulated.js";
import { fragmentsOf, latin1 } from "./stream.js";

/** Letters, as digits turn up in the times of trace events. */
const CODE = "QZXJ";
const PIN = `AT+CPIN=${CODE}`;
const SECRET = { accept: /^OK$/, secret: true };

/** All the text and bytes that can be reached from a value. */
function contentsOf(value) {
  if (value instanceof Uint8Array) return latin1(value);
  if (typeof value !== "object" || value === null) return String(value);
  return Object.getOwnPropertyNames(value)
    .map((key) => contentsOf(value[key]))
    .join(" ");
}

function tracing() {
  const events = [];
  const listener = (event) => event.path === "memory" && events.push(event);
  subscribe("bun-termios", listener);
  return {
    events,
    traffic: () =>
      events.filter(({ bytes }) => bytes).map(({ bytes, secret }) => (secret ? bytes.length : latin1(bytes))),
    [Symbol.dispose]: () => unsubscribe("bun-termios", listener),
  };
}

const echoing = (message) => [
  [5, `${message}\r`],
  [10, "OK\r"],
];

test("a trace has only the lengths of a secret exchange, and all of those around it", async () => {
  await using rig = await simulated({}, echoing);
  using trace = tracing();
  const { talk } = rig;
  const calls = [
    talk.request("A", { accept: /OK/ }),
    talk.request(PIN, SECRET),
    talk.request("B", { accept: /OK/ }),
  ];
  expect(await rig.results(...calls)).toEqual(["OK", "OK", "OK"]);
  expect(trace.traffic()).toEqual(["A\r", "A\r", "OK\r", 13, 13, 3, "B\r", "B\r", "OK\r"]);
});

test("the echo of a secret send is hidden, and what comes a timeout later is not", async () => {
  await using rig = await simulated({}, (message) =>
    message === PIN
      ? [
          [500, `${PIN}\r`],
          [1500, "$ "],
        ]
      : [],
  );
  using trace = tracing();
  await rig.results(rig.talk.send(PIN, { secret: true }), rig.talk.send("ls"));
  await rig.clock.advance(2000);
  expect(trace.traffic()).toEqual([13, "ls\r", 13, "$ "]);
});

const throwing = { ...lines(), decode: (bytes) => JSON.parse(latin1(bytes).slice(8).replace(/^/, "x")) };
test.each(
  [
    ["ETIMEDOUT", {}, `${PIN}\rERROR\r`],
    ["ETIMEDOUT", { retries: 1 }, `${PIN}\r`, lines({ maxLength: 12 })],
    ["ETIMEDOUT", { echo: true }, PIN],
    ["ERR_ECHO_MISMATCH", { echo: true }, `${PIN}?`],
    ["ERR_FRAME_TOO_LONG", { until: /OK/ }, `${PIN}!\rOK\r`, lines({ maxLength: 12 })],
    ["ERR_INVALID_FRAMING", {}, PIN, throwing],
    ["ERR_DISCONNECTED", { timeout: 9000 }, PIN],
  ].map(([code, options, reply, framing]) => [code, options, reply, framing]),
)("%s with %p shows nothing of it", async (code, options, reply, framing) => {
  await using rig = await simulated({}, () => [[5, reply]], { framing });
  using trace = tracing();
  const fragments = fragmentsOf(rig.port);
  rig.clock.after(5000, () => rig.device.unplug());
  const call = rig.talk[options.until ? "collect" : "request"](PIN, { ...SECRET, ...options });
  const error = await rig.clock.until(failure(call));
  expect(error.code).toBe(code);
  expect(contentsOf([error, trace.events, fragments.map((fragment) => fragment.error)])).not.toContain(CODE);
});

test("nor does a message that was never sent", async () => {
  await using rig = await simulated({ secret: true }, undefined, { framing: lines({ encoding: "latin1" }) });
  for (let time = 0; time < 2000; time += 10) rig.say(time, "noise\n");
  await rig.clock.advance(1);
  const calls = [rig.talk.request(PIN, { pause: 50 }), rig.talk.request(`${PIN}€`)];
  const errors = await rig.clock.until(Promise.all(calls.map(failure)));
  expect(errors.map(({ code }) => code)).toEqual(["ETIMEDOUT", "ERR_INVALID_OPTION"]);
  expect(contentsOf(errors)).not.toContain(CODE);
});

test("a late echo is hidden in later errors and in the trace, until a request has had its own reply", async () => {
  const answers = { [PIN]: [[1500, `${PIN}\rOK\r`]], B: [[5, "b\r"]] };
  await using rig = await simulated({}, (message) => answers[message]);
  using trace = tracing();
  const { talk } = rig;
  const other = (message) => talk.request(message, { accept: /^b/ });
  const [, error] = await rig.results(
    talk.request(PIN, SECRET),
    failure(other("A")).then(contentsOf),
    other("B"),
    other("B"),
    other("B"),
  );
  expect(error).toContain("16 bytes arrived, which may be secret");
  expect(contentsOf([error, trace.events])).not.toContain(CODE);
  expect(trace.traffic().slice(0, 3)).toEqual([13, "A\r", 16]);
  const last = other("B");
  await rig.results(last);
  expect(trace.traffic().slice(-2)).toEqual(["B\r", "b\r"]);
});

test("the printed trace and the recording have only lengths", async () => {
  using folder = scratchFolder();
  using far = farEnd();
  const file = join(folder.path, "site.jsonl");
  const program = `import { SerialPort } from "bun-termios";
    import { Conversation, lines } from "bun-termios/messages";
    const port = await SerialPort.open("${far.path}", { baudRate: 9600 });
    await new Conversation(port, lines()).request("${PIN}", { secret: true, timeout: 25_000 });`;
  const running = runScript(program, {
    env: { ...process.env, BUN_TERMIOS_TRACE: "1", BUN_TERMIOS_RECORD: file },
  });
  await far.send(await far.receive(13));
  expect((await running).stderr.match(/[RT]X .*/g)).toEqual(["TX 13 secret bytes", "RX 13 secret bytes"]);
  expect(readFileSync(file, "utf8").match(/"type":"(sent|received)".*/g)).toEqual([
    '"type":"sent","secret":13}',
    '"type":"received","secret":13}',
  ]);
});
