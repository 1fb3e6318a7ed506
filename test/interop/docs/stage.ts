import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { virtualDevice } from "bun-termios/testing";
import { BUN } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { until } from "../../support/wait.js";
import { REAL_PORT } from "./pages.js";

/** A page shows no spaces at the end of a line, and its times are not ours. */
const comparable = (text) => text.replace(/ +$/gm, "").replace(/^\d\d:\d\d:\d\d\.\d{3} /gm, "00:00:00.000 ");

/**
 * Runs a block on a made-up machine, with a virtual device in the place of the real port that it names, and
 * compares all that it prints with the page.
 */
export async function perform({ source, file, output }, scene, project) {
  expect(output, "a text block that shows the output").toBeString();
  using machine = fixtureTree();
  await using device = virtualDevice();
  await scene.build?.(machine, device.path);
  const [port = device.path] = source.match(REAL_PORT) ?? [];
  const staged = join(project, `staged-${file.replace(/\.ts$/, scene.command ? ".test.ts" : ".ts")}`);
  // This process plays the device, and on a busy machine it can miss the second that a page gives it.
  const patient = source.replace(/\btimeout: 1000\b/g, "timeout: 15_000");
  writeFileSync(staged, patient.replace(REAL_PORT, device.path));

  let printed = "";
  const hasPrinted = (text) => until(() => printed.includes(text));
  // Its rules and first bytes are in place before the program starts.
  const playing = scene.play?.(device, hasPrinted);
  await using child = Bun.spawn(["sh", "-c", 'exec "$@" 2>&1', "sh", BUN, ...(scene.command ?? []), staged], {
    cwd: project,
    env: { ...machine.env, NO_COLOR: "1", ...scene.env },
    timeout: 20_000,
  });
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    printed += text;
    if (scene.endless && printed.split("\n").length >= output.split("\n").length) break;
  }
  const shown = scene.only ? `${printed.match(scene.only)?.join("\n")}\n` : printed;
  expect(comparable(shown.replaceAll(device.path, port).replaceAll(machine.root, ""))).toBe(
    comparable(output),
  );
  if (!scene.endless) expect(await child.exited).toBe(0);
  await playing;
}
