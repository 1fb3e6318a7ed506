// Run by namespace.test.ts, in a network namespace that has no way out. It prints what became of each case.
import { SerialPort } from "bun-termios";
import { BUN, run } from "../../support/bun.js";
import { simulatedClock } from "../../support/clock.js";
import { connectedBy } from "../../support/network.js";
import { failure, stillPending } from "../../support/wait.js";

async function sh(command: string) {
  const { exitCode, stderr } = await run(["sh", "-ec", command]);
  if (exitCode !== 0) throw new Error(`${command}: ${stderr}`);
}

let lastPort = 3000;
/** Each server has a number of its own. The kernel could give out one that is cut off, or in use at another address. */
const connected = (protocol, quirks = {}) => connectedBy(protocol, {}, { ...quirks, port: ++lastPort });

/** On the way in, so that the sender's kernel knows nothing of it. */
const cutOff = (port) =>
  sh(
    `nft add rule inet test input tcp dport ${port} drop; nft add rule inet test input tcp sport ${port} drop`,
  );

async function timed(ending: Promise<Error>) {
  const started = performance.now();
  const { code, message } = await ending;
  return { code, message, seconds: (performance.now() - started) / 1000 };
}

const opening = (url) => timed(failure(SerialPort.open(url)));

async function powerLoss(protocol, writes) {
  await using rig = await connected(protocol);
  await cutOff(rig.far.port);
  if (writes) await rig.port.write("anybody there?");
  return await timed(failure(rig.port.read()));
}

async function reaches(host) {
  await using rig = await connected("rfc2217", { host, greeting: "hello\n" });
  return await rig.port.readLine();
}

/** It stops the clock, so no other case may run beside it. */
async function deadAtClose() {
  await using rig = await connected("rfc2217");
  await cutOff(rig.far.port);
  await rig.port.write(Uint8Array.of(255, 1, 255));
  using clock = simulatedClock();
  const closing = rig.port.close({ timeout: 200 });
  const late = await clock.stillPending(closing, 210);
  const { code, unsent } = await clock.waitFor(failure(closing));
  return { code, unsent, late };
}

const cases = {
  idle: () => powerLoss("tcp", false),
  writing: () => powerLoss("rfc2217", true),
  async stopped() {
    await using rig = await connected("tcp");
    return await stillPending(rig.port.write(new Uint8Array(2e6)), 31_000);
  },
  async quiet() {
    await using rig = await connected("tcp");
    return await stillPending(rig.port.read(), 31_000);
  },
  noRoute: () => opening("tcp://198.51.100.1:2217"),
  noHost: () => opening("tcp://192.0.2.1:2217"),
  noAnswer: () => opening("tcp://127.0.0.1:9"),
  noName: () => opening("tcp://gateway.invalid:2217"),
  noInterface: () => opening("tcp://[fe80::1%eth9]:2217"),
  ipv6: () => reaches("::1"),
  async linkLocal() {
    await using rig = await connected("tcp", { host: "::", greeting: "hello\n" });
    await using port = await SerialPort.open(`tcp://[fe80::1%lo]:${rig.far.port}`);
    return await port.readLine();
  },
  async secondAddress() {
    await using rig = await connected("tcp", { greeting: "hello\n" });
    await using port = await SerialPort.open(`tcp://gateway:${rig.far.port}`);
    return await port.readLine();
  },
  async timedOutProgram() {
    const source = `import { SerialPort } from "bun-termios";
      await SerialPort.open("tcp://127.0.0.1:9", { timeout: 500 }).catch(({ code }) => console.log(code));`;
    return await run([BUN, "-e", source], { timeout: 25_000 });
  },
};

await sh(`ip link set lo up; ip address add fe80::1/64 dev lo; ip route add unreachable 192.0.2.1
  nft add table inet test; nft add chain inet test input '{ type filter hook input priority 0; }'`);
await cutOff(9);
const alone = { deadAtClose: await deadAtClose() };
const results = await Promise.all(Object.entries(cases).map(async ([name, each]) => [name, await each()]));
console.log(JSON.stringify({ ...alone, ...Object.fromEntries(results) }));
