import { bind } from "./libc.js";

/** libc's terminal functions. The `cf*speed` family is left out: glibc 2.42 changed what its numbers mean. */
export const terminal = bind({
  tcgetattr: { args: ["i32", "ptr"], returns: "i32" },
  tcsetattr: { args: ["i32", "i32", "ptr"], returns: "i32" },
  tcsendbreak: { args: ["i32", "i32"], returns: "i32" },
  tcdrain: { args: ["i32"], returns: "i32" },
  tcflush: { args: ["i32", "i32"], returns: "i32" },
  tcflow: { args: ["i32", "i32"], returns: "i32" },
  tcgetpgrp: { args: ["i32"], returns: "i32" },
  tcsetpgrp: { args: ["i32", "i32"], returns: "i32" },
  tcgetsid: { args: ["i32"], returns: "i32" },
  cfmakeraw: { args: ["ptr"] },
  isatty: { args: ["i32"], returns: "i32" },
  ttyname_r: { args: ["i32", "ptr", "u32"], returns: "i32" },
  posix_openpt: { args: ["i32"], returns: "i32" },
  unlockpt: { args: ["i32"], returns: "i32" },
  ptsname_r: { args: ["i32", "ptr", "u32"], returns: "i32" },
});
