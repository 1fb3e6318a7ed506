import "./as-real-port.mjs";
import "./with-port.mjs";
