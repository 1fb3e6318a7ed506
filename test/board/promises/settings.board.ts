// What you asked for is what the driver took, or you get an error that names the setting and the remedy.
// Where nothing can confirm a setting, the port says so.
import { describe, expect, test } from "bun:test";
import { ACM, CP2102N, FT2232H, MODEM, OLD_CH340, rows } from "../support/adapters.js";
import { observe } from "../support/chips.js";
import { MINI_UART } from "../support/drivers.js";
import { isUnverified, MODELS, open, UARTS, variants, XOFF, XON } from "./targets.js";

const PLAIN = { baudRate: 115_200, dataBits: 8, parity: "none", stopBits: 1 };
const RATES = [50, 300, 9600, 74_880, 100_000, 250_000, 921_600, 1_152_000, 2_500_000, 3_000_000, 16_000_000];
/** Others hang QEMU's mini UART: see ../support/drivers.ts. */
const MINI_UART_RATES = [2400, 9600, 100_000, 250_000, 921_600, 1_152_000, 2_500_000, 3_000_000, 16_000_000];
const FRAMES = [
  ...[5, 6, 7].map((dataBits) => ({ dataBits })),
  ...["even", "odd", "mark", "space"].map((parity) => ({ parity })),
  { stopBits: 2 },
];

/** The settings that a target has no way to confirm. Any other has to be taken or refused. */
const BEYOND_CONFIRMING = new Map([
  [MODEM, ["baudRate", "dataBits", "parity", "stopBits", "flowControl"]],
  [ACM, ["baudRate", "dataBits", "parity", "stopBits", "flowControl"]],
  [OLD_CH340, ["dataBits", "parity", "stopBits"]],
]);

const isExcused = ({ chip }, port, setting) =>
  BEYOND_CONFIRMING.get(chip)?.includes(setting) && isUnverified(port, setting);

const same = (actual, asked) => actual === asked || Math.abs(actual / asked - 1) <= 0.02;
const has = (chip, settings) => Object.entries(settings).every(([name, value]) => same(chip[name], value));

/** What is wrong with an error as a refusal of one setting. */
function faultsOfRefusal(error, setting) {
  if (error.code !== "ERR_SETTINGS_REFUSED") return [`failed with ${error}`];
  return [
    !error.refused.some((entry) => entry.setting === setting) && `refused something else: ${error.message}`,
    !error.message.includes(setting) && `does not name the setting: ${error.message}`,
    !/\b(choose|use|pass|set|leave|try)\b/i.test(error.message) && `names no remedy: ${error.message}`,
  ].filter(Boolean);
}

describe.each(rows(...UARTS, ...MODELS, ...variants(OLD_CH340, CP2102N, FT2232H)))("%s", (_, target) => {
  test("each rate and frame reaches the chip, is refused because it would not, or is listed as unverified", async () => {
    await using far = await target.connect();
    await using trace = target.driver && (await observe(target.driver));
    const chip = trace ?? far.adapter;
    await using port = await open(far);

    async function faultsOf(change) {
      const [[setting, value]] = Object.entries(change);
      const before = await chip.state();
      const error = await port.configure({ ...PLAIN, ...change, strict: true }).then(
        () => {},
        (error) => error,
      );
      const after = await chip.state();
      if (!error) {
        const untrue = (name) =>
          !same(after[name], { ...PLAIN, ...change }[name]) || !same(after[name], port.settings[name]);
        return Object.keys(PLAIN)
          .filter((name) => untrue(name) && !isExcused(target, port, name))
          .map((name) => `accepted as ${name} ${port.settings[name]}, but the chip has ${after[name]}`);
      }
      const faults = faultsOfRefusal(error, setting);
      if (Object.keys(PLAIN).some((name) => !same(after[name], before[name])))
        faults.push("refused, but the chip has changed");
      await port.configure({ ...PLAIN, ...change, strict: false });
      const forced = await chip.state();
      if (has(forced, change)) faults.push(`refused, though the chip takes it as ${forced[setting]}`);
      if (!port.refused.some((entry) => entry.setting === setting && entry.requested === value))
        faults.push("is missing from port.refused");
      await port.configure(PLAIN);
      return faults;
    }

    const rates = target.driver === MINI_UART ? MINI_UART_RATES : RATES;
    const faults = [];
    for (const change of [...rates.map((baudRate) => ({ baudRate })), ...FRAMES, { baudRate: 115_200 }]) {
      for (const fault of await faultsOf(change)) faults.push(`${JSON.stringify(change)} ${fault}`);
    }
    expect(faults).toEqual([]);
  }, 180_000);
});

describe.each(rows(...UARTS, ...MODELS))("%s", (_, target) => {
  // QEMU's CTS cannot be lowered from outside. ../drivers and ../virt see to hardware flow control on a UART.
  const HOLD_BY = {
    software: (far, held) => far.send([held ? XOFF : XON]),
    ...(target.chip && { hardware: (far, held) => far.adapter.setInputs({ cts: !held }) }),
  };

  test.each(Object.keys(HOLD_BY))(
    "%s flow control holds the output, is refused, or is listed as unverified",
    async (flowControl) => {
      await using far = await target.connect();
      const opened = await open(far, { flowControl }).catch((error) => error);
      if (opened instanceof Error) {
        expect(faultsOfRefusal(opened, "flowControl")).toEqual([]);
        await using _forced = await open(far, { flowControl, strict: false });
        expect((await far.adapter.state())[`${flowControl}Flow`]).toBe(false);
        return;
      }
      await using port = opened;
      if (isExcused(target, port, "flowControl")) {
        await port.write("goes");
        expect(String(await far.receive(4))).toBe("goes");
        return;
      }
      await HOLD_BY[flowControl](far, true);
      // The port has heard of the hold once it has a byte that was sent after it.
      await far.send("!");
      await port.readExactly(1);
      const writing = port.write("held");
      await Bun.sleep(300);
      const escaped = String(await far.take());
      await HOLD_BY[flowControl](far, false);
      await writing;
      expect(escaped).toBe("");
      expect(String(await far.receive(4))).toBe("held");
    },
  );
});
