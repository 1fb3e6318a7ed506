// A serial server on loopback, raw or RFC 2217, whose far end is played as a pty's is. It shares no code with the port.
import { closeSync, readFileSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { bind } from "../../src/sys/libc.js";
import { createSocket, socketAddress } from "../../src/sys/tcp.js";
import { until } from "./wait.js";

/** Like a UART's queue: with this much unread, the server takes no more from the connection. */
const QUEUE = 4096;
const text = (bytes) => Buffer.from(bytes).toString("latin1");
const bytesOf = (text: string) => Buffer.from(text, "latin1");
const doubled = (bytes) => text(bytes).replaceAll("\xff", "\xff\xff");
/** Data, a negotiation, or an RFC 2217 command. What is cut short does not match, and waits for the rest. */
const TOKEN = /([^\xff]+|\xff\xff)|\xff([\xfb-\xfe].)|\xff\xfa,((?:[^\xff]|\xff\xff)*)\xff\xf0/gsy;

/** A message of an RFC 2217 server as it goes on the wire: `message(107, 0x10)` says that CTS is on. */
export const message = (...bytes: number[]) => bytesOf(`\xff\xfa,${doubled(bytes)}\xff\xf0`);

export interface Quirks {
  host?: string;
  port?: number;
  /** Sent on connecting, as it is. */
  greeting?: string | Uint8Array;
  /** Gets a command's code and value, and the answer that agrees. Returns the answers to send. */
  answer?(command: number[], agreeing: number[]): number[][];
}

/** Listens until `hangUp`. A new client takes the place of the last. */
export function networkEnd(protocol: "tcp" | "rfc2217", quirks: Quirks = {}) {
  const { host = "127.0.0.1", port = 0, greeting = "", answer = (_, agreeing) => [agreeing] } = quirks;
  const raw = protocol === "tcp";
  const state = {
    1: [0, 0, 0x25, 0x80],
    2: [8],
    3: [1],
    4: [1],
    "control 0": [1],
    "control 7": [8],
    "control 10": [11],
  };
  let client: Bun.Socket | undefined;
  let unread = Buffer.alloc(0);
  let owed = Buffer.alloc(0);
  let unparsed = "";

  function flush(more: Uint8Array = Buffer.alloc(0)) {
    owed = Buffer.concat([owed, more]);
    if (owed.length > 0) owed = owed.subarray(Math.max(client?.write(owed) ?? 0, 0));
  }

  function obey(command: number[]) {
    const [code, ...value] = command;
    far.commands.push(command);
    // Each control is a query followed by its values.
    const query = code === 5 ? [10, 7, 4, 0].find((first) => value[0] >= first) : 0;
    const key = code === 5 ? `control ${query}` : code;
    if (value.some((byte) => byte !== query)) state[key] = value;
    for (const reply of answer(command, [code + 100, ...(state[key] ?? value)])) flush(message(...reply));
  }

  function parse(chunk: Buffer) {
    unparsed += text(chunk);
    let data = "";
    let used = 0;
    for (const [token, plain, negotiation, command] of unparsed.matchAll(TOKEN)) {
      used += token.length;
      if (plain) data += plain === "\xff\xff" ? "\xff" : plain;
      if (negotiation === "\xfb,") flush(bytesOf("\xff\xfd,\xff\xfd\0\xff\xfb\0"));
      if (command) obey([...bytesOf(command.replaceAll("\xff\xff", "\xff"))]);
    }
    unparsed = unparsed.slice(used);
    return bytesOf(data);
  }

  const listener = Bun.listen({
    hostname: host,
    port,
    socket: {
      open(socket) {
        client?.terminate();
        client = socket;
        socket.setNoDelay(true);
        far.connections++;
        [owed, unparsed] = [Buffer.alloc(0), ""];
        flush(Buffer.from(greeting));
      },
      data(socket, chunk) {
        unread = Buffer.concat([unread, raw ? chunk : parse(chunk)]);
        if (unread.length >= QUEUE) socket.pause();
      },
      drain: () => flush(),
      close(socket, error) {
        far.endings.push(error?.code ?? "closed");
        if (client === socket) client = undefined;
      },
    },
  });

  const far = {
    port: listener.port,
    path: `${protocol}://${host.includes(":") ? `[${host}]` : host}:${listener.port}`,
    connections: 0,
    /** How each connection ended: "closed", or an error's code. */
    endings: [] as string[],
    /** Every RFC 2217 command so far, as its code and value. */
    commands: [] as number[][],
    isFull: () => unread.length >= QUEUE,
    baudRate: () => Buffer.from(state[1]).readUInt32BE(),
    /** Puts bytes on the wire as they are. */
    inject: (bytes: Uint8Array | number[]) => flush(Buffer.from(bytes)),
    /** As much as the kernel takes at once. */
    offer(data: Uint8Array) {
      if (client === undefined || owed.length > 0) return 0;
      const slice = data.subarray(0, 65_536);
      flush(raw ? slice : bytesOf(doubled(slice)));
      return slice.length;
    },
    /** Resolves once the kernel has taken it all. */
    async send(data: string | Uint8Array | number[]) {
      let rest = Buffer.from(data);
      await until(() => {
        for (let count = 1; count > 0 && rest.length > 0; rest = rest.subarray(count))
          count = far.offer(rest);
        return rest.length + owed.length === 0;
      }, "room to send");
    },
    /** What has arrived so far, up to `most` bytes. */
    poll(most = 65_536) {
      const chunk = unread.subarray(0, most);
      unread = unread.subarray(most);
      if (unread.length < QUEUE) client?.resume();
      return chunk;
    },
    async receive(count: number) {
      const chunks: Buffer[] = [];
      let missing = count;
      await until(() => {
        chunks.push(far.poll(missing));
        missing -= chunks.at(-1).length;
        return missing === 0;
      }, `${count} bytes`);
      return Buffer.concat(chunks);
    },
    receiveText: async (count: number) => text(await far.receive(count)),
    /** Closes the connection in good order, and goes on listening. */
    finish: () => client?.end(),
    /** Resets the connection and stops listening, as a server that is killed. */
    hangUp() {
      client?.terminate();
      listener.stop(true);
    },
    [Symbol.dispose]: () => far.hangUp(),
  };
  return far;
}

/** A port and its server: `await using rig = await connectedBy("tcp")`. */
export async function connectedBy(protocol: "tcp" | "rfc2217", options = {}, quirks: Quirks = {}) {
  const far = networkEnd(protocol, quirks);
  const port = await SerialPort.open(far.path, { baudRate: 115_200, ...options }).catch((error) => {
    far.hangUp();
    throw error;
  });
  await until(() => far.connections > 0);
  return {
    far,
    port,
    async [Symbol.asyncDispose]() {
      far.hangUp();
      // It rejects if the test has left output behind, which is no fault here.
      await port.close().catch(() => {});
    },
  };
}

const sockets = bind({
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
});
const [SOL_SOCKET, SO_REUSEADDR] = [1, 2];

/** A socket that is bound and does not listen. Its port refuses connections, and goes only to a server that names it. */
function reservePort() {
  const local = socketAddress("127.0.0.1", 0);
  const { bytes } = local;
  const fd = createSocket(local);
  const results = [
    sockets().setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, Int32Array.of(1), 4),
    sockets().bind(fd, bytes, bytes.length),
    sockets().getsockname(fd, bytes, Uint32Array.of(bytes.length)),
  ];
  if (results.includes(-1)) throw new Error("Cannot reserve a port on loopback");
  return { fd, port: bytes.readUInt16BE(2) };
}

/** An address at which a server comes and goes, as `socket()` is a path at which a pty does. */
export function address(protocol: "tcp" | "rfc2217") {
  // A port that was merely free could be given to another socket while the server is away.
  const { fd, port } = reservePort();
  const self = {
    path: `${protocol}://127.0.0.1:${port}`,
    far: undefined,
    plug() {
      self.far = networkEnd(protocol, { port });
    },
    unplug: () => self.far?.hangUp(),
    [Symbol.dispose]() {
      self.unplug();
      closeSync(fd);
    },
  };
  return self;
}

/** Bytes from the server on that port: those that the client's kernel lacks, and those that it holds unread. */
export function inKernel(port: number) {
  const table = readFileSync("/proc/net/tcp", "utf8");
  const server = `\\w+:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  const rows = [`${server} \\S+ 01 (\\w+):`, `${server} 01 \\w+:(\\w+)`];
  return rows.map((row) => Number.parseInt(new RegExp(row).exec(table)?.[1], 16));
}
