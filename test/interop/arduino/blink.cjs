// An ordinary johnny-five program. Pin 2 is wired to the LED's pin, so the button follows the LED.
const { once } = require("node:events");
const { Board, Button, Led, Sensor } = require("johnny-five");

// On a busy machine the simulator needs more than the usual 10 s to start the sketch.
const board = new Board({ port: process.argv[2], repl: false, debug: false, timeout: 100_000 });
board.on("ready", async () => {
  console.log(board.io.firmware.name, board.io.pins.length);
  const [led, button, sensor] = [new Led(13), new Button(2), new Sensor("A0")];
  await once(sensor, "change");
  console.log("A0", sensor.value);
  for (const [action, event] of [
    ["on", "press"],
    ["off", "release"],
  ]) {
    led[action]();
    await once(button, event);
    console.log(event);
  }
  process.exit();
});
