// A device in memory, behind a real SerialPort. It has no capability unless a test gives it one.
import { TermiosError } from "../../src/base/error.js";
import { openWith } from "../../src/port/serial-port.js";

export function memoryDevice(capabilities = {}, path = "memory") {
  let [listener, input] = [undefined, Buffer.alloc(0)];
  const transport = () => ({
    path,
    start(given) {
      listener = given;
    },
    receive(room) {
      const bytes = input.subarray(0, Math.max(room, 0));
      input = input.subarray(bytes.length);
      if (bytes.length > 0) listener.data(bytes);
      return input.length > 0;
    },
    send(bytes) {
      device.received = Buffer.concat([device.received, bytes]);
      return bytes.length;
    },
    drain: async () => {},
    async close() {
      [listener, input] = [undefined, Buffer.alloc(0)];
    },
    ...capabilities,
  });
  async function connect(setup) {
    if (!device.present) throw new TermiosError("ENOENT", `Cannot open ${path}: it is absent.`, { path });
    device.setups.push(setup);
    return transport();
  }
  const device = {
    present: true,
    /** What each connection was asked for. */
    setups: [],
    /** All that the port has sent. */
    received: Buffer.alloc(0),
    open: (options = {}) => openWith({ name: path, connect }, { baudRate: 9600, ...options }),
    write(data) {
      input = Buffer.concat([input, Buffer.from(data)]);
      listener?.readable();
    },
    /** A byte with the wrong parity, after all that has been written. */
    lineError() {
      listener.lineError("parity", true);
      listener.readable();
    },
    /** Says that there is room again, after a `send` that took less than all. */
    writable: () => listener?.writable(),
    /** Set `present` to plug it in again. */
    unplug() {
      device.present = false;
      listener?.ended(new TermiosError("ERR_DISCONNECTED", `${path} was disconnected.`, { path }));
    },
  };
  return device;
}
