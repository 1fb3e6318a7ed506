import { expect, test } from "bun:test";
import { until } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import { connected, pattern, UART_16550 } from "../support/drivers.js";

test("16550A: a reader that falls behind lowers RTS, and loses nothing", async () => {
  await using chip = await observe(UART_16550);
  await using rig = await connected(UART_16550, { flowControl: "hardware", readBufferSize: 64 });
  const bytes = pattern(6000);
  await rig.far.send(bytes);
  await until(async () => !(await chip.state()).rts, "RTS falls");
  expect(bytes.equals(await rig.port.readExactly(bytes.length))).toBe(true);
  await until(async () => (await chip.state()).rts, "RTS rises");
});
