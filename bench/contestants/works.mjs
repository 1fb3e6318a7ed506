// What a JavaScript contestant does, given as: WORK COUNT PATH... It prints one line of JSON.
// A contestant's `open` gives { write(bytes), receive(count), receiveLines(count) }.
const MESSAGE = Buffer.alloc(16);
const seconds = (start) => (performance.now() - start) / 1000;

async function trip(port) {
  port.write(MESSAGE);
  await port.receive(MESSAGE.length);
}

const WORKS = {
  async roundTrip([port], count) {
    for (let warmUp = 0; warmUp < count / 2; warmUp++) await trip(port);
    const times = new Float64Array(count);
    for (let index = 0; index < count; index++) {
      const start = performance.now();
      await trip(port);
      times[index] = (performance.now() - start) * 1000;
    }
    times.sort();
    return { median: times[count / 2] };
  },

  async receive([port], count) {
    const start = performance.now();
    port.write(Buffer.from("!"));
    await port.receive(count);
    return { rate: count / 1e6 / seconds(start) };
  },

  /** The share of a core, once the compiler has settled as it would in a program that runs all day. */
  async steady([port], count) {
    port.write(Buffer.from("!"));
    await port.receiveLines(3 * count);
    const [before, start] = [process.cpuUsage(), performance.now()];
    await port.receiveLines(count);
    const { user, system } = process.cpuUsage(before);
    return { load: (user + system) / 1e4 / seconds(start) };
  },

  async manyPorts(ports, milliseconds) {
    const start = performance.now();
    let trips = 0;
    const chatter = async (port) => {
      for (; performance.now() - start < milliseconds; trips++) await trip(port);
    };
    await Promise.all(ports.map(chatter));
    return { rate: trips / seconds(start) };
  },

  /** Leaves a read waiting on each port, for the runner to look at the process from outside. */
  async firstByte(ports) {
    await Promise.all(ports.map(trip));
    for (const port of ports) port.receive(1);
    return {};
  },
};

export async function compete(open) {
  const [work, count, ...paths] = process.argv.slice(2);
  const ports = await Promise.all(paths.map(open));
  console.log(JSON.stringify(await WORKS[work](ports, Number(count))));
}
