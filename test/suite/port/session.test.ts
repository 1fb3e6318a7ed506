import { expect, test } from "bun:test";
import { once } from "node:events";
import { memoryDevice } from "../../support/memory-transport.js";

test("a transport that only carries bytes makes a whole port, which reconnects", async () => {
  const device = memoryDevice();
  await using port = await device.open({ reconnect: { initialDelay: 1 } });
  await port.write("ping");
  device.write("pong\n");
  expect([await port.readLine(), String(device.received)]).toEqual(["pong", "ping"]);
  await port.configure({ baudRate: 19_200 });
  await port.discard("both");
  expect([port.settings.baudRate, port.refused, port.fd]).toEqual([19_200, [], -1]);
  for (const call of ["getSignals", "waitForSignals", "sendBreak", "counters"])
    expect(await port[call]().catch(({ code }) => code)).toBe("ERR_UNSUPPORTED");

  device.unplug();
  await once(port, "reconnecterror");
  device.present = true;
  await port.waitForDevice();
  device.write("again\n");
  expect(await port.readLine()).toBe("again");
  expect(device.setups.map(({ options }) => options.baudRate)).toEqual([9600, 19_200]);
});
