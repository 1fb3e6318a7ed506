import { describe, expect, test } from "bun:test";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { SerialPort, TermiosError } from "bun-termios";
import { connect } from "../../../src/port/reconnect.js";
import { simulatedClock } from "../../support/clock.js";
import { farEnd } from "../../support/pty.js";
import { socket } from "../../support/socket.js";
import { failure, stillPending, until } from "../../support/wait.js";

/** Longer than any test may take, so that only the kernel's event can cause an attempt. */
const NEVER = 600_000;

function errorsOf(port, name) {
  const errors = [];
  port.addEventListener(name, ({ error }) => errors.push(error));
  return errors;
}

describe("a device that arrives", () => {
  test("is opened on the kernel's event, though its folder did not exist", async () => {
    using device = socket();
    const reconnect = { waitForDevice: true, initialDelay: NEVER, maxDelay: NEVER };
    const attempts = [];
    const listener = (event) =>
      event.path === device.path && event.type === "error" && attempts.push(event.error.code);
    subscribe("bun-termios", listener);
    const opening = SerialPort.open(device.path, { baudRate: 9600, reconnect });
    await until(() => attempts.length > 0);

    writeFileSync(device.path.replace("serial/by-id/tty", "unrelated"), "");
    expect(await stillPending(opening)).toBe(true);
    device.plug();
    await using port = await opening;
    unsubscribe("bun-termios", listener);
    expect([port.connected, attempts]).toEqual([true, ["ENOENT"]]);
  });

  test.each([
    ["a folder on its path is a link that leads nowhere yet", "links/ports/tty"],
    ["its link is relative, and lies in a folder that is reached by a link", "links/aliases/gps"],
  ])("is opened on the kernel's event, though %s", async (_, name) => {
    using device = socket();
    const root = join(device.path, "../../..");
    for (const folder of ["links", "aliases"]) mkdirSync(join(root, folder));
    symlinkSync(dirname(device.path), join(root, "links/ports"));
    symlinkSync("../aliases", join(root, "links/aliases"));
    symlinkSync("../serial/by-id/tty", join(root, "aliases/gps"));
    const reconnect = { waitForDevice: true, initialDelay: NEVER, maxDelay: NEVER };
    let failed = false;
    const listener = ({ path }) => (failed ||= path === join(root, name));
    subscribe("bun-termios", listener);
    const opening = SerialPort.open(join(root, name), { baudRate: 9600, reconnect });
    await until(() => failed);
    unsubscribe("bun-termios", listener);
    device.plug();
    await using port = await opening;
    expect(port.connected).toBe(true);
  });

  test("but is locked, is said to be so in errors and in an event", async () => {
    using device = socket();
    device.plug();
    await using port = await SerialPort.open(device.path, {
      baudRate: 9600,
      reconnect: { initialDelay: 5, maxDelay: 5 },
    });
    const failures = errorsOf(port, "reconnecterror");
    const far = farEnd();
    const holder = await SerialPort.open(far.path, { baudRate: 9600 });
    device.unplug();
    await until(() => failures.length > 0);
    device.plug(far);
    await until(() => failures.at(-1).code === "EBUSY");

    for (const call of [port.write("x"), port.waitForDevice({ timeout: 30 })].map(failure))
      expect((await call).message).toMatch(/last attempt to reconnect failed: .*EBUSY/);
    expect(failures.map(({ code }) => code)).toEqual(["ENOENT", "EBUSY"]);
    await holder.close();
    await port.waitForDevice();
    expect((await failure(port.read({ timeout: 1 }))).message).toContain("Nothing arrived");
  });
});

// A pty never refuses what it once took. The modelled USB chips do, in the board tests.
test.each([
  [true, 5],
  [false, 1],
])("with proven settings %p, a refusal is final at attempt %d", async (again, expected) => {
  const refusals = [];
  const refuse = () => Promise.reject(new TermiosError("ERR_SETTINGS_REFUSED", "no"));
  const asked = { reconnect: { initialDelay: 1, maxDelay: 1, waitForDevice: true } };
  const { signal } = new AbortController();
  const onFailure = (error) => refusals.push(error);
  const error = await failure(connect({ connect: refuse }, { asked, again, signal, onFailure }));
  expect([error.code, refusals.length]).toEqual(["ERR_SETTINGS_REFUSED", expected]);
});

describe("afterSilence", () => {
  const reconnect = { afterSilence: 100, initialDelay: 1 };

  test("closes a quiet port, says why, and opens it again for the read that waits", async () => {
    using clock = simulatedClock();
    using far = farEnd();
    await using port = await SerialPort.open(far.path, { baudRate: 9600, reconnect });
    const losses = errorsOf(port, "disconnect");
    const line = port.readLine();
    await clock.waitFor(once(port, "reconnect"));
    expect(losses[0]).toMatchObject({
      code: "ERR_DISCONNECTED",
      message: expect.stringMatching(/for 100 ms.*afterSilence/),
    });
    await far.send("back\n");
    expect(await line).toBe("back");
  });

  test("does not take a full buffer for silence", async () => {
    using far = farEnd();
    using clock = simulatedClock();
    const opening = SerialPort.open(far.path, { baudRate: 9600, reconnect, readBufferSize: 4 });
    await using port = await opening;
    far.offer(Buffer.from("abcdefgh"));
    const losses = errorsOf(port, "disconnect");
    await until(() => port.stats.received === 4);
    await clock.advance(350);
    expect(losses).toEqual([]);
    expect(Buffer.from(await port.readExactly(8)).toString()).toBe("abcdefgh");
    await clock.waitFor(until(() => losses.length > 0));
  });

  test("notices a device that stops in a line which is longer than readBufferSize", async () => {
    using far = farEnd();
    await using port = await SerialPort.open(far.path, { baudRate: 9600, reconnect, readBufferSize: 4 });
    const [losses, fragments] = [errorsOf(port, "disconnect"), errorsOf(port, "fragment")];
    void failure(port.readLine());
    far.offer(Buffer.from("abcdefgh"));
    await until(() => fragments.length > 0);
    expect(losses[0].message).toContain("afterSilence");
  });

  test("does not take an event loop that was too busy to hear for silence", async () => {
    using clock = simulatedClock();

    using far = farEnd();
    await using port = await SerialPort.open(far.path, { baudRate: 9600, reconnect });
    const losses = errorsOf(port, "disconnect");
    for (let turn = 0; turn < 3; turn++) {
      far.offer(Buffer.from("x"));
      clock.block(120);
      await clock.advance();
    }
    expect(losses).toEqual([]);
  });
});
