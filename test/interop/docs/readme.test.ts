// The README's agent and its install commands, as the page prints them.
import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import manifest from "../../../package.json";
import { BUN, ROOT, run } from "../../support/bun.js";
import { gitUrl } from "../../support/consumer.js";
import { scratchFolder } from "../../support/scratch.js";
import { needs } from "../../support/tools.js";
import { blocks } from "./pages.js";

const inSection = (anchor, language) =>
  blocks.filter((block) => block.section === `README.md#${anchor}` && block.language === language);

test("the agent prints what the page shows", async () => {
  const [[profiles], [agent]] = [inSection("bun-termios", "toml"), inSection("bun-termios", "ts")];
  using folder = scratchFolder();
  mkdirSync(join(folder.path, "node_modules"));
  symlinkSync(ROOT, join(folder.path, "node_modules/bun-termios"));
  const receiver = `import { virtualDevice } from "bun-termios/testing";
    void virtualDevice({ usb: "1546:01a7" }).write(${JSON.stringify(`${agent.output.split("\n")[1]}\r\n`)});`;
  const files = { "ports.toml": profiles.body, "main.ts": agent.body, "receiver.ts": receiver };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder.path, name), text);
  await using child = Bun.spawn([BUN, "--preload", "./receiver.ts", "main.ts"], {
    cwd: folder.path,
    timeout: 60_000,
  });
  let printed = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    printed += text;
    if (printed.split("\n").length > 2) break;
  }
  expect(printed.replace(/ +$/gm, "")).toBe(agent.output);
});

needs(
  "git",
  "node",
  "npm",
)("each install command gives a command that runs", async () => {
  const lines = inSection("install", "sh").flatMap(({ body }) => body.trim().split("\n"));
  const [pack, add, fromGit, globally, withNode, ...others] = lines;
  expect(others).toEqual([]);
  using folder = scratchFolder();
  const at = (name) => join(folder.path, name);
  const url = await gitUrl(folder.path);
  const system = `${dirname(Bun.which("node"))}:/usr/bin:/bin`;
  async function shell(script, cwd, env) {
    mkdirSync(at(cwd), { recursive: true });
    const { stdout, stderr, exitCode } = await run(["sh", "-ec", script], {
      cwd: at(cwd),
      env: { ...process.env, ...env },
    });
    expect(exitCode, `${script}\n${stderr}`).toBe(0);
    return stdout.trim().split("\n").at(-1);
  }
  const withBun = { PATH: `${at("home/bin")}:${dirname(BUN)}:${system}`, BUN_INSTALL: at("home") };
  await shell(`git clone -q ${url.slice(4)} bun-termios; cd bun-termios; ${pack}`, ".", withBun);
  const inProject = (line) => `echo {} >package.json\n${line}\nbun run bun-termios --version`;
  const onlyNode = { PATH: `${at("npm/bin")}:${system}`, npm_config_prefix: at("npm") };
  const versions = [
    await shell(inProject(add), "first", withBun),
    await shell(inProject(fromGit.replace(/git\+\S+/, url)), "second", withBun),
    await shell(`${globally}\nbun-termios --version`, "bun-termios", withBun),
    // The pinned Bun, so that a new release cannot change the result.
    await shell(
      `${withNode.replace(" bun ", ` ${manifest.packageManager} `)}\nbun-termios --version`,
      "bun-termios",
      onlyNode,
    ),
  ];
  expect(versions).toEqual(Array(4).fill(manifest.version));
});
