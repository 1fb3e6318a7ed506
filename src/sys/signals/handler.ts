// Puts terminals back when a signal ends or stops the process. A JavaScript listener cannot do this: it waits
// for the event loop, so a program in `readSync(0)` or a long loop would no longer die of the signal. The
// handler is therefore a few lines of C, compiled in memory by the compiler inside Bun.
import { cc, type Library, type Pointer } from "bun:ffi";
import { orThrow } from "../errno.js";
import { bind, outcome, toCString } from "../libc.js";
import { abi } from "../target.js";

const memory = bind({ memfd_create: { args: ["ptr", "u32"], returns: "i32" } });
/** The C is given their addresses, as linking would need libc's development files. JavaScript calls none. */
const borrowed = bind({
  __errno_location: { returns: "ptr" },
  calloc: { returns: "ptr" },
  free: {},
  getpgrp: {},
  getpid: {},
  ioctl: {},
  memcmp: {},
  memcpy: { returns: "ptr" },
  pthread_sigmask: {},
  raise: {},
  sigaction: {},
  sigaddset: {},
  sigfillset: {},
  syscall: {},
  tcgetpgrp: {},
});

const { sigaction, termios2 } = abi.structs;
const { signals, system } = abi;

const SOURCE = `
typedef union { char bytes[${termios2.size}]; int align; } Settings;
typedef union { char bytes[${sigaction.size}]; void *align; } Action;
typedef void (*Handler)(int, void *, void *);
#define HANDLER(action) (*(Handler *)((action).bytes + ${sigaction.fields.sa_handler.offset}))
#define MASK(action) ((action).bytes + ${sigaction.fields.sa_mask.offset})
#define FLAGS(action) (*(int *)((action).bytes + ${sigaction.fields.sa_flags.offset}))
#define IS_CANONICAL(settings) (*(int *)((settings).bytes + ${termios2.fields.c_lflag.offset}) & ${abi.lflag.ICANON})
#define GET(fd, settings) (ioctl(fd, ${abi.ioctl.TCGETS2}UL, &(settings)) == 0)
#define SET(fd, settings) ioctl(fd, ${abi.ioctl.TCSETS2}UL, &(settings))
#define SAME(a, b) (memcmp(&(a), &(b), sizeof(Settings)) == 0)
#define IGNORED ((Handler)1)

/* On arm64 the compiler copies a struct by calling this. */
void *memmove(void *to, const void *from, unsigned long count) { return memcpy(to, from, count); }

/* Nothing here is re-entered: the handler runs on the main thread alone, with every signal blocked.
   "restored" means that the shell has the terminal, and that it is not set as "wanted".
   "leaving" means that the program is putting "before" back, so "wanted" must not be set again. */
typedef struct Held { struct Held *older; int fd, restored, leaving; Settings before, wanted; } Held;
static Held *newest;
static Action previous[32 /* the signals below the real-time ones */];
static void on_signal(int, void *, void *);

static int in_background(int fd) {
  int group = tcgetpgrp(fd);
  return group > 0 && group != getpgrp();
}

static void restore_all(void) {
  Settings now;
  for (Held *held = newest; held; held = held->older) {
    if (held->restored || !GET(held->fd, now)) continue;
    held->restored = 1;
    if (in_background(held->fd) && !SAME(now, held->wanted)) continue;
    held->wanted = now;
    SET(held->fd, held->before);
  }
}

/* Returns whether any is still the shell's. After SIGSTOP, which cannot be caught, the shell's settings give it away. */
static int reclaim_from(Held *held, int continued) {
  Settings now;
  if (!held) return 0;
  int waiting = reclaim_from(held->older, continued);
  if (!GET(held->fd, now) || held->leaving) return waiting;
  if (in_background(held->fd)) held->restored |= continued && !SAME(now, held->wanted);
  else if (held->restored || (continued && IS_CANONICAL(now))) held->restored = 0, SET(held->fd, held->wanted);
  return waiting | held->restored;
}

int reclaim(void) {
  Action all, old;
  sigfillset(MASK(all));
  pthread_sigmask(${signals.SIG_SETMASK}, MASK(all), MASK(old));
  int waiting = reclaim_from(newest, 0);
  pthread_sigmask(${signals.SIG_SETMASK}, MASK(old), 0L);
  return waiting;
}

void arm(int number) {
  Action action;
  sigaction(number, 0L, &action);
  if (HANDLER(action) == on_signal || HANDLER(action) == IGNORED) return;
  previous[number] = action;
  HANDLER(action) = on_signal;
  FLAGS(action) = ${signals.SA_RESTART};
  sigfillset(MASK(action));
  sigaction(number, &action, 0L);
}

void disarm(int number) {
  Action action;
  sigaction(number, 0L, &action);
  if (HANDLER(action) == on_signal) sigaction(number, &previous[number], 0L);
}

/* Lets the signal do what it would have done without us. That returns only if it was not fatal. */
static void pass_on(int number) {
  static Action only[sizeof previous / sizeof *previous];
  Action old;
  sigaddset(MASK(only[number]), number);
  disarm(number);
  pthread_sigmask(${signals.SIG_UNBLOCK}, MASK(only[number]), MASK(old));
  raise(number);
  pthread_sigmask(${signals.SIG_SETMASK}, MASK(old), 0L);
  arm(number);
}

static void on_signal(int number, void *info, void *context) {
  int saved_errno = *(int *)__errno_location();
  if (syscall(${system.SYS_gettid}L) != getpid()) {
    syscall(${system.SYS_tgkill}L, (long)getpid(), (long)getpid(), (long)number);
  } else if (number == ${signals.SIGCONT}) {
    reclaim_from(newest, 1);
    if (HANDLER(previous[number])) HANDLER(previous[number])(number, info, context);
  } else {
    restore_all();
    pass_on(number);
    reclaim_from(newest, 0);
  }
  *(int *)__errno_location() = saved_errno;
}

Held *hold(int fd) {
  Held *held = calloc(1L, sizeof(Held));
  held->fd = fd;
  held->older = newest;
  GET(fd, held->before);
  held->wanted = held->before;
  return newest = held;
}

void note_wanted(Held *held) { GET(held->fd, held->wanted); }

int leave(Held *held) {
  held->leaving = 1;
  return held->restored;
}

void release(Held *held) {
  Held **link = &newest;
  while (*link != held) link = &(*link)->older;
  *link = held->older;
  free(held);
}`;

const SYMBOLS = {
  arm: { args: ["i32"] },
  disarm: { args: ["i32"] },
  hold: { args: ["i32"], returns: "ptr" },
  note_wanted: { args: ["ptr"] },
  leave: { args: ["ptr"], returns: "i32" },
  release: { args: ["ptr"] },
  reclaim: { returns: "i32" },
} as const;

export function compileHandler(): Library<typeof SYMBOLS>["symbols"] {
  // Not imported, or every compiled program would load it at start.
  const { closeSync, writeFileSync } = process.getBuiltinModule("node:fs");
  const functions = Object.entries(borrowed()).map(([name, symbol]) => {
    const result = ["__errno_location", "calloc", "memcpy"].includes(name) ? "void *" : "int";
    return `#define ${name} ((${result} (*)())${(symbol as unknown as { ptr: Pointer }).ptr}UL)\n`;
  });
  const created = outcome(memory().memfd_create(toCString("signal-guard.c"), system.MFD_CLOEXEC));
  const file = orThrow(created, { action: "prepare a signal handler", syscall: "memfd_create" });
  try {
    writeFileSync(file, functions.join("") + SOURCE);
    return cc({ source: `/proc/self/fd/${file}`, flags: ["-nostdlib", "-xc"], symbols: SYMBOLS }).symbols;
  } finally {
    closeSync(file);
  }
}
