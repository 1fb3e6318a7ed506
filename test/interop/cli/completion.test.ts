// Tab in the real shells. What it has made of a line is checked by the arguments that the line then gives.
import { describe, expect } from "bun:test";
import { existsSync } from "node:fs";
import { workbench } from "../../suite/cli/rig.js";
import { needs } from "../../support/tools.js";
import { until } from "../../support/wait.js";
import { tmuxWindow } from "./tmux.js";

const ODD_NAME = `odd $(touch pwned) "it's"; *`;
/** Each begins with a letter of its own, or with a quote. */
const QUOTED_NAMES = [
  "v é$(touch pwned)",
  "w `touch pwned` \\ !! {a,b} #~'",
  'x="a:b"',
  "'y $(touch pwned)",
  "!z",
];
const BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0";
/** Completion goes to the command, and any other use only writes its arguments down. */
const RECORDER = `#!/bin/sh
case $1 in __complete | completion) exec "$HOME/bin/bun-termios" "$@"; esac
printf '%s|' "$@" > "$HOME/new" && mv "$HOME/new" "$HOME/arguments"
`;

const BASH_CASES = [
  ...["", "'", '"'].flatMap((quote) => QUOTED_NAMES.slice(0, 3).map((name) => [quote + name[0], name])),
  ["v\\ ", QUOTED_NAMES[0]],
  ['"v "', QUOTED_NAMES[0]],
  ["x=", QUOTED_NAMES[2]],
  ["\\''", QUOTED_NAMES[3]],
  ["\"'", QUOTED_NAMES[3]],
  ["'!", QUOTED_NAMES[4]],
].map(([typed, name]) => [`show -c 'q.json' ${typed}\t`, `show|-c|q.json|${name}|`]);

describe.each([
  ["bash", ["--norc"], 'PATH=~/recorder:$PATH; source <(bun-termios completion bash); echo "rea"dy'],
  [
    "zsh",
    ["-f"],
    'PATH=~/recorder:$PATH; autoload compinit; compinit -uD; source <(bun-termios completion zsh); echo "rea"dy',
  ],
  ["fish", ["--no-config"], 'set -p PATH ~/recorder; bun-termios completion fish | source; echo "rea"dy'],
  [
    "bash",
    ["--norc"],
    'LC_ALL=C; PATH=~/recorder:$PATH; source <(bun-termios completion bash); echo "rea"dy',
  ],
])("%s, case %#", (shell, flags, setUp) => {
  needs("tmux", shell)("completes commands, flags, values, files, ports and profiles", async () => {
    await using bench = workbench();
    const { root } = bench.machine;
    bench.machine.usb({ product: "Meter", links: [BY_PATH] });
    const profile = { device: "/nowhere", baudRate: 9600 };
    bench.write("ports.json", JSON.stringify({ ports: { gps: profile, [ODD_NAME]: profile } }));
    bench.write(
      "q.json",
      JSON.stringify({ ports: Object.fromEntries(QUOTED_NAMES.map((name) => [name, profile])) }),
    );
    bench.write("other/my.json", JSON.stringify({ ports: { heater: profile } }));
    bench.write("recorder/bun-termios", RECORDER);
    Bun.spawnSync(["chmod", "+x", `${bench.cwd}/recorder/bun-termios`]);
    await using window = await tmuxWindow(bench, { shell: [shell, ...flags] });
    await window.keys(setUp, "Enter");
    await window.shows("ready");

    for (const [typed, meant] of [
      ["mon\tg\t--char\t5ms --flow h\t", "monitor|gps|--char-delay|5ms|--flow|hardware|"],
      ["apply od\t--flow=s\t-s hup\tf\t", `apply|${ODD_NAME}|--flow=software|-s|hupcl=false|`],
      ["-c oth\tm\tudev h\t", "-c|other/my.json|udev|heater|"],
      [`show ${root}/dev/ttyU\t`, `show|${root}/dev/ttyUSB0|`],
      [`show ${root}${BY_PATH.slice(0, -12)}\t--config=por\t`, `show|${root}${BY_PATH}|--config=ports.json|`],
      ["monitor -tl por\t-xf n\t", "monitor|-tl|ports.json|-xf|none|"],
      ["help loo\t", "help|loopback|"],
      ...["'", '"'].flatMap((quote) => [
        [`show ${quote}g\t`, "show|gps|"],
        [`show ${quote}odd \t`, `show|${ODD_NAME}|`],
      ]),
      ...(shell === "bash" ? BASH_CASES : []),
    ]) {
      bench.machine.remove("/home/arguments");
      await window.keys(`bun-termios ${typed}`, "Enter");
      await until(() => existsSync(`${bench.cwd}/arguments`), typed);
      expect(await bench.read("arguments")).toBe(meant);
    }
    expect(existsSync(`${bench.cwd}/pwned`)).toBe(false);
  });
});
