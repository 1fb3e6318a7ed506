export { type RefusedSetting, TermiosError } from "../base/error.js";
export { cfmakeraw, tcgetattr, tcsetattr, tcsetattrVerified } from "./attributes.js";
export * from "./constants.js";
export { tcgetpgrp, tcgetsid, tcsetpgrp } from "./job-control.js";
export {
  getLineDiscipline,
  setLineDiscipline,
  tcdrain,
  tcflow,
  tcflush,
  tcsendbreak,
} from "./line-control.js";
export { isatty, openpty, type Pty, ttyname } from "./pty.js";
export { type RawMode, rawMode } from "./raw-mode.js";
export { cfgetispeed, cfgetospeed, cfsetispeed, cfsetospeed, cfsetspeed } from "./speed.js";
export type { Termios } from "./structure.js";
export { fromStty, toStty } from "./stty.js";
export { tcgetwinsize, tcsetwinsize, type WindowSize } from "./window.js";
