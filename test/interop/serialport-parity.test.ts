import { expect } from "bun:test";
import { join } from "node:path";
import { BUN, run } from "../support/bun.js";
import { needs } from "../support/tools.js";
import { install, PROJECT } from "./arduino/project.js";

const SCENARIO = join(import.meta.dir, "serialport-scenario.cjs");

async function observe(runtime: string[], name: string) {
  const { stdout, stderr, exitCode } = await run([...runtime, SCENARIO, name], {
    timeout: 60_000,
    killSignal: "SIGKILL",
  });
  expect(exitCode, `${runtime[0]}: ${stderr}`).toBe(0);
  return JSON.parse(stdout);
}

/**
 * The addon can hang by itself: its poller forgets a waiting read when a write starts to wait too. A run of the
 * reference with a scene that never finished says nothing, and is made again. Our own run never is.
 */
async function observeOnNode(name: string) {
  for (let attempt = 1; ; attempt++) {
    const observed = await observe(["node"], name);
    const hung = Object.keys(observed).filter((scene) => observed[scene].message === "never finished");
    if (hung.length === 0 || attempt === 3) return observed;
    console.warn(`${name} on Node, with its own addon, hung in: ${hung.join("; ")}`);
  }
}

for (const name of ["serialport", "serialport-12", "serialport-11", "serialport-10"]) {
  needs("node", "socat")(
    `${name} does on Bun with our binding what it does on Node with its own`,
    async () => {
      const theirs = await observeOnNode(name);
      // Two runs that broke alike would agree too.
      expect(Object.entries(theirs).filter(([, result]) => !("value" in result))).toEqual([]);
      expect(theirs["every byte value, both ways"].value).toEqual([true, true]);
      // Before 12, the addon's update to a custom rate sets -1.
      const rates = theirs["a custom rate, and update"].value;
      if (rates[2].baudRate === -1) rates[2].baudRate = 31_250;
      expect(await observe([BUN, "--preload", "bun-termios/register"], name)).toEqual(theirs);
    },
  );
}

// Their own addon has to be compiled for each release of Node, so the current one is the reference.
needs(
  "node",
  "npm",
  "socat",
)("serialport 9, 8 and 7 do on Bun what the current one does on Node", async () => {
  await install();
  // An object of options that is missing, or a list, is no mistake that their `open(path, options)` knows.
  const comparable = ({ "bad opens": opens, ...rest }) => ({ ...rest, ...opens.value, nothing: 0, list: 0 });
  const theirs = comparable(await observeOnNode("serialport"));
  for (const name of ["serialport-9", "serialport-8", "serialport-7"]) {
    const ours = await observe(
      [BUN, "--preload", "bun-termios/register"],
      join(PROJECT, "node_modules", name),
    );
    expect(comparable(ours), name).toEqual(theirs);
  }
});
