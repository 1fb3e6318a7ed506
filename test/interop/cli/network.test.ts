// Ports on the network as targets.

import { describe, expect, test } from "bun:test";
import { loopBack, workbench } from "../../suite/cli/rig.js";
import { repeatedIfHeldUp } from "../../support/held-up.js";
import { address, networkEnd } from "../../support/network.js";

describe.each(["tcp", "rfc2217"])("%s", (protocol) => {
  const raw = protocol === "tcp";

  test("monitor waits for the server, copies bytes, and claims no settings that it cannot know", async () => {
    await using bench = workbench();
    using server = address(protocol);
    const { child, says, prints, errors } = bench.start(["monitor", server.path, "--wait", "forever"]);
    await says("Waiting for");
    server.plug();
    await says("Connected");
    child.stdin.write("ping");
    await child.stdin.flush();
    expect(await server.far.receiveText(4)).toBe("ping");
    await server.far.send("pong");
    await prints("pong");
    expect(errors()).toEndWith(`Connected to ${server.path}${raw ? "" : " at 115200 8N1"}\n`);
  });

  test("monitor changes the mode where the protocol can", async () => {
    await using bench = workbench();
    using server = networkEnd(protocol);
    const { type, shows } = await bench.onTerminal(["monitor", server.path, "-b", "300"]);
    await shows(raw ? "Unverified: baudRate." : "lists the commands");
    await type("\x14m2400 7E1\r");
    await shows(raw ? "Change the mode on the server" : "Now at 2400 7E1");
    if (!raw) expect(server.baudRate()).toBe(2400);
  });

  test("monitor names each chosen setting that does not reach the server, and no default", async () => {
    await using bench = workbench();
    using server = networkEnd(protocol);
    const flags = ["-m", "8N2", "-f", "hardware", "-s", "lowLatency=true", "-d", "0"];
    const { stderr } = await bench.run(["monitor", server.path, ...flags]);
    expect(stderr.match(/(?<=Unverified: )[^.]+/g)).toEqual(
      raw ? ["stopBits, flowControl", "lowLatency"] : ["lowLatency"],
    );
  });

  test("show, doctor, check, apply and udev", async () => {
    await using bench = workbench();
    using server = networkEnd(protocol);
    bench.write("ports.toml", `[ports.far]\ndevice = "${server.path}"\n${raw ? "" : "baudRate = 300"}`);
    const output = async (...args) => {
      const { stdout, stderr, exitCode } = await bench.run(args);
      return `${stdout}${stderr}status ${exitCode}`;
    };
    expect(await output("check")).toMatch(/is valid.*status 0/s);
    expect(await output("apply")).toMatch(/far: skipped.*status 0/s);
    expect(await output("apply", server.path)).toMatch(/end with the connection.*status 1/s);
    expect(await output("udev")).toMatch(/far: It has no rule.*status 0/s);
    expect(await output("doctor")).toContain(server.path);
    expect(server.connections).toBe(0);
    expect(await output("show", "far")).toMatch(
      raw ? /tells no settings\nstatus 0/ : /baudRate +9600 -> 300\nstatus 0/,
    );
    expect(await output("doctor", "far")).toMatch(/(accepts connections|RFC 2217 server).*status 0/s);
    server.hangUp();
    expect(await output("doctor", server.path)).toMatch(/error: .*refused.*status 1/is);
  });
});

test("loopback on raw TCP has no rate to hold the pace against", async () => {
  await using bench = workbench();
  using server = networkEnd("tcp");
  using _ = loopBack(server);
  const { stdout, exitCode } = await bench.run(["loopback", server.path, "-d", "500ms"]);
  expect(stdout).toMatch(/ok +stream.*(No rate was given|Not measured).*no modem lines/s);
  expect(exitCode).toBe(0);
});

test(
  "loopback finds out a server that confirms flow control and has none",
  repeatedIfHeldUp(async () => {
    await using bench = workbench();
    const CTS_AFTER = { "5,9": [[107, 0x10]], "5,11": [[107, 0x11]], "5,12": [[107, 0x01]] };
    using server = networkEnd("rfc2217", {
      answer: (asked, agreeing) => [agreeing, ...(CTS_AFTER[asked] ?? [])],
    });
    using _ = loopBack(server);
    const { stdout, exitCode } = await bench.run(["loopback", server.path, "-d", "100ms", "-f", "hardware"]);
    expect(stdout).toMatch(/RTS is looped to CTS.\nfailed +flow-control +RTS\/CTS does not hold/s);
    expect(exitCode).toBe(1);
  }),
);

test.each([
  ["tcp://gateway", "has no port number"],
  ["gateway:2217", "write tcp://gateway:2217"],
])("%s is a usage error", async (word, message) => {
  await using bench = workbench();
  expect(await bench.run(["show", word])).toMatchObject({
    stderr: expect.stringContaining(message),
    exitCode: 2,
  });
});
