// A site's agent: Modbus meters, a GPS, a modem and any number of scanners. Usage: bun fleet.ts [FILE]
import { setTimeout as sleep } from "node:timers/promises";
import { between, Conversation, lines, silence } from "bun-termios/messages";
import { loadProfiles, supervise } from "bun-termios/profiles";
import Type from "typebox";
import { crc16, withCrc } from "../crc16.js";
import { fieldsOf, fixOf } from "../nmea.js";

const meters = Type.Object({ units: Type.Array(Type.Integer({ minimum: 1, maximum: 247 })) });
const profiles = await loadProfiles(Bun.argv[2] ?? `${import.meta.dir}/ports.toml`, {
  app: Type.Object({ healthPort: Type.Integer(), interval: Type.Integer({ default: 10_000 }) }),
  ports: { meters, gps: true, modem: true, scanner: true },
});
const { healthPort, interval } = profiles.app();
const publish = (record: object): void => console.log(JSON.stringify(record));

const agent = supervise(profiles, {
  async meters(port, { app, signal }) {
    const bus = new Conversation(port, silence(25), { timeout: 1000, pause: 25, settle: 500 });
    for (; ; await sleep(interval, null, { signal })) {
      for (const unit of app.units) {
        const accept = (f: Uint8Array): boolean => f[0] === unit && f[1] === 3 && crc16(f, 0xffff) === 0;
        const reply = await bus.request(withCrc([unit, 3, 0, 0, 0, 1]), { accept }).catch(() => undefined);
        publish({ unit, value: reply ? Buffer.from(reply).readUInt16BE(3) : null });
      }
    }
  },
  async gps(port) {
    for await (const sentence of port.frames(between("$", "\r\n"))) {
      const fields = fieldsOf(sentence);
      if (fields?.[0]?.endsWith("GGA")) publish({ fix: fixOf(fields) ?? null });
    }
  },
  async modem(port, { signal }) {
    const at = new Conversation(port, lines({ send: "\r" }), { timeout: 5000 });
    await at.request("ATE0", { accept: /^OK$/ });
    for (; ; await sleep(interval, null, { signal }))
      publish({ modem: (await at.collect("AT+CSQ", { accept: /^\+CSQ:/, until: /^OK$/ }))[0] });
  },
  async scanner(port) {
    for await (const code of port.frames(lines())) publish({ code, from: port.path });
  },
});

const health = (): Response => Response.json(agent.status());
publish({ health: Bun.serve({ hostname: "127.0.0.1", port: healthPort, fetch: health }).url });
process.once("SIGTERM", () => agent.close().then(() => process.exit()));
