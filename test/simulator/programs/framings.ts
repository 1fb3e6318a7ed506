// How a program reads each protocol, by the manual's recipes.
import { between, cobs, firstOf, lengthPrefixed, lines, silence, slip } from "../../../src/messages/index.js";
import { toText } from "../history.js";
import { checksum, MAX_LENGTH as maxLength, SILENCE } from "../world/protocols.js";

const packets = () =>
  lengthPrefixed({
    sync: [0xb5, 0x62],
    header: 4,
    length: (header) => header.readUInt16LE(2) + 8,
    check: (packet) => checksum(toText(packet.subarray(0, -4))) === toText(packet.subarray(-4)),
    maxLength,
  });

const announced = () =>
  lengthPrefixed({
    sync: "+IPD,",
    header: { until: ":" },
    length: (header) => header.length + Number(header.toString("latin1", 5, header.length - 1)),
    maxLength,
  });

export const FRAMINGS = {
  lines: () => lines({ maxLength }),
  between: () => between(2, 3, { maxLength }),
  packets,
  slip: () => slip({ maxLength }),
  cobs: () => cobs({ maxLength }),
  silence: () => silence(SILENCE, { maxLength }),
  packetsOrLines: () => firstOf(packets(), lines({ maxLength })),
  betweenOrLines: () => firstOf(between(2, 3, { maxLength }), lines({ maxLength })),
  announcedOrLines: () => firstOf(announced(), lines({ maxLength })),
};
