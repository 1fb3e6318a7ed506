import { DISCIPLINE_NAMES, KERNEL_TERMIOS_NAMES, TERMIOS_NAMES } from "./termios-names.js";

/** One C file to compile. There are several because libc and the kernel both define `struct termios`. */
export interface Unit {
  readonly headers: readonly string[];
  /** Macros by name, or every macro with a literal value that matches a pattern. */
  readonly groups: Readonly<Record<string, readonly string[] | RegExp>>;
  /** Members by name; `name[]` is an array. */
  readonly structs: Readonly<Record<string, readonly string[]>>;
}

const words = (text: string): string[] => text.trim().split(/\s+/);
const TERMIOS_MEMBERS = words("c_iflag c_oflag c_cflag c_lflag c_line c_cc[]");

export const UNITS: readonly Unit[] = [
  { headers: ["errno.h"], groups: { errno: /^E[A-Z0-9]+$/ }, structs: {} },
  {
    headers: words(`fcntl.h limits.h signal.h termios.h unistd.h sys/epoll.h sys/eventfd.h sys/file.h
      dirent.h sys/inotify.h sys/ioctl.h sys/syscall.h sys/mman.h`),
    groups: {
      ...Object.fromEntries(
        Object.entries(TERMIOS_NAMES).map(([group, names]) => [group, Object.keys(names)]),
      ),
      system: words(`O_RDONLY O_RDWR O_NOCTTY O_NONBLOCK O_CLOEXEC F_DUPFD_CLOEXEC F_GETFL
        LOCK_EX LOCK_NB LOCK_UN PATH_MAX
        EPOLL_CLOEXEC EPOLL_CTL_ADD EPOLL_CTL_MOD EPOLL_CTL_DEL EPOLLIN EPOLLOUT EPOLLERR EPOLLHUP EPOLLET
        EFD_CLOEXEC EFD_NONBLOCK IN_CLOEXEC IN_NONBLOCK IN_CREATE IN_DELETE IN_MOVE IN_ATTRIB
        SYS_statx SYS_gettid SYS_tgkill MFD_CLOEXEC`),
      signals: words(`SIGHUP SIGINT SIGQUIT SIGTERM SIGUSR1 SIGUSR2 SIGALRM SIGTSTP SIGCONT
        SIG_UNBLOCK SIG_SETMASK SA_RESTART`),
    },
    structs: {
      // The speed members are left out: their names and meaning differ between libcs and releases.
      termios: TERMIOS_MEMBERS,
      dirent: words("d_name[]"),
      winsize: words("ws_row ws_col ws_xpixel ws_ypixel"),
      epoll_event: words("events data.u32"),
      sigaction: words("sa_handler sa_mask sa_flags"),
    },
  },
  {
    headers: words("asm/termios.h linux/serial.h linux/stat.h linux/tty.h"),
    groups: {
      kernelTermios: Object.keys(KERNEL_TERMIOS_NAMES),
      disciplines: Object.keys(DISCIPLINE_NAMES),
      speedCodes: /^B\d+$/,
      ioctl:
        words(`TCGETS2 TCSETS2 TCSETSW2 TCSETSF2 TCSBRK TCSBRKP TCFLSH TCXONC TIOCSBRK TIOCCBRK TIOCOUTQ FIONBIO
        TIOCEXCL TIOCNXCL TIOCGEXCL TIOCGWINSZ TIOCSWINSZ TIOCMGET TIOCMSET TIOCMBIS TIOCMBIC TIOCGICOUNT
        TIOCSERGETLSR TIOCGSERIAL TIOCSSERIAL TIOCGRS485 TIOCSRS485 TIOCGETD TIOCSETD TIOCGDEV TIOCINQ`),
      serial: words(`TIOCM_DTR TIOCM_RTS TIOCM_CTS TIOCM_DSR TIOCM_CD TIOCM_RI TIOCSER_TEMT
        ASYNC_LOW_LATENCY ASYNC_SPD_MASK ASYNC_SPD_HI ASYNC_SPD_VHI ASYNC_SPD_SHI ASYNC_SPD_WARP ASYNC_SPD_CUST
        SER_RS485_ENABLED SER_RS485_RTS_ON_SEND SER_RS485_RTS_AFTER_SEND SER_RS485_RX_DURING_TX
        SER_RS485_TERMINATE_BUS`),
    },
    structs: {
      termios2: [...TERMIOS_MEMBERS, "c_ispeed", "c_ospeed"],
      statx: words("stx_rdev_major stx_rdev_minor"),
      serial_struct: words("flags custom_divisor baud_base"),
      serial_rs485: words("flags delay_rts_before_send delay_rts_after_send"),
      serial_icounter_struct: words("cts dsr rng dcd rx tx frame overrun parity brk buf_overrun"),
    },
  },
  {
    headers: words("sys/socket.h netinet/in.h linux/sockios.h linux/tcp.h"),
    groups: {
      socket: words(`AF_INET AF_INET6 SOCK_STREAM SOCK_NONBLOCK SOCK_CLOEXEC IPPROTO_TCP TCP_INFO
        TCP_NOTSENT_LOWAT SIOCOUTQNSD`),
    },
    structs: {
      sockaddr_in: words("sin_family sin_port sin_addr"),
      sockaddr_in6: words("sin6_family sin6_port sin6_addr.s6_addr[] sin6_scope_id"),
      tcp_info: words("tcpi_retransmits tcpi_probes tcpi_last_ack_recv"),
    },
  },
];
