/**
 * All that happened in one run, which is all that the checker sees. Bytes are text of one character each, and a
 * position counts the bytes that have reached the kernel.
 */
export class History {
  events = [];
  #byType = {};
  /** Every byte that has reached the kernel. */
  input = "";

  constructor(plan) {
    this.plan = plan;
  }

  add(type, time, event = {}) {
    event.type = type;
    event.time = time;
    event.index = this.events.length;
    event.position = this.input.length;
    this.events.push(event);
    this.all(type).push(event);
    return event;
  }

  all(type) {
    this.#byType[type] ??= [];
    return this.#byType[type];
  }

  toString() {
    const brief = (key, value) => {
      if (["result", "pieces", "sendings", "given"].includes(key)) return undefined;
      if (key === "call" || key === "sending") return value && `#${value.index}`;
      if (value instanceof Error) return `${value.code}: ${value.message}`;
      if (typeof value === "string" && value.length > 200)
        return `${value.slice(0, 80)}... (${value.length})`;
      return value instanceof RegExp ? String(value) : value;
    };
    const lines = this.events.map(
      ({ type, time, index, position, ...rest }) =>
        `#${index} ${time} ms @${position} ${type} ${JSON.stringify(rest, brief)}`,
    );
    return [JSON.stringify(this.plan), ...lines].join("\n");
  }
}

export const toBytes = (text) => Buffer.from(text, "latin1");
export const toText = (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
