import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { between, Conversation, cobs, lengthPrefixed, lines, silence, timed } from "bun-termios/messages";
import { virtualDevice } from "bun-termios/testing";
import { internalsOf } from "../../../src/port/for-messages.js";
import { runScript } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { connected } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { simulated, unclaimed } from "./simulated.js";
import { fragmentsOf, latin1, PACKETS, packet } from "./stream.js";

const AT = lines({ send: "\r", prompts: [">"] });
const FINAL = /^(OK|ERROR)$/;
const LONG = { timeout: 25_000 };

async function talking(framing = AT, options = {}) {
  const rig = await connected();
  const { far, port } = rig;
  return {
    ...rig,
    talk: new Conversation(port, framing, { ...LONG, ...options }),
    /** Waits for exactly this message, and then answers. */
    async answer(message, reply = "") {
      expect(await far.receiveText(message.length)).toBe(message);
      await far.send(typeof reply === "string" ? Buffer.from(reply, "latin1") : reply);
    },
  };
}

describe("sharing a device", () => {
  test("two tasks each get their own reply, and the second is not sent until the first has ended", async () => {
    await using rig = await talking();
    const calls = ["ATI", "AT+CSQ"].map((command) => rig.talk.collect(command, { until: FINAL }));
    await rig.answer("ATI\r", "\r\nEC25\r\n");
    await until(() => rig.port.bytesRead === 8);
    expect(rig.port.bytesWritten).toBe("ATI\r".length);
    await rig.far.send("\r\nOK\r\n");
    await rig.answer("AT+CSQ\r", "\r\n+CSQ: 21,0\r\n\r\nOK\r\n");
    expect(await Promise.all(calls)).toEqual([
      ["EC25", "OK"],
      ["+CSQ: 21,0", "OK"],
    ]);
  });

  test.each([["waiting"], ["started later"]])(
    "an unsolicited line inside a reply reaches a loop that is %s",
    async (when) => {
      await using rig = await talking();
      const early = when === "waiting" && unclaimed(rig.talk, 3);
      await new Promise(setImmediate);
      const reply = rig.talk.collect("AT+CREG?", { accept: /^\+CREG:/g, until: FINAL });
      await rig.answer(
        "AT+CREG?\r",
        '\r\n+CMTI: "SM",3\r\n+CREG: 0,1\r\n+CREG: 0,5\r\nOK\r\n+CREG: 2\r\nRING\r\n',
      );
      expect(await reply).toEqual(["+CREG: 0,1", "+CREG: 0,5", "OK"]);
      expect(await (early || unclaimed(rig.talk, 3))).toEqual(['+CMTI: "SM",3', "+CREG: 2", "RING"]);
    },
  );

  test("many tasks, a loop and a chatty device lose and mix nothing", async () => {
    await using device = virtualDevice().reply(/Q(\d+)\r/, ([, id]) => `U${id}\r\nR${id}\r\nV${id}\r\n`);
    await using port = await SerialPort.open(device.path, { baudRate: 9600 });
    const talk = new Conversation(port, AT, LONG);
    const ids = Array.from({ length: 100 }, (_, id) => id);
    const others = unclaimed(talk, 200);
    const replies = await Promise.all(ids.map((id) => talk.request(`Q${id}`, { accept: /^R/ })));
    expect(replies).toEqual(ids.map((id) => `R${id}`));
    expect(await others).toEqual(ids.flatMap((id) => [`U${id}`, `V${id}`]));
  });

  test("what began before the sending is not the reply, even if the event loop has not heard of it", async () => {
    await using rig = await talking();
    rig.far.offer(Buffer.from("old\r\nha"));
    const reply = rig.talk.request("AT");
    await rig.answer("AT\r", "lf\r\nnew\r\n");
    expect([await reply, ...(await unclaimed(rig.talk, 2))]).toEqual(["new", "old", "half"]);
  });

  test("nor is a backlog that did not fit the port's buffer", async () => {
    await using rig = await connected({ readBufferSize: 4 });
    await rig.far.send("old\n".repeat(500));
    const reply = new Conversation(rig.port, AT, LONG).request("AT");
    await rig.far.send("new\n");
    expect(await reply).toBe("new");
  });

  test("messages are encoded and copied at the call, and patterns see bytes and timed frames", async () => {
    await using rig = await talking(timed(cobs()));
    const buffer = Uint8Array.of(2, 0);
    const calls = [
      rig.talk.send([1]),
      rig.talk.send(buffer, { raw: true }),
      rig.talk.request("a", { accept: /^\xff/ }),
    ];
    buffer.fill(9);
    await rig.answer("\x02\x01\0\x02\0\x02a\0", "\x02x\0\x02\xff\0");
    expect(await Promise.all(calls)).toEqual([
      undefined,
      undefined,
      { frame: Uint8Array.of(255), time: expect.any(Number) },
    ]);
  });

  test("between calls the port can be read directly", async () => {
    await using rig = await talking();
    const reply = rig.talk.request("GET");
    await rig.answer("GET\r", "3\n\n\r\0");
    expect([...(await rig.port.readExactly(Number(await reply)))]).toEqual([10, 13, 0]);
  });

  test("unclaimed frames are bounded, hold up no request, and their loss is reported", async () => {
    await using rig = await talking();
    const fragments = fragmentsOf(rig.port);
    const noise = Array.from({ length: 1030 }, (_, index) => `${index}`.padEnd(80));
    const reply = rig.talk.request("AT", { accept: FINAL });
    await rig.answer("AT\r", `${noise.join("\n")}\nOK\n`);
    expect(await reply).toBe("OK");
    expect(await unclaimed(rig.talk, 1024)).toEqual(noise.slice(6));
    expect(fragments.map(({ bytes, error }) => [latin1(bytes), error.code])).toEqual(
      noise.slice(0, 6).map((line) => [`${line}\n`, "ENOBUFS"]),
    );
  });

  test("an idle conversation does not keep the process alive", async () => {
    const { stdout, exitCode } = await runScript(`
      import { SerialPort } from "bun-termios";
      import { Conversation, lines } from "bun-termios/messages";
      import { openpty } from "bun-termios/termios";
      const talk = new Conversation(await SerialPort.open(openpty().path, { baudRate: 9600 }), lines());
      console.log(await talk.exclusive((turn) => turn.request("a", { timeout: 1 })).catch(({ code }) => code));`);
    expect([stdout, exitCode]).toEqual(["ETIMEDOUT\n", 0]);
  });
});

describe("time-outs", () => {
  /** The reply is in the kernel before the event loop turns, so no load can make it late. */
  async function timeOut(rig, reply, call) {
    const failing = failure(call);
    await rig.far.send(reply);
    const error = await failing;
    rig.far.poll();
    return error;
  }

  test("say what was sent and what did arrive", async () => {
    await using rig = await talking(AT, { timeout: 10 });
    const { talk } = rig;
    expect((await timeOut(rig, "", talk.request("AT"))).message).toEndWith(
      'after 10 ms. Sent "AT\\r". Nothing arrived.',
    );
    expect(await timeOut(rig, "\r\nERROR\r\n", talk.request("AT", { accept: /^OK/ }))).toMatchObject({
      code: "ETIMEDOUT",
      message: expect.stringContaining('9 bytes arrived: "\\r\\nERROR\\r\\n". No frame matched `accept`.'),
      partial: Uint8Array.from(Buffer.from("\r\nERROR\r\n")),
    });
    expect((await timeOut(rig, "a\n", talk.collect("AT", { until: FINAL }))).message).toEndWith(
      "matched `until`.",
    );
    expect((await timeOut(rig, [0x1b, 0xfe], talk.request([1, 3]))).message).toEndWith(
      "Sent [01 03 0d]. 2 bytes arrived: [1b fe]. They contain no valid frame.",
    );
    expect(await unclaimed(talk, 2)).toEqual(["ERROR", "a"]);
  });

  test("come although frames that are not accepted never stop, as does the end of a wait for silence", async () => {
    await using rig = await simulated({ timeout: 30 });
    setInterval(() => rig.device.write("noise\n"), 1);
    expect(await rig.results(rig.talk.request("A", { accept: FINAL }))).toEqual(["ETIMEDOUT"]);
    const { message } = await rig.clock.until(failure(rig.talk.request("B", { pause: 20_000 })));
    expect(message).toContain('"B\\r" was not sent');
    expect(rig.sendings).toEqual(["A@0"]);
  });

  test("count from the sending, and a reply that a blocked event loop has not heard of is in time", async () => {
    await using rig = await talking();
    using clock = simulatedClock();
    const first = rig.talk.request("A");
    const second = rig.talk.request("B", { timeout: 5 });
    await clock.advance(30);
    expect(Bun.peek.status(second)).toBe("pending");
    await rig.answer("A\r", "a\n");
    await first;
    await rig.answer("B\r");
    rig.far.offer(Buffer.from("b\n"));
    clock.block(10);
    expect(await clock.until(second)).toBe("b");
  });

  test("with settle, a late reply is unclaimed and not the next request's", async () => {
    const answer = (_, count) => [[20, count === 1 ? "late" : "own"]];
    await using rig = await simulated({ settle: 300 }, answer, { framing: silence(5) });
    const { talk } = rig;
    const [late, next, [other]] = await rig.results(
      talk.request("A", { timeout: 5 }),
      talk.request("B"),
      unclaimed(talk, 1),
    );
    expect([late, rig.sendings]).toEqual(["ETIMEDOUT", ["A@0", "B@320"]]);
    expect([next, other].map(latin1)).toEqual(["own", "late"]);
  });

  test("pause is silence after a reply, and after a message that has none", async () => {
    await using rig = await simulated({ pause: 40 }, (message) => (message === "A" ? [[10, "OK\r"]] : []));
    await rig.results(rig.talk.request("A"), rig.talk.send("B"), rig.talk.send("C"));
    expect(rig.sendings).toEqual(["A@0", "B@50", "C@90"]);
  });

  test("a message is sent once, and again only as often as retries says", async () => {
    await using rig = await talking(AT, { timeout: 5 });
    await failure(rig.talk.request("A"));
    expect((await failure(rig.talk.request("B", { retries: 2 }))).message).toContain("3 times");
    await rig.answer("A\rB\rB\rB\r");
    expect(rig.port.bytesWritten).toBe(8);
  });

  test("a stalled write times out, is not tried again, and sends no more", async () => {
    await using device = virtualDevice();
    await using port = await SerialPort.open(device.path, { baudRate: 9600 });
    const talk = new Conversation(port, AT);
    device.stall();
    expect(await failure(talk.request("A", { timeout: 5, retries: 5 }))).toMatchObject({
      code: "ETIMEDOUT",
      bytesWritten: 0,
    });
    device.resume();
    await talk.send("B", LONG);
    expect(latin1(await device.readUntil("\r"))).toBe("B\r");
  });
});

describe("echo", () => {
  test("exactly the request is taken, also from a reply that equals it or follows at once", async () => {
    await using rig = await talking(lengthPrefixed(PACKETS), { echo: true });
    const calls = [rig.talk.send(packet(0)), rig.talk.request(packet(1)), rig.talk.request(packet(2))];
    await rig.answer(latin1(packet(0)), packet(0));
    await rig.answer(latin1(packet(1)), [...packet(1), ...packet(1)]);
    await rig.answer(latin1(packet(2)), [...packet(2), ...packet(3)]);
    expect(await Promise.all(calls)).toEqual([undefined, packet(1), packet(3)]);
  });

  test("the late LF of the last reply is no collision", async () => {
    await using rig = await talking(AT, { echo: true });
    const calls = [rig.talk.request("A"), rig.talk.request("B")];
    await rig.answer("A\r", "A\ra\r");
    await rig.answer("B\r", "\nB\rb\r");
    expect(await Promise.all(calls)).toEqual(["a", "b"]);
  });

  test("one that differs fails the call, or is a reason to retry", async () => {
    const echoes = ["AX\r", "?\r", "C\rOK\r", "OK\r"];
    await using rig = await simulated({ echo: true }, (_, count) => [[1, echoes[count - 1]]]);
    const { talk } = rig;
    const [failing, retried, unechoed] = await rig.results(
      failure(talk.request("AB")),
      talk.request("C", { retries: 1 }),
      talk.request("a long one", { timeout: 5 }),
    );
    expect(failing).toMatchObject({
      code: "ERR_ECHO_MISMATCH",
      message: expect.stringContaining('sent "AB\\r", but the echo was "AX\\r"'),
    });
    expect([retried, unechoed]).toEqual(["OK", "ERR_ECHO_MISMATCH"]);
  });
});

describe("damage", () => {
  test("a request waits on, but a collect that may lack a frame fails at its end", async () => {
    await using rig = await talking(lines({ maxLength: 5 }));
    const one = rig.talk.request("A");
    const many = failure(rig.talk.collect("B", { until: FINAL }));
    await rig.answer("A\n", "too long\nOK\n");
    await rig.answer("B\n", "a\ntoo long\nOK\n");
    expect([await one, (await many).code]).toEqual(["OK", "ERR_FRAME_TOO_LONG"]);
  });

  test("a line error in the reply is the time-out's cause", async () => {
    await using rig = await talking();
    const failing = failure(rig.talk.request("A", { timeout: 5 }));
    // No pty makes a parity error.
    const cause = Object.assign(new Error("Bad parity."), { kind: "parity" });
    internalsOf(rig.port).reader.input.addBoundary(() => cause);
    await rig.far.send("K\r");
    expect(await failing).toMatchObject({
      code: "ETIMEDOUT",
      cause,
      message: expect.stringContaining("Bad parity."),
    });
  });

  test("an accept that throws rejects its own call only, and loses no frame", async () => {
    await using rig = await talking();
    const failing = failure(rig.talk.request("A", { accept: JSON.parse }));
    const next = rig.talk.request("B");
    await rig.answer("A\r", "a\r1\r");
    await rig.answer("B\r", "b\r");
    expect([(await failing).name, await next, await unclaimed(rig.talk, 1)]).toEqual([
      "SyntaxError",
      "b",
      ["a"],
    ]);
  });
});

describe("endings", () => {
  test("an abort settles a running call and a waiting one, which is never sent", async () => {
    await using rig = await talking();
    const [running, waiting] = [new AbortController(), new AbortController()];
    const calls = [running, waiting].map(({ signal }, index) =>
      failure(rig.talk.request(`${index}`, { signal, retries: 3 })),
    );
    const last = rig.talk.request("2");
    await rig.answer("0\r");
    waiting.abort("waiting");
    expect(await calls[1]).toBe("waiting");
    running.abort("running");
    await calls[0];
    await rig.far.send("late\r");
    await rig.answer("2\r", "OK\r");
    expect([await calls[0], await last]).toEqual(["running", "OK"]);
  });

  test("a conversation's signal ends its calls and its loop", async () => {
    const controller = new AbortController();
    await using rig = await talking(AT, { signal: controller.signal });
    const calls = [
      rig.talk.request("A", { signal: new AbortController().signal }),
      unclaimed(rig.talk, 1),
    ].map(failure);
    await rig.answer("A\r");
    controller.abort("stop");
    expect(await Promise.all([...calls, failure(rig.talk.send("B"))])).toEqual(["stop", "stop", "stop"]);
  });

  test.each([
    ["close", "ERR_PORT_CLOSED", ({ port }) => port.close(), ["RING"]],
    ["hangup", "ERR_DISCONNECTED", ({ far }) => far.hangUp(), "ERR_DISCONNECTED"],
  ])(
    "a %s settles the running call, the queue, the loop and later calls",
    async (_, code, end, loopResult) => {
      await using rig = await talking();
      const { talk } = rig;
      const loop = Array.fromAsync(talk).catch((error) => error.code);
      const calls = [
        talk.request("A", { accept: FINAL, retries: 3 }),
        talk.send("B"),
        talk.exclusive((turn) => turn.send("C")),
      ].map(failure);
      await rig.answer("A\r", "RING\r");
      await until(() => rig.port.bytesRead === 5);
      await end(rig);
      calls.push(failure(talk.request("D", { pause: 60_000 })));
      expect((await Promise.all(calls)).map((error) => error.code)).toEqual([code, code, code, code]);
      expect(await loop).toEqual(loopResult);
    },
  );

  test.each([[false], [true]])(
    "a reconnection settles the calls, sends nothing again, and joins no frame (echo %p)",
    async (echo) => {
      await using device = virtualDevice();
      await using port = await SerialPort.open(device.path, {
        baudRate: 9600,
        reconnect: { initialDelay: 1 },
      });
      const talk = new Conversation(port, AT, { ...LONG, echo });
      const loop = unclaimed(talk, 1);
      const calls = [talk.request("A", { retries: 3 }), talk.request("B")].map(failure);
      await device.readUntil("A\r");
      await device.write("A");
      await device.drain();
      device.replug();
      expect((await Promise.all(calls)).map(({ code }) => code)).toEqual([
        "ERR_DISCONNECTED",
        "ERR_DISCONNECTED",
      ]);
      await port.waitForDevice();
      // The reply to "A" is owed for a while, as a device can outlast its adapter's reset.
      using clock = simulatedClock();
      await clock.advance(5000);
      device.reply("C\r", `${echo ? "C\r" : ""}OK\rRING\r`);
      expect([await talk.request("C"), await loop, latin1(device.received)]).toEqual([
        "OK",
        ["RING"],
        "A\rC\r",
      ]);
    },
  );
});

describe("exclusive", () => {
  test("nothing comes between its steps, and unclaimed frames still flow", async () => {
    await using rig = await talking();
    const { talk } = rig;
    const ring = unclaimed(talk, 1);
    const sms = talk.exclusive(async (turn) => {
      await turn.request("AT+CMGS", { accept: /^>$/ });
      await ring;
      return turn.collect("Hi\x1a", { raw: true, until: FINAL });
    });
    await rig.answer("AT+CMGS\r", "\r\n> ");
    const other = talk.request("AT");
    await until(() => rig.port.bytesRead > 0);
    expect(rig.port.bytesWritten).toBe("AT+CMGS\r".length);
    await rig.far.send("\r\nRING\r\n");
    await rig.answer("Hi\x1a", "\r\n+CMGS: 7\r\nOK\r\n");
    await rig.answer("AT\r", "OK\r\n");
    expect([await sms, await other]).toEqual([["+CMGS: 7", "OK"], "OK"]);
  });

  test("using the conversation inside it is an error, not a hang, and frees the queue", async () => {
    await using rig = await talking();
    await using second = await talking();
    const { talk } = rig;
    for (const misuse of [
      () => talk.request("A"),
      () => Bun.sleep(1).then(() => talk.send("A")),
      () => talk.exclusive(() => {}),
      () => second.talk.exclusive(() => talk.collect("A", { until: FINAL })),
    ])
      expect(await failure(talk.exclusive(misuse))).toMatchObject({
        code: "EDEADLK",
        message: expect.stringContaining("Use the turn"),
      });
    await talk.exclusive(() => second.talk.send("fine"));
    await talk.send("B");
    await rig.answer("B\r");
  });

  test("it waits for a step that was not awaited, and its turn is no use afterwards", async () => {
    await using rig = await talking();
    using clock = simulatedClock();
    const held = rig.talk.exclusive((turn) => ({ turn, step: turn.request("A") }));
    await clock.advance(20);
    expect(Bun.peek.status(held)).toBe("pending");
    await rig.answer("A\r", "a\r");
    const { turn, step } = await held;
    expect([await step, (await failure(turn.send("B"))).code]).toEqual(["a", "EINVAL"]);
  });

  test("a close frees those who wait behind a task that never ends", async () => {
    await using rig = await talking();
    void rig.talk.exclusive(() => new Promise(() => {}));
    const waiting = failure(rig.talk.request("A"));
    await rig.port.close();
    expect((await waiting).code).toBe("ERR_PORT_CLOSED");
    expect((await failure(rig.talk.request("B"))).code).toBe("ERR_PORT_CLOSED");
  });
});

test("bad arguments are named, and nothing is sent", async () => {
  await using rig = await talking();
  const { talk, port } = rig;
  for (const [call, words] of [
    [() => new Conversation(Promise.resolve(port), AT), "await SerialPort.open"],
    [() => new Conversation(port, lines), "call it"],
    [() => new Conversation(port, AT, { accept: /OK/ }), "accept: unknown key"],
    [() => talk.request("A", { timeout: Number.POSITIVE_INFINITY }), "timeout: Infinity is not allowed"],
    [() => talk.request("A", { retries: -1 }), "retries: -1"],
    [() => talk.request("A", { accept: "OK" }), "use a pattern"],
    [() => talk.request("A", { until: FINAL }), "until: unknown key"],
    [() => talk.collect("A"), "until: undefined"],
    [() => talk.send([300]), "is not a byte"],
    [() => talk.send(), "message: undefined"],
    [() => talk.exclusive(), "task: undefined"],
  ])
    expect(await failure(call)).toMatchObject({
      code: "ERR_INVALID_OPTION",
      message: expect.stringContaining(words),
    });
  expect(port.bytesWritten).toBe(0);
});

test("with `settle`, a reply that was cut short is a fragment, and does not spoil the next", async () => {
  await using rig = await simulated({ settle: 20 }, (_, count) => [[5, count === 1 ? "21." : "21.5\r\n"]]);
  const fragments = fragmentsOf(rig.port);
  const first = rig.talk.request("A", { signal: AbortSignal.timeout(10) });
  const [, second] = await rig.results(first, rig.talk.request("A"));
  expect([second, fragments.map(({ bytes }) => latin1(bytes))]).toEqual(["21.5", ["21."]]);
});

describe("a newcomer's mistakes", () => {
  test("a time-out says so if another read took the reply", async () => {
    await using rig = await talking();
    const otherRead = rig.port.readLine();
    const call = failure(rig.talk.request("AT", { timeout: 50 }));
    rig.far.offer(Buffer.from("OK\r\n"));
    expect(await otherRead).toBe("OK");
    expect((await call).message).toContain(
      "4 bytes arrived, but another read of the port consumed the input",
    );
  });

  test.each([/^OK$/, () => true])(
    "%p in place of the options is refused, and nothing is sent",
    async (match) => {
      await using rig = await talking();
      expect((await failure(rig.talk.request("AT", match))).message).toContain("{ accept: /^OK$/ }");
      expect(rig.port.bytesWritten).toBe(0);
    },
  );

  test("an async test is refused, as its promise would accept anything", async () => {
    await using rig = await talking();
    const late = async () => false;
    for (const key of ["accept", "until"]) {
      const { message } = await failure(rig.talk.collect("AT", { until: FINAL, [key]: late }));
      expect(message).toContain(`${key}: an async function`);
    }
    for (const key of ["length", "check"])
      expect(() => lengthPrefixed({ header: 1, length: () => 1, [key]: late })).toThrow(
        `${key}: an async function`,
      );
  });
});

test("a listener that a step of `exclusive` sets off can make a request, which waits for its turn", async () => {
  await using rig = await talking(between([0x24], [0x0d, 0x0a]));
  const { talk, port, far } = rig;
  await far.send("noise");
  await until(() => internalsOf(port).reader.input.length === 5);
  const second = new Promise((resolve) =>
    port.addEventListener("fragment", () => resolve(talk.request("B"))),
  );
  const first = talk.exclusive((turn) => turn.request("A"));
  await rig.answer("A", "$a\r\n");
  await rig.answer("B", "$b\r\n");
  expect([await first, await second].map(latin1)).toEqual(["$a\r\n", "$b\r\n"]);
});
