import { SerialPort } from "bun-termios";
import { compete } from "./works.mjs";

const { READ_INTERVAL } = process.env;
const options = { baudRate: 115_200, ...(READ_INTERVAL && { readInterval: Number(READ_INTERVAL) }) };

await compete(async (path) => {
  const port = await SerialPort.open(path, options);
  return {
    write: (bytes) => port.write(bytes),
    async receive(count) {
      for (let missing = count; missing > 0; ) missing -= (await port.read()).length;
    },
    async receiveLines(count) {
      let missing = count;
      for await (const _ of port.lines()) if (--missing === 0) break;
    },
  };
});
