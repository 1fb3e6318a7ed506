// What devices put on the wire, written from the protocols' definitions and without the library.
//
// `write` makes a frame's bytes from its label, and `read` gives what a program should get for those bytes.
// `filler` may follow a frame, and is not reported. `noise` is what no frame is made of. A protocol without a
// start marker is `unmarked`: the tail of one of its frames looks like a frame.

export const MAX_LENGTH = 120;
export const SILENCE = 20;
export const SECRET = "QQQQ";

const char = String.fromCharCode;
const utf8 = (text) => Buffer.from(text, "latin1").toString();
const whole = (bytes) => bytes;

/** FNV-1a, of which noise passes for a packet once in four thousand million times. */
export function checksum(text) {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x1000193);
  return char(hash & 255, (hash >>> 8) & 255, (hash >>> 16) & 255, hash >>> 24);
}

const lines = {
  unmarked: true,
  text: true,
  filler: "\r\n",
  write: (label, random) => label + random.pick("", "", " $5", " 3 \xc2\xb5b") + random.pick("\r", "\n"),
  after: (bytes, random) => (bytes.endsWith("\r") ? random.pick("\n", "\n", "", "\n\r\n") : ""),
  read: (bytes) => utf8(bytes.slice(0, -1)),
};

const readLine = {
  unmarked: true,
  text: true,
  write: (label, random) => label + random.pick("\r\n", "\n"),
  read: (bytes) => utf8(bytes.replace(/\r?\n$/, "")),
};

const between = {
  write: (label) => `\x02${label}\x03`,
  read: whole,
  noise: (random) => random.pick("\x02", `\x02${random.text(3, "xyz")}`, random.text(4, "\0\xffz")),
};

const packets = {
  checked: true,
  write(label, random) {
    const payload = label + random.pick("", "\r\n", "\xb5b\x01\0", "\n$\xff\0", random.text(6));
    const packet = `\xb5b${char(payload.length, 0)}${payload}`;
    return packet + checksum(packet);
  },
  read: whole,
  noise(random) {
    const packet = packets.write("lost", random);
    const falseHeader = `\xb5b${char(random.int(0, 150), 0)}`;
    const damaged = packet.replace("lost", "last");
    return random.pick(random.text(3), "\0", "\xb5", falseHeader, damaged, packet.slice(0, random.int(1, 8)));
  },
};

/** An ESP8266's data from a socket. */
const announced = {
  onlyAtLineStart: true,
  write(label, random) {
    const body = label + random.pick("", "\r\nOK\r\n", ":\xff\0", "+IPD,9");
    return `+IPD,${body.length}:${body}`;
  },
  read: whole,
};

const slip = {
  unmarked: true,
  filler: "\xc0",
  write: (label, random) => `${label}${random.pick("", "\xdb\xdc", "\xdb\xdd\0")}\xc0`,
  after: (_, random) => random.pick("", "\xc0"),
  read: (bytes) =>
    bytes.slice(0, -1).replace(/\xdb[\xdc\xdd]/g, (pair) => (pair[1] === "\xdc" ? "\xc0" : "\xdb")),
};

const cobs = {
  unmarked: true,
  filler: "\0",
  write: (label, random) =>
    `${[label, ...random.pick([], [""], ["\xff", "z"])].map((part) => char(part.length + 1) + part).join("")}\0`,
  read(bytes) {
    const parts = [];
    for (let at = 0; at < bytes.length - 1; at += bytes.charCodeAt(at))
      parts.push(bytes.slice(at + 1, at + bytes.charCodeAt(at)));
    return parts.join("\0");
  },
};

const silence = {
  unmarked: true,
  gap: SILENCE,
  write: (label, random) => label + random.text(2),
  read: whole,
};

/** For each name, the kinds of frame that share the stream. */
export const PROTOCOLS = {
  lines: [lines],
  readLine: [readLine],
  between: [between],
  packets: [packets],
  slip: [slip],
  cobs: [cobs],
  silence: [silence],
  packetsOrLines: [packets, lines],
  betweenOrLines: [between, lines],
  announcedOrLines: [announced, lines],
  bytes: [{ write: (label, random) => label + random.text(random.int(0, 20)) + random.pick("", "\n") }],
};
