import type { Pointer } from "bun:ffi";
import { bind, libc } from "../libc.js";
import { abi, LIBC } from "../target.js";

const signals = bind({
  __libc_current_sigrtmax: { returns: "i32" },
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  siginterrupt: { args: ["i32", "i32"], returns: "i32" },
  getpid: { returns: "i32" },
});

/** The top few real-time signals are taken by emulators and debuggers. */
const BELOW_SIGRTMAX = 7;

/** Source for a thread that can be interrupted. It inherits the signals that our parent had blocked. */
export const UNBLOCK_WAKE_SIGNAL = `{
  const { __libc_current_sigrtmax, sigaddset, pthread_sigmask } = ffi.dlopen("${LIBC}", {
    __libc_current_sigrtmax: { returns: "i32" },
    sigaddset: { args: ["ptr", "i32"] },
    pthread_sigmask: { args: ["i32", "ptr", "ptr"] },
  }).symbols;
  const set = new Uint8Array(${abi.structs.sigaction.fields.sa_mask.size});
  sigaddset(set, __libc_current_sigrtmax() - ${BELOW_SIGRTMAX});
  pthread_sigmask(${abi.signals.SIG_UNBLOCK}, set, null);
}`;

let wakeSignal: number | undefined;

/**
 * Makes the system call that a thread of this process is waiting in return EINTR. A signal is the only
 * way out of a drain, a break or a close that flow control holds up. It is a real-time signal, which
 * JavaScript cannot listen to, claimed on first need; its handler is `getpid`, which does nothing.
 */
export function interruptThread(threadId: number): void {
  if (wakeSignal === undefined) {
    const { __libc_current_sigrtmax, signal, siginterrupt, getpid } = signals();
    wakeSignal = __libc_current_sigrtmax() - BELOW_SIGRTMAX;
    signal(wakeSignal, (getpid as unknown as { ptr: Pointer }).ptr);
    siginterrupt(wakeSignal, 1);
  }
  libc().syscall(abi.system.SYS_tgkill, process.pid, threadId, wakeSignal);
}
