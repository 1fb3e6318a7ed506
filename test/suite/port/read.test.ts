import { describe, expect, spyOn, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { ioctl } from "../../../src/sys/libc.js";
import { abi } from "../../../src/sys/target.js";
import { Tty } from "../../../src/transport/tty/descriptor.js";
import { simulatedClock } from "../../support/clock.js";
import { connected as connectedPty } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";
import { TRANSPORTS } from "./transports.js";

const text = (bytes) => Buffer.from(bytes).toString("latin1");

/** Sends, and returns once the port has all of it buffered. */
async function deliver({ far, port }, data) {
  await far.send(data);
  await until(async () => {
    const { message } = await failure(port.readExactly(1e6, { timeout: 0 }));
    return message.includes(` ${data.length} bytes so far`);
  });
}

describe.each(TRANSPORTS)("framing (%s)", (_, { connected }) => {
  test("read gives bytes that the caller owns", async () => {
    await using rig = await connected();
    await deliver(rig, "first");
    const first = await rig.port.read();
    await deliver(rig, "second");
    expect(text(await rig.port.read({ maxLength: 4 }))).toBe("seco");
    expect([text(first), first.buffer.byteLength, first.constructor]).toEqual(["first", 5, Uint8Array]);
  });

  test.each([["ignore"], ["fail"], ["mark"]])(
    "every byte value passes with lineErrors %s",
    async (lineErrors) => {
      await using rig = await connected({ lineErrors });
      const data = Buffer.concat([
        Buffer.from([255, 0, 0, 255, 255, 0]),
        randomBytes(50_000),
        Buffer.alloc(9001, 255),
      ]);
      const [received] = await Promise.all([rig.port.readExactly(data.length), rig.far.send(data)]);
      expect(data.equals(received)).toBe(true);
    },
  );

  test("concurrent reads are served in call order", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    const calls = [
      port.readExactly(2).then(text),
      port.readLine(),
      port.readUntil(0).then(text),
      port.readUntil("\r\n").then(text),
      port.readExactly(0).then(text),
    ];
    for (const [index, byte] of [..."abline\r\nz\0x\ry\r\n"].entries()) {
      await far.send(byte);
      await until(() => port.stats.received > index);
    }
    expect(await Promise.all(calls)).toEqual(["ab", "line", "z\0", "x\ry\r\n", ""]);
  });

  test("lines: split characters, bare CRs, other ends and encodings", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    await deliver(rig, [0xe2, 0x82]);
    await far.send([0xac, 13, 13, 10, 10, 0x80, 0xe9, 13, 0x80, 10]);
    expect([await port.readLine(), await port.readLine()]).toEqual(["€\r", ""]);
    expect(await port.readLine({ delimiter: "\r", encoding: "latin1" })).toBe("\x80é");
    expect(await port.readLine({ encoding: "windows-1252" })).toBe("€");
  });

  test("a frame may be larger than the read-ahead buffer", async () => {
    await using rig = await connected({ readBufferSize: 16 });
    const line = "x".repeat(300_000);
    const [received] = await Promise.all([
      rig.port.readLine({ maxLength: 300_001 }),
      rig.far.send(`${line}\n`),
    ]);
    expect(received).toBe(line);
  });

  test("readFrame waits for a first byte, then for silence", async () => {
    await using rig = await connected();
    using clock = simulatedClock();
    const frame = rig.port.readFrame({ gap: 20 });
    expect(await clock.stillPending(frame, 80)).toBe(true);
    const sent = performance.now();
    await rig.far.send("abc");
    await until(() => rig.port.stats.received === 3);
    expect(text(await clock.until(frame))).toBe("abc");
    expect(performance.now() - sent).toBe(20);
  });

  test("readFrame joins pieces within the gap, and ends early at length", async () => {
    await using rig = await connected();
    const frame = rig.port.readFrame({ gap: 60_000, length: 4 });
    let sent = 0;
    for (const piece of ["a", "bc", "de"]) {
      await rig.far.send(piece);
      sent += piece.length;
      await until(() => rig.port.stats.received === sent);
    }
    expect(text(await frame)).toBe("abcd");
    expect(text(await rig.port.readFrame({ gap: 1 }))).toBe("e");
  });
});

describe.each(TRANSPORTS)("giving up (%s)", (_, { connected }) => {
  test("after a time-out or an abort the bytes are still there", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    await deliver(rig, "hal");
    expect((await failure(port.readLine({ timeout: 10 }))).code).toBe("ETIMEDOUT");
    expect((await failure(port.readFrame({ gap: 60_000, timeout: 10 }))).code).toBe("ETIMEDOUT");
    const controller = new AbortController();
    const pending = port.readLine({ signal: controller.signal });
    controller.abort("why");
    expect(await failure(pending)).toBe("why");
    expect(await failure(port.read({ signal: controller.signal }))).toBe("why");
    await far.send("f\n");
    expect(await port.readLine()).toBe("half");
  });

  test("a call that gives up lets the next one through; a queued one can time out first", async () => {
    await using rig = await connected();
    await deliver(rig, "ab");
    const controller = new AbortController();
    const first = failure(rig.port.readExactly(3, { signal: controller.signal }));
    const second = rig.port.readExactly(1, { timeout: 5 });
    const third = rig.port.read();
    expect((await failure(second)).code).toBe("ETIMEDOUT");
    controller.abort();
    expect([(await first).name, text(await third)]).toEqual(["AbortError", "ab"]);
  });

  test("a line that is too long is reported once, and its tail is never taken for a line", async () => {
    await using rig = await connected();
    const sending = rig.far.send(`${"x".repeat(200_000)}\nnext\n`);
    expect((await failure(rig.port.readLine())).code).toBe("ERR_FRAME_TOO_LONG");
    expect(await rig.port.readLine()).toBe("next");
    await sending;
  });

  test("the bytes of a frame that is too long can still be had", async () => {
    await using rig = await connected();
    const { port } = rig;
    await deliver(rig, "12345;abcde;xyz");
    expect((await failure(port.readUntil(";", { maxLength: 5 }))).code).toBe("ERR_FRAME_TOO_LONG");
    expect(text(await port.readUntil(";", { maxLength: 6 }))).toBe("12345;");
    expect((await failure(port.readFrame({ gap: 1, maxLength: 5 }))).code).toBe("ERR_FRAME_TOO_LONG");
    expect(text(await port.read())).toBe("abcde;xyz");
  });

  test("readFrame skips the rest of a frame that is too long", async () => {
    await using rig = await connected();
    await deliver(rig, "too long");
    using clock = simulatedClock();
    expect((await failure(rig.port.readFrame({ gap: 1, maxLength: 4 }))).code).toBe("ERR_FRAME_TOO_LONG");
    await clock.advance(10);
    const next = rig.port.readFrame({ gap: 1, maxLength: 4 });
    await rig.far.send("ok");
    expect(text(await clock.waitFor(next))).toBe("ok");
  });
});

describe.each(TRANSPORTS)("back-pressure (%s)", (_, { connected, capacity }) => {
  test("a reader that never reads stops the sender, and later gets every byte", async () => {
    await using rig = await connected();
    const data = randomBytes(Math.max(1_000_000, capacity));
    let sent = 0;
    for (let idle = 0; idle < 20 && sent < data.length; await Bun.sleep(2)) {
      const count = rig.far.offer(data.subarray(sent));
      sent += count;
      idle = count === 0 ? idle + 1 : 0;
    }
    expect(sent).toBeLessThan(capacity);
    const sending = rig.far.send(data.subarray(sent));
    const chunks = [];
    for await (const chunk of rig.port) {
      chunks.push(chunk);
      if (rig.port.bytesRead === data.length) break;
    }
    await sending;
    expect(data.equals(Buffer.concat(chunks))).toBe(true);
  });

  test("discard drops the port's buffer and the kernel's", async () => {
    await using rig = await connected({ readBufferSize: 4 });
    await rig.far.send("stale and more");
    await rig.port.readExactly(1);
    await rig.port.discard("input");
    await rig.far.send("new\n");
    expect(await rig.port.readLine()).toBe("new");
  });
});

describe.each(TRANSPORTS)("Web streams (%s)", (_, { connected }) => {
  test("readable takes nothing that nobody asked for, and cancelling loses nothing", async () => {
    await using rig = await connected();
    const { port, far } = rig;
    const reader = port.readable.getReader();
    await far.send("a");
    expect(text((await reader.read()).value)).toBe("a");
    await far.send("b");
    expect(text(await port.read())).toBe("b");
    const pending = reader.read();
    await reader.cancel();
    expect((await pending).done).toBe(true);
    await far.send("c");
    expect(text((await port.readable.getReader().read()).value)).toBe("c");
  });

  test("a reader that has let go takes nothing more", async () => {
    await using rig = await connected();
    const reader = rig.port.readable.getReader();
    using clock = simulatedClock();
    const abandoned = failure(reader.read());
    await clock.advance(5);
    reader.releaseLock();
    await abandoned;
    await rig.far.send("a");
    expect(text(await rig.port.read())).toBe("a");
    await rig.far.send("b");
    expect(text((await rig.port.readable.getReader().read()).value)).toBe("b");
  });

  test("a port piped into itself echoes, until close ends the pipe", async () => {
    await using rig = await connected();
    const piping = rig.port.readable.pipeTo(rig.port.writable);
    const data = randomBytes(200_000);
    const [echoed] = await Promise.all([rig.far.receive(data.length), rig.far.send(data)]);
    expect(data.equals(echoed)).toBe(true);
    await rig.port.close();
    expect(await piping).toBeUndefined();
  });

  test("aborting writable ends a stalled write", async () => {
    await using rig = await connected();
    const writer = rig.port.writable.getWriter();
    const stalled = failure(writer.write(new Uint8Array(1e6)));
    await rig.far.receive(1);
    await writer.abort(new Error("enough"));
    expect((await stalled).message).toBe("enough");
  });
});

describe("reading on a tty", () => {
  test("bytes that the event loop has not heard of are neither silence nor a time-out", async () => {
    // Under this VMIN the kernel tells of nothing, as if the loop were too busy to listen.
    await using rig = await connectedPty({ termios: { VMIN: 100 } });
    const { port, far } = rig;
    await deliver(rig, "a");
    const frame = port.readFrame({ gap: 5 });
    far.offer(Buffer.from("b"));
    expect(text(await frame)).toBe("ab");
    const late = port.read({ timeout: 5 });
    far.offer(Buffer.from("c"));
    expect(text(await late)).toBe("c");
  });

  test.each([
    [{ ICANON: true }, "a\nb\n\x04c\n", "a\nb\nc\n"],
    [{ VMIN: 0 }, "abc", "abc"],
  ])("a read of 0 under %j is no hangup", async (termios, sent, read) => {
    await using rig = await connectedPty({ termios });
    expect((await failure(rig.port.read({ timeout: 0 }))).code).toBe("ETIMEDOUT");
    await rig.far.send(sent);
    expect(text(await rig.port.readExactly(read.length))).toBe(read);
    expect(rig.port.connected).toBe(true);
  });

  test("marks that the kernel made before a change of lineErrors are still undone", async () => {
    await using rig = await connectedPty({ lineErrors: "fail", readBufferSize: 1 });
    await rig.far.send([1, 255, 255, 2]);
    await rig.port.readExactly(1);
    await rig.port.configure({ lineErrors: "ignore" });
    await rig.far.send([255, 255, 3]);
    expect([...(await rig.port.readUntil(3))]).toEqual([255, 255, 2, 255, 255, 3]);
  });

  test("a tty that the kernel could still refill is emptied before a change of lineErrors", async () => {
    await using rig = await connectedPty({ lineErrors: "fail", readBufferSize: 1 });
    const bytes = Buffer.alloc(4);
    const waiting = () => (ioctl(rig.far.slave, abi.ioctl.TIOCINQ, bytes) < 0 ? -1 : bytes.readUInt32LE());
    await rig.far.send(Buffer.alloc(100, 1));
    await until(() => rig.port.stats.received === 1 && waiting() === 99);
    const atChange = [];
    const { query } = Tty.prototype;
    using _ = spyOn(Tty.prototype, "query").mockImplementation(function (request, argument) {
      if (request === abi.ioctl.TCSETS2) atChange.push(waiting());
      return query.call(this, request, argument);
    });
    await rig.port.configure({ lineErrors: "ignore" });
    expect(atChange).toEqual([0]);
    expect(await rig.port.readExactly(100)).toEqual(new Uint8Array(100).fill(1));
  });

  test("no 0xff of a long backlog is doubled or dropped by a change of lineErrors, even a refused one", async () => {
    // As if the thread lost its core just before each change, while the kernel moves the backlog up.
    const { query } = Tty.prototype;
    using _ = spyOn(Tty.prototype, "query").mockImplementation(function (request, argument) {
      if (request === abi.ioctl.TCSETS2) Bun.sleepSync(1);
      return query.call(this, request, argument);
    });
    for (let round = 0; round < 30; round++) {
      await using rig = await connectedPty({ lineErrors: "fail", readBufferSize: 1 });
      await rig.far.send([...Buffer.alloc(12_000, 255), 3]);
      await rig.port.readExactly(1);
      await failure(rig.port.configure({ lineErrors: "ignore", dataBits: 7 }));
      for (const lineErrors of ["ignore", "fail", "ignore"]) await rig.port.configure({ lineErrors });
      expect(await rig.port.readUntil(3)).toHaveLength(12_000);
    }
  });
});
