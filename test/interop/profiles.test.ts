import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUN, ROOT, run, runScript } from "../support/bun.js";
import { scratchFolder } from "../support/scratch.js";

/** A user's project with these files. */
function project(files: Record<string, string>) {
  const scratch = scratchFolder();
  const path = join(scratch.path, "project");
  mkdirSync(join(path, "node_modules"), { recursive: true });
  for (const folder of ["ports.d", "bad"]) mkdirSync(join(path, folder));
  symlinkSync(join(ROOT, "node_modules"), join(scratch.path, "node_modules"));
  symlinkSync(ROOT, join(path, "node_modules/bun-termios"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(path, name), text);
  return { path, [Symbol.dispose]: () => scratch[Symbol.dispose]() };
}

const TYPES = `
import { loadProfiles, type Profiles, supervise } from "bun-termios/profiles";
import Type from "typebox";
import * as v from "valibot";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Wanted>(): <Got>(got: Got, ...same: Same<Got, Wanted> extends true ? [] : [never]) => void;

const schemas = {
  app: Type.Object({ broker: Type.String() }),
  ports: {
    bus: Type.Object({ units: Type.Array(Type.Integer()) }),
    gps: z.object({ at: z.string().transform((text) => new URL(text)) }),
    modem: v.object({ pin: v.optional(v.number(), 0) }),
    scanner: true,
  },
};
const profiles = await loadProfiles("ports.toml", schemas);
is<string>()(profiles.app().broker);
is<number[]>()(profiles.app("bus").units);
is<URL>()(profiles.app("gps").at);
is<number>()(profiles.app("modem").pin);
is<unknown>()(profiles.app("scanner"));
await profiles.open("scanner", { device: [{ uart: 0 }, "/dev/ttyS0"] });
profiles satisfies Profiles;
// @ts-expect-error
profiles.app("buss");
// @ts-expect-error
await profiles.open("scaner");

const agent = supervise(profiles, { bus: (_, { app }) => is<number[]>()(app.units), scanner() {} });
agent.addEventListener("change", ({ status }) => is<"bus" | "gps" | "modem" | "scanner">()(status.name));
await agent.reload(await loadProfiles("ports.toml", schemas));
// @ts-expect-error
await agent.reload(await loadProfiles("ports.toml"));
// @ts-expect-error
supervise(profiles, { scanner() {}, buss() {} });

const anyName = await loadProfiles(undefined, { app: z.object({ n: z.int() }) });
is<number>()(anyName.app().n);
is<unknown>()(anyName.app("any"));
is<unknown>()((await loadProfiles("ports.toml", { ports: { a: true } })).app());
`;

test("schemas give their types to app, and a misspelt name does not compile", async () => {
  const config = JSON.stringify({ extends: join(ROOT, "tsconfig.json"), include: ["*.ts"] });
  using user = project({ "types.ts": TYPES, "tsconfig.json": config });
  expect(await run([BUN, "x", "tsc", "-p", user.path])).toMatchObject({ stdout: "", exitCode: 0 });
});

test.each([[[]], [["--bytecode"]], [["--bytecode", "--minify", "--format=esm"]]])(
  "a binary built with %j checks app with TypeBox, and includes from its embedded file",
  async (flags) => {
    using user = project({
      "ports.toml": 'expandEnv = true\ninclude = ["${SITE}/*.toml"]\n[ports.bus]\napp.units = [1]',
      "ports.d/site.toml": "[ports.bus.app]\nunits = [7]",
      "bad/site.toml": '[ports.bus.app]\nunits = ["x"]',
      "main.ts": `
        import { loadProfiles } from "bun-termios/profiles";
        import Type from "typebox";
        import file from "./ports.toml" with { type: "file" };
        const bus = Type.Object({ units: Type.Array(Type.Integer()), every: Type.Integer({ default: 5 }) });
        loadProfiles(file, { ports: { bus } }).then(
          (profiles) => console.log(JSON.stringify(profiles.app("bus"))),
          (error) => console.log(error.message),
        );`,
    });
    const cwd = user.path;
    const built = await run([BUN, "build", "--compile", ...flags, "main.ts", "--outfile", "agent"], { cwd });
    expect(built.exitCode).toBe(0);
    const agent = (SITE: string) => run([join(cwd, "agent")], { cwd: "/", env: { SITE } });
    expect((await agent(join(cwd, "ports.d"))).stdout).toBe('{"units":[7],"every":5}\n');
    expect((await agent(join(cwd, "bad"))).stdout).toContain(
      "bad/site.toml:2: ports.bus.app.units.0: must be integer.",
    );
    expect(await agent("ports.d")).toMatchObject({
      stdout: '{"units":[1],"every":5}\n',
      stderr: expect.stringContaining("looks inside this binary"),
    });
  },
);

test.each(
  [
    ["dotted.toml", `${"a.".repeat(900_000)}a = 1`],
    ["tables.toml", Array.from({ length: 25_000 }, (_, n) => `[k${n}${".a".repeat(30)}]\n`).join("")],
    ["pairs.yaml", `[${":,".repeat(900_000)}]`],
    ["text.yaml", `a: &a ${"x".repeat(1e6)}\nb: [${"*a,".repeat(500)}]`],
    ["number.yaml", `a: &a ${"1".repeat(1e6)}\nb: [${"*a,".repeat(500)}]`],
  ].map(([name, text]) => ({ name, text })),
)("$name is refused before it has cost much memory", async ({ name, text }) => {
  using user = project({ [name]: text });
  const { stdout } = await runScript(`
    import { loadProfiles } from "bun-termios/profiles";
    const { code } = await loadProfiles(${JSON.stringify(join(user.path, name))}).catch((error) => error);
    console.log(code, /VmHWM:\\s*(\\d+)/.exec(await Bun.file("/proc/self/status").text())[1] >> 10);`);
  const [code, megabytes] = stdout.split(" ");
  expect(code).toBe("ERR_INVALID_PROFILE");
  // Parsing any of these takes more than 450.
  expect(Number(megabytes)).toBeLessThan(250);
});
