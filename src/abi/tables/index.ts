// Generated from the C headers by scripts/generate-abi.ts. Do not edit.
import { tableWith } from "./shared.js";

export type Table = ReturnType<typeof tableWith>;

export const tables = {
  "x64-glibc": (): Table =>
    tableWith({
      "system.SYS_statx": 332,
      "system.SYS_gettid": 186,
      "system.SYS_tgkill": 234,
      "structs.epoll_event.size": 12,
      "structs.epoll_event.fields.data.offset": 4,
    }),
  "x64-musl": (): Table =>
    tableWith({
      "system.SYS_statx": 332,
      "system.SYS_gettid": 186,
      "system.SYS_tgkill": 234,
      "structs.epoll_event.size": 12,
      "structs.epoll_event.fields.data.offset": 4,
    }),
  "arm64-glibc": (): Table =>
    tableWith({
      "system.SYS_statx": 291,
      "system.SYS_gettid": 178,
      "system.SYS_tgkill": 131,
      "structs.epoll_event.size": 16,
      "structs.epoll_event.fields.data.offset": 8,
    }),
  "arm64-musl": (): Table =>
    tableWith({
      "system.SYS_statx": 291,
      "system.SYS_gettid": 178,
      "system.SYS_tgkill": 131,
      "structs.epoll_event.size": 16,
      "structs.epoll_event.fields.data.offset": 8,
    }),
};
