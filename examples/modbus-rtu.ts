// Polls two holding registers at each place that is given, every second. A dead meter costs only its own reading.
//   bun examples/modbus-rtu.ts [device] [mode, such as "9600 8N1"] [UNIT:REGISTER, such as 1:0]... [--once]
import { Conversation, lengthPrefixed } from "bun-termios/messages";
import { defineProfiles } from "bun-termios/profiles";
import { withCrc } from "./crc16.js";
import { exitPlainlyOnError } from "./exit.js";
import { virtualMeter } from "./virtual/meter.js";

const READ = 3;
const EXCEPTION = 0x80;

/** The size of the answer that starts so. `NaN` skips a byte, such as the stray 0 of a bus that turns round. */
function answerLength([unit = 0, code, count]: Uint8Array): number {
  if (unit < 1 || unit > 247) return Number.NaN;
  if (code === (READ | EXCEPTION)) return 5;
  return code === READ && count === 4 ? 9 : Number.NaN;
}

function parsePlace(place: string): [unit: number, first: number] {
  const [unit = 0, first = -1] = /^(\d+):(\d+)$/.exec(place)?.slice(1).map(Number) ?? [];
  if (unit < 1 || unit > 247 || first > 0xfffe)
    throw new Error(`${JSON.stringify(place)} is no UNIT:REGISTER.`);
  return [unit, first];
}

async function readPair(bus: Conversation<Uint8Array>, unit: number, first: number): Promise<string> {
  const request = withCrc([unit, READ, first >> 8, first & 0xff, 0, 2]);
  const frame = Buffer.from(await bus.request(request, { accept: ([from]) => from === unit }));
  if (!frame.equals(withCrc(frame.subarray(0, -2))))
    throw new Error(`The answer ${frame.toHex()} has a bad CRC.`);
  if (frame[1] !== READ) throw new Error(`Unit ${unit} answered with exception ${frame[2]}.`);
  return `Registers ${first} and ${first + 1} of unit ${unit}: ${frame.readUInt16BE(3)}, ${frame.readUInt16BE(5)}`;
}

await exitPlainlyOnError(async () => {
  const [path, mode, place = "1:0", ...more] = Bun.argv.slice(2).filter((word) => word !== "--once");
  const places = [place, ...more].map(parsePlace);
  await using virtual = path === undefined ? virtualMeter() : undefined;
  const profiles = defineProfiles({ ports: { meter: { extends: "modbus-rtu" } } });
  // The preset is 19200 8E1. A pty has no parity, so the virtual meter uses the standard's other mode.
  const overrides = virtual ? { device: virtual.path, mode: "19200 8N2" } : { device: path, mode };
  await using port = await profiles.open("meter", overrides);
  // The standard's gap is 3.5 characters of 11 bits, but a USB adapter can hold bytes back for 16 ms.
  const pause = (3.5 * 11 * 1000) / port.settings.baudRate + 20;
  const answers = lengthPrefixed({ header: 3, length: answerLength });
  const bus = new Conversation(port, answers, { timeout: 3000, pause, settle: 500 });

  for (;;) {
    const readings = await Promise.allSettled(places.map(([unit, first]) => readPair(bus, unit, first)));
    for (const reading of readings) {
      if (reading.status === "fulfilled") console.log(reading.value);
      else console.error(reading.reason.message);
    }
    process.exitCode = readings.some(({ status }) => status === "rejected") ? 1 : 0;
    if (virtual || Bun.argv.includes("--once") || !port.connected) return;
    await Bun.sleep(1000);
  }
});
