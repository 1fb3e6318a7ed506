// A reply belongs to its request. All of this runs on the simulated clock.
import { describe, expect, test } from "bun:test";
import { lengthPrefixed } from "bun-termios/messages";
import { failure } from "../../support/wait.js";
import { simulated, unclaimed } from "./simulated.js";
import { fragmentsOf, latin1, PACKETS, packet } from "./stream.js";

/** A device that answers "A" with "a", one request after another. `delays` are by sending; `null` loses one. */
function inOrder(delays = {}) {
  let free = 0;
  return (message, count) => {
    if (delays[count] === null) return [];
    free = Math.max(free, performance.now()) + (delays[count] ?? 30);
    return [[free - performance.now(), `${message.toLowerCase()}\n`]];
  };
}

const requests = ({ talk }, letters) => [...letters].map((letter) => talk.request(letter));
const abortAfter = (time) => AbortSignal.timeout(time);

describe("after a retry", () => {
  test.each([
    [100, 400],
    [0, 350],
    [0, 410],
    [100, 250],
  ])("with settle %d and one answer after %d ms, no request gets another's", async (settle, delay) => {
    await using rig = await simulated({ timeout: 200, retries: 1, settle }, inOrder({ 1: delay }));
    const [first, ...rest] = await rig.results(...requests(rig, "ABCDEFGHIJKLMNOPQRST"));
    expect([first, rest.join("")]).toEqual([delay > 400 ? "ETIMEDOUT" : "a", "bcdefghijklmnopqrst"]);
  });

  test("the next request goes as soon as the owed reply has come, which is unclaimed", async () => {
    await using rig = await simulated({ timeout: 200, retries: 1 }, inOrder({ 1: 250 }));
    expect(await rig.results(...requests(rig, "AB"), unclaimed(rig.talk, 1))).toEqual(["a", "b", ["a"]]);
    expect(rig.sendings).toEqual(["A@0", "A@200", "B@280"]);
  });

  test("the wait is as long if the reply may have been that of an earlier call with a short timeout", async () => {
    await using rig = await simulated({ timeout: 200 }, inOrder({ 1: 250, 2: 100 }));
    const calls = [rig.talk.request("A", { timeout: 20 }), rig.talk.request("B", { retries: 1 })];
    expect(await rig.results(...calls, rig.talk.request("C"))).toEqual(["ETIMEDOUT", "a", "c"]);
  });

  test("bytes before a line error in the echo are a fragment", async () => {
    const answer = (_, count) => (count === 1 ? [[1, "U"]] : [[1, "A\ra\n"]]);
    await using rig = await simulated({ echo: true, retries: 1 }, answer);
    const fragments = fragmentsOf(rig.port);
    rig.clock.after(2, rig.device.lineError);
    expect(await rig.results(rig.talk.request("A", { timeout: 50 }))).toEqual(["a"]);
    expect(fragments.map(({ bytes }) => latin1(bytes))).toEqual(["U"]);
  });

  test("a request that was lost costs one timeout, once", async () => {
    await using rig = await simulated({ timeout: 200, retries: 1 }, inOrder({ 1: null }));
    expect(await rig.results(...requests(rig, "ABC"))).toEqual(["a", "b", "c"]);
    expect(rig.sendings).toEqual(["A@0", "A@200", "B@430", "C@460"]);
  });

  test("each owed reply has a timeout of its own, and other frames do not pass for one", async () => {
    await using rig = await simulated({ timeout: 200, retries: 2 }, inOrder({ 1: 450, 2: 150, 3: 150 }));
    rig.say(460, "RING\nRING\n");
    const calls = [..."AB"].map((letter) => rig.talk.request(letter, { accept: /^[a-z]/ }));
    expect([await rig.results(...calls), rig.sendings.at(-1)]).toEqual([["a", "b"], "B@750"]);
  });

  test("a reply that a loop has heard between calls is no longer owed", async () => {
    await using rig = await simulated({ timeout: 200, retries: 1 }, inOrder({ 1: 250 }));
    await rig.results(rig.talk.request("A"), unclaimed(rig.talk, 1));
    expect([await rig.results(rig.talk.request("B")), rig.sendings.at(-1)]).toEqual([["b"], "B@280"]);
  });

  test.each([
    ["the rest comes before the retry", 350, "3\nOK\n", ["3", "OK"]],
    ["the rest comes during the retry, and then a second reply", 450, "3\nOK\n", ["3", "OK"]],
    ["only the rest comes", 450, "", "ETIMEDOUT"],
    ["the rest is lost, and the second starts like the first", 9000, "1\n2\nOK\n", ["1", "2", "OK"]],
  ])("collect gives a whole reply or none: %s", async (_, delay, second, expected) => {
    const first = [
      [10, "1\n"],
      [delay, "2\nOK\n"],
    ];
    await using rig = await simulated({ timeout: 200, retries: 1 }, (_, count) =>
      count === 1 ? first : [[100, second]],
    );
    expect(await rig.results(rig.talk.collect("A", { until: /OK/ }))).toEqual([expected]);
  });
});

describe("after a time-out", () => {
  test("without settle, a late reply misleads one request and no more", async () => {
    await using rig = await simulated({ timeout: 200 }, inOrder({ 1: 250 }));
    expect(await rig.results(...requests(rig, "ABCD"))).toEqual(["ETIMEDOUT", "a", "c", "d"]);
  });

  test("the request that it misled has its own timeout for the real reply", async () => {
    await using rig = await simulated({ timeout: 200 }, inOrder({ 1: 50, 2: 150 }));
    const first = rig.talk.request("A", { timeout: 20 });
    expect(await rig.results(first, ...requests(rig, "BC"))).toEqual(["ETIMEDOUT", "a", "c"]);
  });

  test("on a line that never settles, the next request waits for the late reply itself", async () => {
    await using rig = await simulated({ timeout: 100, settle: 50 }, inOrder({ 1: 250 }));
    setInterval(() => rig.device.write("NOISE\n"), 10);
    const calls = [..."ABC"].map((letter) => rig.talk.request(letter, { accept: /^[a-z]/ }));
    expect([await rig.results(...calls), rig.sendings]).toEqual([
      ["ETIMEDOUT", "ETIMEDOUT", "c"],
      ["A@0", "C@250"],
    ]);
  });

  test("a dead unit does not slow the others, if accept tells them apart", async () => {
    await using rig = await simulated({ timeout: 200 }, inOrder({ 1: null, 4: null }));
    await rig.results(
      ...[..."ABCABC"].map((unit) => rig.talk.request(unit, { accept: new RegExp(unit, "i") })),
    );
    expect(rig.sendings).toEqual(["A@0", "B@200", "C@230", "A@260", "B@460", "C@490"]);
  });
});

describe("after an abort", () => {
  test.each([
    [200, 100, "B@100"],
    [200, null, "B@200"],
    [60_000, null, "B@5010"],
  ])("with a timeout of %d and a reply after %p ms, the next is %s", async (timeout, delay, next) => {
    await using rig = await simulated({ timeout }, inOrder({ 1: delay }));
    const [, second] = await rig.results(
      rig.talk.request("A", { signal: abortAfter(10) }),
      rig.talk.request("B"),
    );
    expect([second, rig.sendings[1]]).toEqual(["b", next]);
  });

  test("a request waits no longer than its own timeout, and then has all of it for the reply", async () => {
    await using rig = await simulated({ timeout: 200 }, inOrder({ 1: null, 2: 190 }));
    const aborted = rig.talk.request("A", { timeout: 60_000, signal: abortAfter(10) });
    const [, ...rest] = await rig.results(aborted, ...requests(rig, "BCD"));
    expect([rest.join(""), rig.sendings]).toEqual(["bcd", ["A@0", "B@210", "C@600", "D@630"]]);
  });

  test("a send goes at once, so that it can cancel the command, and the request after it still waits", async () => {
    await using rig = await simulated({ timeout: 200 }, (message) =>
      message === "X" ? [[20, "cancelled\n"]] : [],
    );
    const { talk } = rig;
    await rig.results(talk.request("A", { signal: abortAfter(10) }), talk.send("X"), talk.request("B"));
    expect(rig.sendings).toEqual(["A@0", "X@10", "B@30"]);
  });

  test("the wait ends with an abort or a disconnection, and nothing is sent", async () => {
    await using rig = await simulated({ timeout: 200 });
    const calls = [10, 20, 1000].map((time) => rig.talk.request(`${time}`, { signal: abortAfter(time) }));
    rig.clock.after(30, () => rig.device.unplug());
    expect([(await rig.results(...calls))[2], rig.sendings]).toEqual(["ERR_DISCONNECTED", ["10@0"]]);
  });
});

describe("what arrived before the sending is not the reply", () => {
  test("however much of it there is", async () => {
    await using rig = await simulated({}, inOrder());
    rig.device.write(`${"old".padEnd(999)}\n`.repeat(2100));
    expect(await rig.results(rig.talk.request("A"))).toEqual(["a"]);
  });

  test("also if it came while the message was held up", async () => {
    await using rig = await simulated({}, inOrder());
    rig.stalled = true;
    rig.say(10, "old\n");
    rig.clock.after(20, () => {
      rig.stalled = false;
      rig.device.writable();
    });
    expect(await rig.results(rig.talk.request("A"), unclaimed(rig.talk, 1))).toEqual(["a", ["old"]]);
  });
});

test("a message that waits behind other output still has its pause", async () => {
  await using rig = await simulated({ pause: 20 });
  rig.stalled = true;
  const earlier = rig.port.write("X");
  rig.say(45, "noise\n");
  rig.clock.after(50, () => {
    rig.stalled = false;
    rig.device.writable();
  });
  await rig.results(earlier, rig.talk.send("A"));
  expect(rig.sendings).toEqual(["X@50", "A@65"]);
});

test("a close while overdue frames are being read is not called a time-out", async () => {
  await using rig = await simulated({ timeout: 100 });
  const call = rig.talk.request("A", { accept: () => void rig.port.close() });
  rig.device.write("other\nreply\n");
  rig.clock.block(200);
  expect(await rig.results(call)).toEqual(["ERR_PORT_CLOSED"]);
});

test("a frame that comes just before the echo stays whole", async () => {
  await using rig = await simulated({ echo: true }, () => [[5, "G\nA\r"]]);
  rig.device.write("RIN");
  expect(await rig.results(rig.talk.request("A"), unclaimed(rig.talk, 1))).toEqual([
    "ERR_ECHO_MISMATCH",
    ["RING"],
  ]);
});

test("settle keeps a good packet that lies behind a false header", async () => {
  const framing = lengthPrefixed({ ...PACKETS, gap: 10_000 });
  await using rig = await simulated({ timeout: 100, settle: 50 }, undefined, { framing });
  const fragments = fragmentsOf(rig.port);
  const falseStart = packet(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12).subarray(0, PACKETS.header);
  rig.say(110, latin1([...falseStart, ...packet(7)]));
  const [, , kept] = await rig.results(...requests(rig, "AB"), unclaimed(rig.talk, 1));
  expect([kept, fragments.map(({ bytes }) => bytes)]).toEqual([[packet(7)], [falseStart]]);
});

describe("idleTimeout", () => {
  const heating = () => [
    ...Array.from({ length: 60 }, (_, n) => [4000 * (n + 1), `T:${n}\n`]),
    [241_000, "ok\n"],
  ];
  const M190 = { accept: /^T:/, until: /^ok/, idleTimeout: 5000 };

  test("lets a reply take as long as progress comes, whatever the conversation's timeout", async () => {
    await using rig = await simulated({ timeout: 200 }, heating);
    const [reply] = await rig.results(rig.talk.collect("M190", M190));
    expect([reply.length, reply.at(-1)]).toEqual([61, "ok"]);
  });

  test("is not restarted by frames that are not accepted", async () => {
    await using rig = await simulated({}, () => [
      [1000, "T:1\n"],
      [4000, "busy\n"],
    ]);
    const { message } = await rig.clock.until(failure(rig.talk.collect("M190", M190)));
    expect([rig.clock.now, message]).toEqual([6000, expect.stringMatching(/after 5000 ms.*`idleTimeout`/)]);
  });

  test("leaves a timeout that is given with it in force", async () => {
    await using rig = await simulated({ idleTimeout: 5000 }, heating);
    const { message } = await rig.clock.until(
      failure(rig.talk.collect("M190", { until: /^ok/, timeout: 9000 })),
    );
    expect([rig.clock.now, message]).toEqual([9000, expect.stringContaining("after 9000 ms")]);
  });

  test("bounds the memory of a reply that never ends", async () => {
    await using rig = await simulated({}, () => [[1, `${"T:".padEnd(59_999)}\n`.repeat(290)]]);
    expect(await rig.results(rig.talk.collect("M190", M190))).toEqual(["ENOBUFS"]);
  });

  test.each([{ idleTimeout: -1 }, { idleTimeout: Number.POSITIVE_INFINITY }, { secret: "yes" }])(
    "%p is refused",
    async (options) => {
      await using rig = await simulated({});
      expect([await rig.results(rig.talk.request("A", options)), rig.sendings]).toEqual([
        ["ERR_INVALID_OPTION"],
        [],
      ]);
    },
  );
});
