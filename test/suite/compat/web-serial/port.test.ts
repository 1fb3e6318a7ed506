import { describe, expect, test } from "bun:test";
import { TermiosError } from "bun-termios";
import { virtualDevice } from "bun-termios/testing";
import { serial } from "bun-termios/web-serial";
import * as fc from "fast-check";
import { streamException } from "../../../../src/compat/web-serial/exceptions.js";
import { runScript } from "../../../support/bun.js";
import { simulatedClock } from "../../../support/clock.js";
import { sttyWords } from "../../../support/tty-state.js";
import { failure, until } from "../../../support/wait.js";

const bytes = (text: string) => new TextEncoder().encode(text);
const text = (data) => Buffer.from(data).toString();

async function closedPort() {
  const device = virtualDevice();
  const port = await serial.requestPort({ device: device.path });
  return {
    device,
    port,
    async [Symbol.asyncDispose]() {
      await port.forget();
      device.close();
    },
  };
}

async function openPort(options = {}) {
  const rig = await closedPort();
  await rig.port.open({ baudRate: 9600, ...options });
  return rig;
}

async function exceptionName(action) {
  const error = await failure(action);
  expect(error).toBeInstanceOf(DOMException);
  return error.name;
}

/** Resolves once the port holds the bytes. */
async function deliver(device, data) {
  await device.write(data);
  await device.drain();
}

describe("open", () => {
  test.each([
    [undefined, "baudRate"],
    [9600, "options"],
    [{}, "baudRate"],
    ...[0, -1, 2 ** 32, Number.NaN, "fast"].map((baudRate) => [{ baudRate }, "baudRate"]),
    ...Object.entries({
      dataBits: 6,
      stopBits: 3,
      parity: "mark",
      flowControl: "software",
      bufferSize: 0,
    }).map(([key, value]) => [{ baudRate: 9600, [key]: value }, key]),
    [{ baudRate: 9600, bufferSize: 2 ** 30 }, "bufferSize"],
  ])("%j is a TypeError that names %s", async (options, key) => {
    await using rig = await closedPort();
    const error = await failure(rig.port.open(options));
    expect([error.name, error.message.split(" ")[0]]).toEqual(["TypeError", key]);
    await rig.port.open({ baudRate: 9600 });
  });

  test("settings reach the kernel, converted as Web IDL says", async () => {
    await using rig = await openPort({ baudRate: "57600", stopBits: 2, flowControl: "hardware", other: 1 });
    expect(rig.device.termios.ospeed).toBe(57_600);
    await rig.port.close();
    expect(await sttyWords(rig.device.path)).toEqual(
      expect.arrayContaining(["cstopb", "crtscts", "-icanon"]),
    );
  });

  test("a refused setting is a NetworkError that names it", async () => {
    await using rig = await closedPort();
    const error = await failure(rig.port.open({ baudRate: 9600, parity: "even" }));
    expect(error).toMatchObject({ name: "NetworkError", cause: { code: "ERR_SETTINGS_REFUSED" } });
    expect(error.message).toContain("parity");
    await rig.port.open({ baudRate: 9600 });
  });

  test("calls in the wrong state are an InvalidStateError, and streams are null", async () => {
    await using rig = await closedPort();
    const { port } = rig;
    const open = () => port.open({ baudRate: 9600 });
    const needOpen = [() => port.close(), () => port.getSignals(), () => port.setSignals({ break: true })];
    async function refuses(calls) {
      expect([port.readable, port.writable]).toEqual([null, null]);
      for (const name of await Promise.all(calls.map(exceptionName))) expect(name).toBe("InvalidStateError");
    }
    await refuses(needOpen);
    await Promise.all([open(), refuses([open, ...needOpen])]);
    expect(await exceptionName(open)).toBe("InvalidStateError");
    await Promise.all([port.close(), refuses([open, ...needOpen])]);
    await refuses(needOpen);
  });

  test("a pty has no modem lines, and no signals at all is a TypeError", async () => {
    await using rig = await openPort();
    expect(await exceptionName(rig.port.getSignals())).toBe("NetworkError");
    expect(await exceptionName(rig.port.setSignals({ dataTerminalReady: true }))).toBe("NetworkError");
    expect(await failure(rig.port.setSignals({}))).toBeInstanceOf(TypeError);
    expect(await failure(rig.port.setSignals())).toBeInstanceOf(TypeError);
  });
});

test("no message advises an option of the port beneath, which open() would ignore", async () => {
  await using rig = await closedPort();
  const errors = [await failure(rig.port.open({ baudRate: 9600, parity: "even" }))];
  await rig.port.open({ baudRate: 9600 });
  const [reader, writer] = [rig.port.readable.getReader(), rig.port.writable.getWriter()];
  rig.device.unplug();
  errors.push(
    await failure(reader.read()),
    await failure(writer.close()),
    await failure(rig.port.getSignals()),
  );
  const advice = /`\w+: .+`|\b(option|strict|reconnect)\b/;
  for (const { message, cause } of errors) {
    expect(cause.message).toMatch(advice);
    expect(message).not.toMatch(advice);
  }
});

describe("readable", () => {
  test("any mix of readers gets every byte once, in chunks that fit", async () => {
    await using rig = await openPort({ bufferSize: 16 });
    const data = fc.array(fc.constantFrom(0xff, 0, 0x0d, 0x11, 0x41), {
      minLength: 1,
      maxLength: 200,
      size: "max",
    });
    const sizes = fc.array(fc.nat(40), { minLength: 1 });
    const property = fc.asyncProperty(data, sizes, async (sent, views) => {
      await rig.device.write(Uint8Array.from(sent));
      const got = [];
      for (let turn = 0; got.length < sent.length; turn++) {
        const size = views[turn % views.length];
        const reader = rig.port.readable.getReader(size ? { mode: "byob" } : {});
        const { value } = await reader.read(size ? new Uint8Array(size) : undefined);
        expect(value.length).toBeLessThanOrEqual(size || 16);
        got.push(...value);
        reader.releaseLock();
      }
      expect(got).toEqual(sent);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test("a BYOB read fills the caller's view, up to its minimum", async () => {
    await using rig = await openPort();
    const reader = rig.port.readable.getReader({ mode: "byob" });
    const read = reader.read(new Uint8Array(new ArrayBuffer(8), 2, 4), { min: 4 });
    await deliver(rig.device, "ab");
    await rig.device.write("cdef");
    const { value } = await read;
    expect([text(value), value.byteOffset, value.buffer.byteLength]).toEqual(["abcd", 2, 8]);
  });

  test.each(["default", "byob"])("letting go of a pending %s read loses nothing", async (mode) => {
    await using rig = await openPort();
    const first = rig.port.readable.getReader(mode === "byob" ? { mode } : {});
    using clock = simulatedClock();
    const abandoned = failure(first.read(new Uint8Array(4)));
    expect(await clock.stillPending(abandoned)).toBe(true);
    first.releaseLock();
    await abandoned;
    await clock.waitFor(deliver(rig.device, "late"));
    expect(text((await rig.port.readable.getReader().read()).value)).toBe("late");
  });

  test("cancel ends a pending read, drops what was unread, and a new stream follows", async () => {
    await using rig = await openPort();
    const { port, device } = rig;
    const stream = port.readable;
    expect(port.readable).toBe(stream);
    const reader = stream.getReader();
    const pending = reader.read();
    await new Promise(setImmediate);
    await reader.cancel();
    expect((await pending).done).toBe(true);
    expect(port.readable).not.toBe(stream);
    await deliver(device, "old");
    await port.readable.cancel();
    await device.write("n");
    expect(text((await port.readable.getReader().read()).value)).toBe("n");
  });
});

test.each([
  [{ code: "ERR_LINE_ERROR", kind: "parity" }, "ParityError"],
  [{ code: "ERR_LINE_ERROR", kind: "framing" }, "FramingError"],
  [{ code: "ERR_LINE_ERROR", kind: "overrun" }, "BufferOverrunError"],
  [{ code: "ENOMEM" }, "UnknownError"],
])("%j, which a pty cannot cause, is a %s", ({ code, kind }, name) => {
  const cause = new TermiosError(code, "why", { kind });
  expect(streamException(cause)).toMatchObject({ name, message: "why", cause });
});

describe("writable", () => {
  test("takes any BufferSource, and counts bytes against bufferSize", async () => {
    await using rig = await openPort({ bufferSize: 10 });
    const writer = rig.port.writable.getWriter();
    writer.write(bytes("abc").buffer);
    writer.write(new DataView(bytes("-de-").buffer, 1, 2));
    expect(writer.desiredSize).toBe(5);
    await writer.close();
    expect(text(await rig.device.readExactly(5))).toBe("abcde");
  });

  test("text is a TypeError, after which a new stream works", async () => {
    await using rig = await openPort();
    expect(await failure(rig.port.writable.getWriter().write("text"))).toBeInstanceOf(TypeError);
    await rig.port.writable.getWriter().write(bytes("ok"));
    expect(text(await rig.device.readExactly(2))).toBe("ok");
  });

  test("closing waits for the output, and a new stream follows", async () => {
    await using rig = await openPort();
    const stream = rig.port.writable;
    const writer = stream.getWriter();
    rig.device.stall();
    using clock = simulatedClock();
    writer.write(bytes("held"));
    const closing = writer.close();
    expect(await clock.stillPending(closing)).toBe(true);
    rig.device.resume();
    await clock.waitFor(closing);
    expect(text(await rig.device.readExactly(4))).toBe("held");
    expect(rig.port.writable).not.toBe(stream);
  });

  test("abort fails a stalled write with its reason, and the bytes never go out", async () => {
    await using rig = await openPort();
    const writer = rig.port.writable.getWriter();
    rig.device.stall();
    using clock = simulatedClock();
    const write = failure(writer.write(bytes("never")));
    expect(await clock.stillPending(write)).toBe(true);
    const reason = { why: "enough" };
    await writer.abort(reason);
    expect(await write).toBe(reason);
    expect(reason).toEqual({ why: "enough" });
    rig.device.resume();
    await rig.port.writable.getWriter().write(bytes("next"));
    expect(text(await rig.device.readExactly(4))).toBe("next");
  });
});

describe("close", () => {
  test.each(["readable", "writable"])("is refused while %s is locked, and costs nothing", async (name) => {
    await using rig = await openPort();
    const { port, device } = rig;
    const { readable, writable } = port;
    const holder = name === "readable" ? readable.getReader() : writable.getWriter();
    await deliver(device, "kept");
    expect(await failure(port.close())).toMatchObject({
      name: "TypeError",
      message: expect.stringContaining(name),
    });
    holder.releaseLock();
    expect(port.writable).toBe(writable);
    const reader = readable.getReader();
    expect(text((await reader.read()).value)).toBe("kept");
    reader.releaseLock();
    await port.close();
  });

  test("ends a stalled write", async () => {
    await using rig = await openPort();
    const writer = rig.port.writable.getWriter();
    rig.device.stall();
    using clock = simulatedClock();
    const write = failure(writer.write(bytes("stuck")));
    await clock.advance();
    writer.releaseLock();
    await rig.port.close();
    expect((await write).name).toBe("InvalidStateError");
    expect(rig.device.received.length).toBe(0);
  });

  test("makes a later write to the old stream an InvalidStateError", async () => {
    await using rig = await openPort();
    const { writable } = rig.port;
    await rig.port.close();
    expect(await exceptionName(writable.getWriter().write(bytes("late")))).toBe("InvalidStateError");
  });

  test("keeps what a pty has delivered, time after time", async () => {
    await using rig = await closedPort();
    for (let round = 0; round < 30; round++) {
      await rig.port.open({ baudRate: 9600 });
      const writer = rig.port.writable.getWriter();
      await writer.write(Uint8Array.of(round));
      writer.releaseLock();
      await rig.port.close();
      expect([...(await rig.device.readExactly(1))]).toEqual([round]);
    }
  });

  test("a script with text pipes, as browsers' tutorials have it, runs and exits", async () => {
    await using device = virtualDevice();
    device.reply("ping", "!");
    const result = await runScript(`
      import { serial } from "bun-termios/web-serial";
      Object.assign(navigator, { serial });
      navigator.serial.ondisconnect = () => {};
      const port = await navigator.serial.requestPort({ device: ${JSON.stringify(device.path)} });
      await port.open({ baudRate: 9600 });
      const [decoder, encoder] = [new TextDecoderStream(), new TextEncoderStream()];
      const pipes = [port.readable.pipeTo(decoder.writable), encoder.readable.pipeTo(port.writable)];
      const [reader, writer] = [decoder.readable.getReader(), encoder.writable.getWriter()];
      await writer.write("ping");
      console.log((await reader.read()).value);
      reader.cancel();
      writer.close();
      await Promise.allSettled(pipes);
      await port.close();
      console.log("closed");`);
    expect(result).toEqual({ stdout: "!\nclosed\n", stderr: "", exitCode: 0 });
  });
});

describe("losing the device", () => {
  test("the last bytes come first, then NetworkErrors and null streams until it is reopened", async () => {
    await using rig = await openPort();
    const { port, device } = rig;
    const events = [];
    port.onconnect = port.ondisconnect = (event) => events.push([event.type, port.connected]);
    const [reader, writer] = [port.readable.getReader(), port.writable.getWriter()];
    await deliver(device, "last");
    device.unplug();
    await until(() => events.length > 0);
    expect(text((await reader.read()).value)).toBe("last");
    expect(await exceptionName(reader.read())).toBe("NetworkError");
    expect(await exceptionName(writer.write(bytes("x")))).toBe("NetworkError");
    expect([port.readable, port.writable]).toEqual([null, null]);
    await port.close();
    expect(await exceptionName(port.open({ baudRate: 9600 }))).toBe("NetworkError");

    device.replug();
    await port.open({ baudRate: 9600 });
    await device.write("!");
    expect(text((await port.readable.getReader().read()).value)).toBe("!");
    expect(events).toEqual([
      ["disconnect", false],
      ["connect", true],
    ]);
  });

  test("every call says so in the words that esptool-js looks for", async () => {
    await using rig = await openPort();
    const { port, device } = rig;
    const [reader, writer] = [port.readable.getReader(), port.writable.getWriter()];
    device.unplug();
    const errors = [await failure(reader.read())];
    for (const call of [() => writer.write(bytes("x")), () => port.getSignals()])
      errors.push(await failure(call));
    for (const error of errors) {
      expect(error).toBeInstanceOf(Error);
      expect(error.name).toBe("NetworkError");
      expect(error.message).toStartWith(`The device has been lost. ${device.path} `);
    }
  });

  test.each(["idle", "writing", "stalled"])(
    "aborting a writer that is %s is a NetworkError",
    async (state) => {
      await using rig = await openPort();
      const { port, device } = rig;
      const writer = port.writable.getWriter();
      if (state === "stalled") device.stall();
      else device.unplug();
      const write = state === "idle" ? undefined : failure(writer.write(new Uint8Array(1024)));
      if (state === "stalled") {
        await new Promise(setImmediate);
        device.unplug();
      }
      expect(await exceptionName(writer.abort("enough"))).toBe("NetworkError");
      if (write) expect(await write).toBe("enough");
      expect(port.writable).toBeNull();
      await port.close();
    },
  );

  test.each([
    ["closed", true],
    ["forgotten", true],
    ["left open", true],
    ["left open", false],
    ["forgotten", false],
  ])("requestPort gives a connected port after the last was %s (loss noticed: %p)", async (fate, noticed) => {
    await using rig = await openPort();
    const { port, device } = rig;
    const read = failure(port.readable.getReader().read());
    device.replug();
    if (noticed) await read;
    if (fate === "closed") await port.close();
    if (fate === "forgotten") await port.forget();
    const found = await serial.requestPort({ device: device.path });
    await read;
    expect([found.connected, found === port]).toEqual([true, fate !== "forgotten"]);
    expect(await serial.getPorts()).toContain(found);
    await found.forget();
  });

  test("forget fails pending calls, frees the device, and is for good", async () => {
    await using rig = await openPort();
    const { port, device } = rig;
    device.stall();
    const pending = [port.readable.getReader().read(), port.writable.getWriter().write(bytes("x"))];
    const names = Promise.all(pending.map(exceptionName));
    await new Promise(setImmediate);
    await port.forget();
    expect(await names).toEqual(["NetworkError", "NetworkError"]);
    expect(await exceptionName(port.open({ baudRate: 9600 }))).toBe("InvalidStateError");

    const again = await serial.requestPort({ device: device.path });
    await port.forget();
    expect(await serial.getPorts()).toContain(again);
    const opening = exceptionName(again.open({ baudRate: 9600 }));
    await again.forget();
    expect(await opening).toBe("NetworkError");
    const third = await serial.requestPort({ device: device.path });
    await third.open({ baudRate: 9600 });
    await third.forget();
  });
});
