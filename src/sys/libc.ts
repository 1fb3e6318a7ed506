import { dlopen, type FFIFunction, type Library, type Pointer, read } from "bun:ffi";
import { encode, INT } from "../abi/struct.js";
import { abi, assertSupported, LIBC } from "./target.js";

// `ioctl`, `open` and `syscall` are variadic in C. On x64 and arm64 Linux their integer and pointer
// arguments travel as in a fixed call. Buffers are passed as arrays, never as addresses kept from
// earlier, because the engine may move a small array's storage.
export const SIGNATURES = {
  __errno_location: { returns: "ptr" },
  open: { args: ["ptr", "i32"], returns: "i32" },
  access: { args: ["ptr", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "u32"], returns: "i32" },
  write: { args: ["i32", "ptr", "u32"], returns: "i32" },
  ioctl: { args: ["i32", "u32", "ptr"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i64"], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  realpath: { args: ["ptr", "ptr"], returns: "ptr" },
  syscall: { args: ["i64", "i64", "i64", "i64"], returns: "i32" },
  eventfd: { args: ["u32", "i32"], returns: "i32" },
  epoll_create1: { args: ["i32"], returns: "i32" },
  epoll_ctl: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
} as const;

const [OFF, ON] = [encode(INT, { value: 0 }), encode(INT, { value: 1 })];

let errnoAddress: Pointer | undefined;

/** Binds a group of libc functions on first use, so that a program pays only for the groups it calls. */
export function bind<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): () => Library<Functions>["symbols"] {
  let symbols: Library<Functions>["symbols"] | undefined;
  return () => {
    if (symbols === undefined) {
      assertSupported();
      try {
        symbols = dlopen(LIBC, functions).symbols;
      } catch (cause) {
        throw (require("./no-ffi.js") as typeof import("./no-ffi.js")).noAccessToLibc(cause as Error);
      }
      // Looked up now: doing so after a failed call could overwrite the errno that is wanted.
      errnoAddress ??= libc().__errno_location() as Pointer;
    }
    return symbols;
  };
}

export const libc = bind(SIGNATURES);

/** Folds C's convention into one number: the result, or minus errno. Wrap it directly round the call. */
export function outcome(result: number): number {
  return result < 0 ? -read.i32(errnoAddress as Pointer) : result;
}

/** `ioctl`, as an outcome. The argument is a struct, or the value itself for the requests that take one. */
export function ioctl(fd: number, request: number, argument: Uint8Array | number = 0): number {
  return outcome(libc().ioctl(fd, request, argument as Uint8Array));
}

/** An `ioctl` that gives an int: that value, or minus errno. */
export function ioctlInt(fd: number, request: number): number {
  const bytes = Buffer.alloc(INT.size);
  return ioctl(fd, request, bytes) || bytes.readUInt32LE();
}

/** A second descriptor, or minus errno. It is never one of the three standard ones. */
export function duplicate(fd: number): number {
  return outcome(libc().fcntl(fd, abi.system.F_DUPFD_CLOEXEC, 3));
}

export function setNonBlocking(fd: number, on = true): number {
  return ioctl(fd, abi.ioctl.FIONBIO, on ? ON : OFF);
}

export function toCString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}

export function fromCString(bytes: Buffer): string {
  return bytes.toString("utf8", 0, bytes.indexOf(0));
}

/** The first 4 KiB of a file in /proc, or nothing if it cannot be read. It spares a program the load of node:fs. */
export function readSmallFile(path: string): string {
  const fd = libc().open(toCString(path), abi.system.O_RDONLY | abi.system.O_CLOEXEC);
  if (fd < 0) return "";
  const text = Buffer.alloc(4096);
  libc().read(fd, text, text.length - 1);
  libc().close(fd);
  return fromCString(text);
}
