// No byte is dropped, repeated, invented or reordered silently.
import { describe, expect, test } from "bun:test";
import { failure, until } from "../../support/wait.js";
import { CH340, CP2102_CLONE, damaged, MODEM, OVERRUN, PL2303, rows } from "../support/adapters.js";
import { pattern } from "../support/drivers.js";
import { isUnverified, MODELS, open, UARTS, variants } from "./targets.js";

const LINE_ERRORS = ["ignore", "drop", "mark", "fail"];
/** Every value, and then what the kernel and the CP210x use to mark an error. */
const AWKWARD = Buffer.concat([
  pattern(700),
  Buffer.from([0xff, 0, 0, 0xff, 0xff, 0, 0x41, 0xec, 1, 4, 0xec, 0xec, 0, 0xff]),
]);

describe.each(rows(...UARTS, ...MODELS))("%s", (_, target) => {
  test("input comes whole and in order to a reader that lags, whatever lineErrors is", async () => {
    await using far = await target.connect();
    for (const lineErrors of LINE_ERRORS) {
      await using port = await open(far, { lineErrors, readBufferSize: 16 });
      const events = [];
      for (const type of ["lineerror", "fragment"]) port.addEventListener(type, () => events.push(type));
      await far.send(AWKWARD);
      const chunks = [];
      while (port.bytesRead < AWKWARD.length)
        chunks.push(await port.read({ maxLength: 97, timeout: 20_000 }));
      expect({ lineErrors, bytes: Buffer.concat(chunks), events }).toEqual({
        lineErrors,
        bytes: AWKWARD,
        events: [],
      });
    }
  });

  test("all output has left when close resolves, even if the device then loses power", async () => {
    await using far = await target.connect();
    await using port = await open(far, { baudRate: 9600 });
    const parts = [1, 31, 32, 33, 64, 300].map((length) => AWKWARD.subarray(-length));
    const [closed] = await Promise.all([...parts.map((part) => port.write(part)), port.close()].reverse());
    await far.adapter?.unplug();
    expect(closed).toEqual({ unsent: 0 });
    const whole = Buffer.concat(parts);
    expect(await (far.adapter ? far.take() : far.receive(whole.length))).toEqual(whole);
  });
});

describe.each(rows(...MODELS))("%s", (_, target) => {
  test("each byte leaves at the rate and frame that held when it was written", async () => {
    await using far = await target.connect();
    await using port = await open(far, { baudRate: 4800 });
    const [slow, fast] = [pattern(200), pattern(300)];
    await Promise.all([
      port.write(slow),
      port.configure({ baudRate: 57_600, stopBits: 2 }),
      port.write(fast),
      port.drain(),
    ]);
    const sent = await far.adapter.sent();
    expect(Buffer.concat(sent.map(({ bytes }) => bytes))).toEqual(Buffer.concat([slow, fast]));
    if (target.chip === MODEM) return;
    expect(
      sent.map(({ bytes, baudRate, stopBits }) => [bytes.length, Math.round(baudRate / 4800), stopBits]),
    ).toEqual([
      [slow.length, 1, 1],
      [fast.length, 12, 2],
    ]);
  });

  test("when the device stalls or is unplugged with output on its way, the program is told", async () => {
    await using far = await target.connect();
    await far.adapter.stall();
    {
      await using port = await open(far);
      await port.write(pattern(3000));
      expect(await failure(port.close({ timeout: 200 }))).toMatchObject({ code: "ETIMEDOUT" });
    }
    await far.adapter.unplug();
    await far.adapter.plug();
    await using port = await open(far);
    await port.write(pattern(3000));
    const draining = failure(port.drain());
    await far.adapter.unplug();
    expect(await draining).toMatchObject({ code: "ERR_DISCONNECTED" });
    expect(await port.closed).toMatchObject({ code: "ERR_DISCONNECTED" });
    expect(await far.take()).toHaveLength(0);
  });
});

/** Each fault, and the chips whose drivers give a program no sign of it. On every other it has to be found. */
const FAULTS = [
  { fault: damaged("9"), hiddenBy: [CH340, CP2102_CLONE] },
  { fault: OVERRUN, hiddenBy: [CH340, CP2102_CLONE, PL2303] },
];
const WIRED = [...MODELS.filter(({ chip }) => chip !== MODEM), ...variants(CP2102_CLONE)];

describe.each(rows(...WIRED))("%s", (_, target) => {
  test("a line with a damaged or lost byte is never read as good, unless lineErrors is listed as unverified", async () => {
    await using far = await target.connect();
    await using port = await open(far, { parity: "even" });
    const nextLine = () => port.readLine({ timeout: 20_000 });
    for (const { fault, hiddenBy } of FAULTS) {
      await far.send("T=2", fault, "5\n");
      const unchecked =
        hiddenBy.includes(target.chip) && isUnverified(port, "lineErrors")
          ? [`T=2${Buffer.from(fault.data)}5`]
          : [];
      expect(await nextLine().catch((error) => error.code)).toBeOneOf(["ERR_LINE_ERROR", ...unchecked]);
      await far.send("\nafter\n");
      await until(async () => (await nextLine()) === "after");
    }
  });

  test("an overrun adds no byte, whatever lineErrors is", async () => {
    await using far = await target.connect();
    const bytesOf = (error) =>
      error.code === "ERR_LINE_ERROR" ? (error.partial ?? []) : Promise.reject(error);
    for (const lineErrors of LINE_ERRORS) {
      await using port = await open(far, { lineErrors });
      await far.send("ab", OVERRUN, "cd\n");
      let text = "";
      while (!text.endsWith("\n")) text += Buffer.from(await port.read({ timeout: 20_000 }).catch(bytesOf));
      expect({ lineErrors, text }).toEqual({ lineErrors, text: "abcd\n" });
    }
  });
});
