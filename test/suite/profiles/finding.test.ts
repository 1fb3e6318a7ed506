import { expect, test } from "bun:test";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadProfiles } from "bun-termios/profiles";
import { ROOT, run, runScript } from "../../support/bun.js";
import { failure } from "../../support/wait.js";
import { problem, problemsOf, SAMPLES, scratchFiles } from "./files.js";

const { folder, save } = scratchFiles();

async function found(variables = {}) {
  const { stdout } = await runScript(
    `import { loadProfiles } from ${JSON.stringify(join(ROOT, "src/profiles/index.ts"))};
     console.log(await loadProfiles().then(({ file }) => file, ({ code, message }) => code + " " + message));`,
    {
      cwd: join(folder, "work"),
      env: { ...process.env, HOME: folder, XDG_CONFIG_HOME: "", BUN_TERMIOS_CONFIG: "", ...variables },
    },
  );
  return stdout.trim();
}

test("the variable, then the working directory, then the user's folder", async () => {
  save("work/ports.toml.bak", SAMPLES.toml);
  const nothing = await found();
  expect(nothing).toStartWith("ENOENT");
  expect(nothing).toContain(`${folder}/work, ${folder}/.config/bun-termios or /etc/bun-termios`);

  const user = save(".config/bun-termios/ports.yaml", SAMPLES.yaml);
  expect(await found()).toBe(user);
  const moved = save("xdg/bun-termios/ports.json", SAMPLES.json);
  expect(await found({ XDG_CONFIG_HOME: join(folder, "xdg") })).toBe(moved);
  const local = save("work/ports.TOML", SAMPLES.toml);
  expect(await found()).toBe(local);

  const existing = save("work/ports.yml", SAMPLES.yaml);
  expect(await found()).toMatch(/^ERR_INVALID_PROFILE .*ports\.TOML: has ports\.yml beside it/s);
  expect(await found({ BUN_TERMIOS_CONFIG: user })).toBe(user);
  rmSync(existing);
  expect(await found({ BUN_TERMIOS_CONFIG: "gone.toml" })).toMatch(/^ENOENT .*gone\.toml/);
});

test("a file URL", async () => {
  const path = save("a b.toml", SAMPLES.toml);
  expect((await loadProfiles(pathToFileURL(path))).file).toBe(path);
  expect((await loadProfiles(pathToFileURL(path).href)).file).toBe(path);
  expect((await failure(loadProfiles(new URL("file://elsewhere/ports.toml")))).code).toBe(
    "ERR_INVALID_OPTION",
  );
});

test("what is no profile file", async () => {
  const [absent, directory, pipe] = ["absent", "directory", "pipe"].map((name) =>
    join(folder, `${name}.toml`),
  );
  mkdirSync(directory);
  await run(["mkfifo", pipe]);
  expect(await failure(loadProfiles(absent))).toMatchObject({ code: "ENOENT", errno: 2, path: absent });
  expect(await problemsOf(loadProfiles(directory))).toMatchObject([problem("", "a directory")]);
  expect(await problemsOf(loadProfiles(pipe))).toMatchObject([problem("", "a pipe")]);
  expect(await problemsOf(loadProfiles(save("ports.ini", "")))).toMatchObject([
    problem("", "use .toml, .yaml"),
  ]);
  expect((await failure(loadProfiles({ ports: {} }))).message).toContain("use defineProfiles");
});
