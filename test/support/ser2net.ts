import { readFileSync } from "node:fs";
import { until } from "./wait.js";

export const SER2NET = Bun.which("ser2net") ?? "/usr/sbin/ser2net";

/** Below 32768, where the kernel's own choices begin, and apart from those of another run of the tests. */
let lastPort = 10_000 + (process.pid % 200) * 100;

/** A free port on loopback, and never the same one twice. Asked for any port, the kernel may repeat itself. */
export function freePort() {
  for (;;) {
    try {
      using listener = Bun.listen({ hostname: "127.0.0.1", port: ++lastPort, socket: { data() {} } });
      return listener.port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}

/** Starts a server, and waits until it listens. It asks the kernel, as a connection would make it open its device. */
export async function serve(command: string[], port: number, env = {}) {
  const child = Bun.spawn(command, { env: { ...process.env, ...env }, stdout: "ignore", stderr: "pipe" });
  const listening = new RegExp(`:${port.toString(16).toUpperCase().padStart(4, "0")} 0+:0000 0A`);
  const stop = async () => {
    child.kill("SIGKILL");
    await child.exited;
  };
  await until(() => {
    if (child.exitCode !== null) throw new Error("It has ended");
    return listening.test(readFileSync("/proc/net/tcp", "utf8")) || Bun.sleep(20);
  }, "it listens").catch(async (cause) => {
    await stop();
    throw new Error(`${command[0]} failed: ${await child.stderr.text()}`, { cause });
  });
  return { port, [Symbol.asyncDispose]: stop };
}

/** Debian's ser2net in front of one device, which it sets to 9600 8N1. */
export async function ser2net(
  protocol: "tcp" | "rfc2217",
  device: string,
  { port = freePort(), banner = "", program = [SER2NET], env = {} } = {},
) {
  const accepter = `${protocol === "tcp" ? "" : "telnet(rfc2217),"}tcp,127.0.0.1,${port}`;
  const lines = [
    "connection: &only",
    `  accepter: ${accepter}`,
    `  connector: serialdev,${device},9600n81,local`,
  ];
  if (banner) lines.push("  options:", `    banner: ${banner}`);
  // With -u it leaves no lock file behind, and in -Y a # stands for a new line.
  const server = await serve([...program, "-n", "-u", "-Y", lines.join("#")], port, env);
  return { ...server, url: `${protocol}://127.0.0.1:${port}` };
}
