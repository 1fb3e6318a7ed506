// What surrounds the program in each section whose code needs a real port or board.
//   build    sets up a made-up machine, and is given the virtual device's path
//   play     sets up the virtual device, and may go on while the program runs
//   env      adds to the environment
//   endless  the program runs until it is stopped
//   command  what comes between `bun` and the file
//   only     the parts of the output that the page shows
import { deviceTrees } from "../../../scripts/rig/image.js";
import { bootFrom } from "../../support/fixture-dtb.js";

const bytes = (hex) => Uint8Array.fromHex(hex.replaceAll(" ", ""));
const thermometer = (device) => void device.reply("TEMP?\r\n", "21.5\r\n");

export const SCENES = {
  "README.md#the-smallest-program": { play: thermometer },
  "docs/profiles.md#use-profiles-from-code": {},
  "docs/devices.md#listing": {
    build(machine) {
      machine.uart({ name: "ttyAMA0", driver: "uart-pl011" });
      machine.usb();
    },
  },
  "docs/ports.md#send-a-break-for-dmx-or-lin": {},
  "docs/raspberry-pi.md#read-a-gps-on-pins-8-and-10": {
    endless: true,
    build: (machine, path) =>
      machine.raspberryPi("4", { overlays: ["disable-bt"], nodes: { ttyAMA0: path } }),
    // The tail of a sentence, and then three whole ones.
    play: (device) =>
      device.write(
        [
          "0,M,,*47",
          "$GPGGA,115959,,,,,0,00,,,M,,M,,*66",
          "$GPGLL,5128.6740,N,00000.0900,W,120000,A*39",
          "$GPGGA,120000,5128.6740,N,00000.0900,W,1,08,0.9,45.0,M,47.0,M,,*62\r\n",
        ].join("\r\n"),
      ),
  },
  "docs/raspberry-pi.md#asking-the-board": {
    build: (machine) => machine.raspberryPi("4", { overlays: ["uart5"] }),
  },
  "docs/other-boards.md#see-which-uarts-there-are": {
    async build(machine) {
      await bootFrom(machine, `${await deviceTrees()}/rockchip/rk3399-rock-pi-4b.dtb`);
      machine.uart({ name: "ttyS2", treeNode: "/serial@ff1a0000" });
    },
  },
  "docs/guide.md#read-a-sensor": {
    endless: true,
    play: (device) => device.write("1.4\r\n21.5\r\n21.6\r\n21.6\r\n"),
  },
  "docs/guide.md#ask-and-answer": { play: thermometer },
  "docs/guide.md#when-no-answer-comes": {},
  "docs/guide.md#send-bytes-and-read-a-binary-reply": {
    play: (device) =>
      void device.reply(bytes("ff 01 86 00 00 00 00 00 79"), bytes("ff 86 02 60 47 00 00 00 d1")),
  },
  "docs/guide.md#read-a-stream-of-binary-frames": {
    endless: true,
    // The tail of a frame, and then two whole ones.
    play: (device) =>
      device.write(bytes("60 41 ab  aa c0 7c 00 c4 00 a1 60 41 ab  aa c0 7e 00 c7 00 a1 60 46 ab")),
  },
  "docs/guide.md#know-that-the-settings-took": {},
  "docs/guide.md#talk-on-an-rs-485-bus": {
    play: (device) => void device.reply(bytes("01 03 00 00 00 01 84 0a"), bytes("00 01 03 02 09 01 7f d4")),
  },
  "docs/guide.md#survive-unplugging": {
    endless: true,
    async play(device, hasPrinted) {
      await device.write("21.5\n");
      await hasPrinted("21.5");
      device.unplug();
      device.replug();
      await hasPrinted("back");
      await device.write("21.7\n");
    },
  },
  "docs/guide.md#when-a-device-hangs": {
    endless: true,
    play: (device) => void device.reply("START\n", "21.5\n"),
  },
  "docs/guide.md#keep-an-arduino-from-resetting": {
    play: (device) => void device.reply("uptime\n", "Up for 5012 s\r\n"),
  },
  "docs/guide.md#see-what-is-sent-and-received": { play: thermometer, env: { BUN_TERMIOS_TRACE: "1" } },
  "docs/guide.md#reload-while-you-edit": {
    endless: true,
    command: ["--hot"],
    play: (device) => device.write("21.5\r\n"),
  },
  "docs/guide.md#test-without-hardware": { command: ["test"], only: /^ \d+ (pass|fail)$/gm },
};

/** The guide's sections whose code needs modem lines or RS-485, which a pty lacks. The boards run it, in guide.board.ts. */
export const NEED_A_DRIVER = [
  "docs/guide.md#when-the-kernel-must-switch-the-direction",
  "docs/guide.md#reset-an-arduino-or-an-esp32",
];
