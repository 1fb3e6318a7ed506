import { afterEach, describe, expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { defineProfiles, loadProfiles } from "bun-termios/profiles";
import { problem, problemsOf, scratchFiles } from "./files.js";

const { folder, save, load, refused } = scratchFiles();
let sites = 0;

/** Saves files in a new folder, and loads the first. */
function site(files: Record<string, string>) {
  const root = join(folder, `site[${sites++}]*`);
  const [main] = Object.entries(files).map(([name, text]) => save(relative(folder, join(root, name)), text));
  const short = (path) => relative(root, path);
  return {
    root,
    load: () => loadProfiles(main),
    files: async () => (await loadProfiles(main)).files.map(short),
    problems: async () =>
      (await problemsOf(loadProfiles(main))).map(({ file, line, key, message }) =>
        `${short(file)}:${line} ${key}: ${message}`.replaceAll(`${root}/`, ""),
      ),
  };
}

describe("include", () => {
  test("reads files as listed, a glob's by name, and each file's own includes right after it", async () => {
    const { files } = site({
      "main.toml": 'include = ["z.yaml", "d/*", "none/*.toml", "deep/**/*.{json,toml}"]',
      "z.yaml": "include: sub/y.toml",
      "sub/y.toml": 'include = ["../empty.json"]',
      "empty.json": "// nothing yet",
      "d/20.toml": "# all commented out",
      "d/10.yaml": "",
      "d/.10.yaml.swp": "\0",
      "d/old/x.toml": "=",
      "deep/a/b/c.json": "{}",
      "deep/b.toml": "",
    });
    expect((await files()).join(" ")).toBe(
      "main.toml z.yaml sub/y.toml empty.json d/10.yaml d/20.toml deep/a/b/c.json deep/b.toml",
    );
  });

  test.each(["{d/1,d/2}.toml", "d/[1.toml", "d/{1,2.toml"])(
    "%s could match nothing, and is refused",
    async (glob) => {
      const { problems } = site({ "main.toml": `include = "${glob}"`, "d/1.toml": "" });
      expect(await problems()).toEqual([expect.stringMatching(/^main.toml:1 include: .* not closed/)]);
    },
  );

  test("a bracket in a name is written in brackets, or after a backslash", async () => {
    const { files } = site({
      "main.toml": String.raw`include = ['[[]a.toml', '\{b.toml']`,
      "[a.toml": "",
      "{b.toml": "",
    });
    expect(await files()).toEqual(["main.toml", "[a.toml", "{b.toml"]);
  });

  test("a later file overrides as a child profile does", async () => {
    const profiles = await site({
      "main.toml": `include = "site.yaml"
        app = { broker = "a", tls = { verify = true } }
        defaults = { mode = "9600 8N1", hupcl = false }
        ports.bus = { extends = "midi", device = { usb = "0403:6001", serial = "A" }, rs485.delayAfterSend = 2 }
        ports.meter = { extends = "bus", baudRate = 1200 }`,
      "site.yaml": `
        app: { tls: { ca: b } }
        defaults: { baudRate: 4800 }
        ports:
          bus: { extends: modbus-rtu, device: { uart: 3 }, rs485: { delayBeforeSend: 1 } }
          meter: { mode: 300 7E1, enabled: false }
          gps: { device: /dev/ttyS0 }`,
    }).load();
    expect(profiles.names).toEqual(["bus", "meter", "gps"]);
    expect(profiles.app()).toEqual({ broker: "a", tls: { verify: true, ca: "b" } });
    expect(profiles.get("bus")).toMatchObject({
      parity: "even",
      rs485: { delayAfterSend: 2, delayBeforeSend: 1 },
    });
    expect(profiles.get("meter").device).toEqual({ uart: 3 });
    expect([profiles.get("meter").baudRate, profiles.isEnabled("meter")]).toEqual([300, false]);
    expect(profiles.get("gps")).toMatchObject({ baudRate: 4800, hupcl: false });
  });

  test("every problem names the file that it comes from", async () => {
    const { problems } = site({
      "main.toml": 'include = "a.toml"\n[ports.bus]\nflowControl = "hardware"\n[ports.x]\nparty = 1',
      "a.toml": '[ports.bus]\nrs485 = true\n[ports.x]\nextends = "none"\n[ports.y]\ndevice = "/x"',
    });
    expect((await problems()).map((text) => text.split(": ")[0])).toEqual([
      "main.toml:5 ports.x.party",
      "a.toml:2 ports.bus.rs485",
      "a.toml:4 ports.x.extends",
      "a.toml:5 ports.y.baudRate",
    ]);
  });

  test.each([
    ['include = [\n"a.toml",\n"b.toml"]', "", "main.toml:3 include.1: b.toml does not exist"],
    [
      'include = "a.toml"',
      '\ninclude = "main.toml"',
      "a.toml:2 include: goes round in a cycle: main.toml -> a.toml -> main.toml.",
    ],
    ['include = "*.toml"', "", "main.toml:1 include: goes round in a cycle: main.toml -> main.toml."],
    ['include = "a.toml"', "\n[ports", "a.toml:2 : not valid TOML"],
    ['include = "a.toml"', "version = 2", "a.toml:1 version: 2 is newer"],
    ['include = "."', "", "is a directory"],
    ['include = "/dev/null"', "", "main.toml:1 include: /dev/null is a device"],
    ['include = "d/*.toml "', "", 'main.toml:1 include: "d/*.toml " has blanks'],
    ['include = "d/*.toml, e/*.toml"', "", "is several paths"],
    [
      '[ports.a]\ninclude = "a.toml"',
      "",
      "main.toml:2 ports.a.include: unknown key here; it belongs at the top",
    ],
    ["include = [1]", "", "main.toml:1 include.0: 1 is not allowed"],
  ])("%j with %j is refused", async (main, other, words) => {
    expect(await site({ "main.toml": main, "a.toml": other }).problems()).toEqual([
      expect.stringContaining(words),
    ]);
  });

  test("a cycle through a link is one too, and an item of a YAML list has its own line", async () => {
    const { root, problems } = site({
      "main.yaml": "include:\n  - a.toml\n  - 'again/main.yaml'",
      "a.toml": "",
    });
    symlinkSync(".", join(root, "again"));
    expect(await problems()).toEqual([expect.stringContaining("main.yaml:3 include.1: goes round")]);
  });

  test("works from an object too", () => {
    const include = save("object.toml", "ports.a.baudRate = 300");
    expect(defineProfiles({ include, ports: { a: { baudRate: 50 } } }).get("a").baudRate).toBe(300);
  });

  const chain = (length, text) =>
    Object.fromEntries(Array.from({ length }, (_, n) => [`${n}.toml`, n === length - 1 ? "" : text(n + 1)]));
  test.each([
    [
      chain(4, (n) => `include = "${n}.toml"\n#${"x".repeat(800_000)}`),
      "with the files before it, larger than",
    ],
    [chain(40, (n) => `include = "${n}.toml"`), "more than 32 levels"],
    [chain(30, (n) => `include = ["${n}.toml", "${n}.toml"]`), "limit of 1000 files"],
    [
      {
        "a.toml": 'include = ["b.yaml", "b.yaml"]',
        "b.yaml": `app: [&a [${"x,".repeat(500)}], ${"*a,".repeat(600)}]`,
      },
      "more than 500000 values",
    ],
  ])("the limits hold for all files together, case %#", async (files, words) => {
    expect(await site(files).problems()).toEqual([expect.stringContaining(words)]);
  });
});

describe("expandEnv", () => {
  const names = new Set<string>();
  const set = (variables) => {
    for (const name of Object.keys(variables)) names.add(name);
    Object.assign(process.env, variables);
  };
  afterEach(() => {
    for (const name of names) delete process.env[name];
  });

  test.each([
    ["${T_SET}/${T_SET}", "x/x"],
    ["${T_SET:-d} ${T_EMPTY:-d} ${T_UNSET:-mqtt://h:1} ${T_UNSET:-}.", "x d mqtt://h:1 ."],
    ["<${T_EMPTY}>", "<>"],
    ["$$ $${T_SET} $$$$ ${T_UNSET:-a$$b}", "$ ${T_SET} $$ a$b"],
    ["$GPGGA 5$ $(id)", "$GPGGA 5$ $(id)"],
    ["${constructor:-none}", "none"],
  ])("%s is %s", async (text, expected) => {
    set({ T_SET: "x", T_EMPTY: "" });
    const profiles = await load("json", JSON.stringify({ expandEnv: true, app: { "${T_SET}": [text] } }));
    expect([profiles.app(), profiles.warnings]).toEqual([{ "${T_SET}": [expected] }, []]);
  });

  test("any option can come from a variable, but only in a file that says so", async () => {
    set({ T_RATE: "300", T_ON: "false", T_PORT: "/dev/$x" });
    const profiles = await site({
      "main.toml":
        'expandEnv = true\ninclude = "a.toml"\nports.a = { device = "${T_PORT}", baudRate = "${T_RATE}", enabled = "${T_ON}" }',
      "a.toml": 'app.text = "${T_RATE} $$"',
    }).load();
    expect(profiles.get("a")).toMatchObject({ device: "/dev/$x", baudRate: 300 });
    expect([profiles.isEnabled("a"), profiles.app().text, profiles.warnings]).toEqual([
      false,
      "${T_RATE} $$",
      [],
    ]);
  });

  test.each(['"\nenabled = false', "${T_OTHER} $$ $&", "{ a: [1] }", "*a", "12"])(
    "%j is only a value",
    async (text) => {
      set({ T_VALUE: text, T_OTHER: "x" });
      expect((await load("yaml", "expandEnv: true\napp: ${T_VALUE}")).app()).toBe(text);
    },
  );

  test.each(["*", "[ab]", "{a,b}", "?", "\\a", "**"])("%s in an include is no glob", async (name) => {
    set({ T_SITE: name });
    const { files } = site({
      "main.toml": 'expandEnv = true\ninclude = ["d/${T_SITE}.toml", "d/${T_SITE}.y*"]',
      "d/a.toml": "",
      "d/a.yaml": "",
      [`d/${name}.yaml`]: "",
      [`d/${name}.toml`]: "",
    });
    expect(await files()).toEqual(["main.toml", `d/${name}.toml`, `d/${name}.yaml`]);
  });

  test("every unset or malformed variable is told, and nothing that follows from it", async () => {
    const text =
      'expandEnv = true\n[ports.a]\nbaudRate = "${T_UNSET}"\napp = [\n"${A-b}",\n"${A:-${B:-}}",\n"${"]';
    expect(await refused("toml", text)).toEqual([
      problem("ports.a.baudRate", '"T_UNSET" is not set', 3),
      ...[0, 1, 2].map((n) => problem(`ports.a.app.${n}`, "write ${NAME} or", 5 + n)),
    ]);
  });

  test("what variables add counts towards the limits", async () => {
    set({ T_LONG: "x".repeat(100_000) });
    const text = `expandEnv = true\napp = "${"${T_LONG}".repeat(100_000)}"`;
    expect(await refused("toml", text)).toEqual([problem("app", "more than 500000 values", 2)]);
  });
});
