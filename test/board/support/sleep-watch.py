# Prints the longest that a process's main thread slept inside one call on a device, in milliseconds, and the call.
# A thread that only waits for a core is not asleep, so a busy guest adds nothing. It watches until its input ends.
import sys
from select import select
from time import monotonic

ARM64_CALLS = {"29": "ioctl", "56": "openat", "57": "close", "63": "read", "64": "write"}
thread = f"/proc/{sys.argv[1]}/task/{sys.argv[1]}"


def current_sleep():
    with open(f"{thread}/syscall") as call, open(f"{thread}/schedstat") as turns:
        return call.read().split()[:3], turns.read().split()[2]


longest, where, last, since = 0, "", None, 0
print("watching", flush=True)
while not select([0], [], [], 0.01)[0]:
    before, sleep = monotonic(), current_sleep()
    call = sleep[0]
    if sleep != last:
        last, since = sleep, monotonic()
    elif call[0] in ARM64_CALLS and before - since > longest:
        longest, where = before - since, f"{ARM64_CALLS[call[0]]}({call[1]}, {call[2]})"
print(round(longest * 1000), where)
