// Generated from the C headers by scripts/generate-abi.ts. Do not edit.
import { abi } from "../sys/target.js";

/** Input: drop breaks. */
export const IGNBRK: number = abi.iflag.IGNBRK;
/** Input: a break flushes both queues and raises SIGINT. */
export const BRKINT: number = abi.iflag.BRKINT;
/** Input: drop bytes with a parity or framing error. */
export const IGNPAR: number = abi.iflag.IGNPAR;
/** Input: put `ff 00` before a damaged byte, and double a real `ff`. */
export const PARMRK: number = abi.iflag.PARMRK;
/** Input: check parity and framing. */
export const INPCK: number = abi.iflag.INPCK;
/** Input: clear the top bit of each byte. */
export const ISTRIP: number = abi.iflag.ISTRIP;
/** Input: NL becomes CR. */
export const INLCR: number = abi.iflag.INLCR;
/** Input: drop CR. */
export const IGNCR: number = abi.iflag.IGNCR;
/** Input: CR becomes NL. */
export const ICRNL: number = abi.iflag.ICRNL;
/** Input: capitals become lower case (needs IEXTEN). */
export const IUCLC: number = abi.iflag.IUCLC;
/** Input: a received STOP pauses output until START. */
export const IXON: number = abi.iflag.IXON;
/** Input: any byte resumes paused output. */
export const IXANY: number = abi.iflag.IXANY;
/** Input: send STOP and START as the input queue fills and empties. */
export const IXOFF: number = abi.iflag.IXOFF;
/** Input: ring when the queue is full. Only stored on Linux. */
export const IMAXBEL: number = abi.iflag.IMAXBEL;
/** Input: ERASE removes a whole UTF-8 character. */
export const IUTF8: number = abi.iflag.IUTF8;
/** Output: turn the other output flags on. */
export const OPOST: number = abi.oflag.OPOST;
/** Output: lower case becomes capitals. */
export const OLCUC: number = abi.oflag.OLCUC;
/** Output: NL becomes CR NL. */
export const ONLCR: number = abi.oflag.ONLCR;
/** Output: CR becomes NL. */
export const OCRNL: number = abi.oflag.OCRNL;
/** Output: no CR in the first column. */
export const ONOCR: number = abi.oflag.ONOCR;
/** Output: NL also returns to the first column. */
export const ONLRET: number = abi.oflag.ONLRET;
/** Output: delay with fill characters. Only stored on Linux. */
export const OFILL: number = abi.oflag.OFILL;
/** Output: fill with DEL rather than NUL. Only stored on Linux. */
export const OFDEL: number = abi.oflag.OFDEL;
/** Control: two stop bits. */
export const CSTOPB: number = abi.cflag.CSTOPB;
/** Control: the receiver is on. */
export const CREAD: number = abi.cflag.CREAD;
/** Control: send and expect a parity bit. */
export const PARENB: number = abi.cflag.PARENB;
/** Control: odd parity; with CMSPAR, a parity bit of 1. */
export const PARODD: number = abi.cflag.PARODD;
/** Control: lower DTR and RTS at the last close. */
export const HUPCL: number = abi.cflag.HUPCL;
/** Control: ignore carrier detect. */
export const CLOCAL: number = abi.cflag.CLOCAL;
/** Control: a fixed parity bit (mark or space). */
export const CMSPAR: number = abi.cflag.CMSPAR;
/** Control: RTS/CTS flow control. It is bit 31, so test it with `!== 0`. */
export const CRTSCTS: number = abi.cflag.CRTSCTS;
/** Local: INTR, QUIT and SUSP raise signals. */
export const ISIG: number = abi.lflag.ISIG;
/** Local: input comes a line at a time, with editing. */
export const ICANON: number = abi.lflag.ICANON;
/** Local: a capitals-only terminal. Only stored on Linux. */
export const XCASE: number = abi.lflag.XCASE;
/** Local: send input back. */
export const ECHO: number = abi.lflag.ECHO;
/** Local: ERASE and WERASE rub out on screen. */
export const ECHOE: number = abi.lflag.ECHOE;
/** Local: KILL is followed by a new line. */
export const ECHOK: number = abi.lflag.ECHOK;
/** Local: echo NL even without ECHO. */
export const ECHONL: number = abi.lflag.ECHONL;
/** Local: signal characters do not flush the queues. */
export const NOFLSH: number = abi.lflag.NOFLSH;
/** Local: a background job that writes gets SIGTTOU. */
export const TOSTOP: number = abi.lflag.TOSTOP;
/** Local: echo control characters as `^X`. */
export const ECHOCTL: number = abi.lflag.ECHOCTL;
/** Local: echo erased characters between `\` and `/`. */
export const ECHOPRT: number = abi.lflag.ECHOPRT;
/** Local: KILL rubs out the line on screen. */
export const ECHOKE: number = abi.lflag.ECHOKE;
/** Local: output is being discarded. Only stored on Linux. */
export const FLUSHO: number = abi.lflag.FLUSHO;
/** Local: reprint pending input. Only stored on Linux. */
export const PENDIN: number = abi.lflag.PENDIN;
/** Local: turn on EOL2, LNEXT, REPRINT, WERASE and IUCLC. */
export const IEXTEN: number = abi.lflag.IEXTEN;
/** Local: the far end does the line editing. */
export const EXTPROC: number = abi.lflag.EXTPROC;
/** Output: mask of NL0 and NL1. */
export const NLDLY: number = abi.masks.NLDLY;
/** Output: mask of CR0 to CR3. */
export const CRDLY: number = abi.masks.CRDLY;
/** Output: mask of TAB0 to TAB3. */
export const TABDLY: number = abi.masks.TABDLY;
/** Output: mask of BS0 and BS1. */
export const BSDLY: number = abi.masks.BSDLY;
/** Output: mask of VT0 and VT1. */
export const VTDLY: number = abi.masks.VTDLY;
/** Output: mask of FF0 and FF1. */
export const FFDLY: number = abi.masks.FFDLY;
/** Control: mask of CS5 to CS8. */
export const CSIZE: number = abi.masks.CSIZE;
/** Control: mask of the kernel's output speed code. `tcsetattr` fills it from `ospeed`. */
export const CBAUD: number = abi.masks.CBAUD;
/** Control: the bit of CBAUD that is set in the codes above 38400. */
export const CBAUDEX: number = abi.masks.CBAUDEX;
/** Control: mask of the kernel's input speed code. `tcsetattr` fills it from `ispeed`. */
export const CIBAUD: number = abi.masks.CIBAUD;
/** Output: no newline delay. */
export const NL0: number = abi.NLDLY.NL0;
/** Output: newline delay 1. Only stored on Linux. */
export const NL1: number = abi.NLDLY.NL1;
/** Output: no carriage return delay. */
export const CR0: number = abi.CRDLY.CR0;
/** Output: carriage return delay 1. Only stored on Linux. */
export const CR1: number = abi.CRDLY.CR1;
/** Output: carriage return delay 2. Only stored on Linux. */
export const CR2: number = abi.CRDLY.CR2;
/** Output: carriage return delay 3. Only stored on Linux. */
export const CR3: number = abi.CRDLY.CR3;
/** Output: no tab delay. */
export const TAB0: number = abi.TABDLY.TAB0;
/** Output: tab delay 1. Only stored on Linux. */
export const TAB1: number = abi.TABDLY.TAB1;
/** Output: tab delay 2. Only stored on Linux. */
export const TAB2: number = abi.TABDLY.TAB2;
/** Output: tabs become spaces. */
export const TAB3: number = abi.TABDLY.TAB3;
/** Output: the same as TAB3. */
export const XTABS: number = abi.TABDLY.XTABS;
/** Output: no backspace delay. */
export const BS0: number = abi.BSDLY.BS0;
/** Output: backspace delay 1. Only stored on Linux. */
export const BS1: number = abi.BSDLY.BS1;
/** Output: no vertical tab delay. */
export const VT0: number = abi.VTDLY.VT0;
/** Output: vertical tab delay 1. Only stored on Linux. */
export const VT1: number = abi.VTDLY.VT1;
/** Output: no form feed delay. */
export const FF0: number = abi.FFDLY.FF0;
/** Output: form feed delay 1. Only stored on Linux. */
export const FF1: number = abi.FFDLY.FF1;
/** Control: 5 data bits. */
export const CS5: number = abi.CSIZE.CS5;
/** Control: 6 data bits. */
export const CS6: number = abi.CSIZE.CS6;
/** Control: 7 data bits. */
export const CS7: number = abi.CSIZE.CS7;
/** Control: 8 data bits. */
export const CS8: number = abi.CSIZE.CS8;
/** Index in `cc`: raises SIGINT. */
export const VINTR: number = abi.cc.VINTR;
/** Index in `cc`: raises SIGQUIT. */
export const VQUIT: number = abi.cc.VQUIT;
/** Index in `cc`: erases a character. */
export const VERASE: number = abi.cc.VERASE;
/** Index in `cc`: erases the line. */
export const VKILL: number = abi.cc.VKILL;
/** Index in `cc`: hands over the line so far; on an empty line, end of file. */
export const VEOF: number = abi.cc.VEOF;
/** Index in `cc`: the timer of a non-canonical read, in tenths of a second. */
export const VTIME: number = abi.cc.VTIME;
/** Index in `cc`: how many bytes a non-canonical read waits for. */
export const VMIN: number = abi.cc.VMIN;
/** Index in `cc`: switches shell layers. Only stored on Linux. */
export const VSWTC: number = abi.cc.VSWTC;
/** Index in `cc`: resumes output (XON). */
export const VSTART: number = abi.cc.VSTART;
/** Index in `cc`: pauses output (XOFF). */
export const VSTOP: number = abi.cc.VSTOP;
/** Index in `cc`: raises SIGTSTP. */
export const VSUSP: number = abi.cc.VSUSP;
/** Index in `cc`: a further line end. */
export const VEOL: number = abi.cc.VEOL;
/** Index in `cc`: shows the line again. */
export const VREPRINT: number = abi.cc.VREPRINT;
/** Index in `cc`: discards output. Only stored on Linux. */
export const VDISCARD: number = abi.cc.VDISCARD;
/** Index in `cc`: erases a word. */
export const VWERASE: number = abi.cc.VWERASE;
/** Index in `cc`: takes the next character literally. */
export const VLNEXT: number = abi.cc.VLNEXT;
/** Index in `cc`: a second further line end. */
export const VEOL2: number = abi.cc.VEOL2;
/** For `tcsetattr`: change at once. */
export const TCSANOW: number = abi.actions.TCSANOW;
/** For `tcsetattr`: change once output has been sent. */
export const TCSADRAIN: number = abi.actions.TCSADRAIN;
/** For `tcsetattr`: as TCSADRAIN, and drop unread input. */
export const TCSAFLUSH: number = abi.actions.TCSAFLUSH;
/** For `tcflush`: unread input. */
export const TCIFLUSH: number = abi.queues.TCIFLUSH;
/** For `tcflush`: unsent output. */
export const TCOFLUSH: number = abi.queues.TCOFLUSH;
/** For `tcflush`: both queues. */
export const TCIOFLUSH: number = abi.queues.TCIOFLUSH;
/** For `tcflow`: pause output. */
export const TCOOFF: number = abi.flows.TCOOFF;
/** For `tcflow`: resume output. */
export const TCOON: number = abi.flows.TCOON;
/** For `tcflow`: send STOP. */
export const TCIOFF: number = abi.flows.TCIOFF;
/** For `tcflow`: send START. */
export const TCION: number = abi.flows.TCION;
/** The length of `cc`. */
export const NCCS: number = abi.limits.NCCS;
/** The value that turns a control character off. */
export const _POSIX_VDISABLE: number = abi.limits._POSIX_VDISABLE;
/** Control: the speed code of a rate that has no code of its own. */
export const BOTHER: number = abi.kernelTermios.BOTHER;
/** How far CIBAUD lies to the left of CBAUD. */
export const IBSHIFT: number = abi.kernelTermios.IBSHIFT;
/** Control: the ninth bit marks RS-485 addresses. The kernel sets it; it cannot be set here. */
export const ADDRB: number = abi.kernelTermios.ADDRB;
/** Line discipline: the normal one. */
export const N_TTY: number = abi.disciplines.N_TTY;
/** Line discipline: SLIP. */
export const N_SLIP: number = abi.disciplines.N_SLIP;
/** Line discipline: serial input devices. */
export const N_MOUSE: number = abi.disciplines.N_MOUSE;
/** Line discipline: PPP. */
export const N_PPP: number = abi.disciplines.N_PPP;
/** Line discipline: AX.25 over KISS. */
export const N_AX25: number = abi.disciplines.N_AX25;
/** Line discipline: AX.25 over 6PACK. */
export const N_6PACK: number = abi.disciplines.N_6PACK;
/** Line discipline: synchronous HDLC. */
export const N_HDLC: number = abi.disciplines.N_HDLC;
/** Line discipline: synchronous PPP. */
export const N_SYNC_PPP: number = abi.disciplines.N_SYNC_PPP;
/** Line discipline: Bluetooth HCI. */
export const N_HCI: number = abi.disciplines.N_HCI;
/** Line discipline: CAN adapters. */
export const N_SLCAN: number = abi.disciplines.N_SLCAN;
/** Line discipline: a pulse per second on DCD. */
export const N_PPS: number = abi.disciplines.N_PPS;
/** Line discipline: voice modems. */
export const N_V253: number = abi.disciplines.N_V253;
/** Line discipline: CAIF modems. */
export const N_CAIF: number = abi.disciplines.N_CAIF;
/** Line discipline: GSM 07.10 multiplexing. */
export const N_GSM0710: number = abi.disciplines.N_GSM0710;
/** Line discipline: NFC. */
export const N_NCI: number = abi.disciplines.N_NCI;
/** Line discipline: speech synthesisers. */
export const N_SPEAKUP: number = abi.disciplines.N_SPEAKUP;
/** Line discipline: no input and no output. */
export const N_NULL: number = abi.disciplines.N_NULL;
/** Line discipline: MCTP. */
export const N_MCTP: number = abi.disciplines.N_MCTP;
/** Line discipline: drivers under development. */
export const N_DEVELOPMENT: number = abi.disciplines.N_DEVELOPMENT;
/** Line discipline: ELM327 adapters. */
export const N_CAN327: number = abi.disciplines.N_CAN327;
/** Hang up; as an input speed, follow the output. */
export const B0: number = 0;
/** 50 bits a second. */
export const B50: number = 50;
/** 75 bits a second. */
export const B75: number = 75;
/** 110 bits a second. */
export const B110: number = 110;
/** 134 bits a second. */
export const B134: number = 134;
/** 150 bits a second. */
export const B150: number = 150;
/** 200 bits a second. */
export const B200: number = 200;
/** 300 bits a second. */
export const B300: number = 300;
/** 600 bits a second. */
export const B600: number = 600;
/** 1200 bits a second. */
export const B1200: number = 1200;
/** 1800 bits a second. */
export const B1800: number = 1800;
/** 2400 bits a second. */
export const B2400: number = 2400;
/** 4800 bits a second. */
export const B4800: number = 4800;
/** 9600 bits a second. */
export const B9600: number = 9600;
/** 19200 bits a second. */
export const B19200: number = 19200;
/** 38400 bits a second. */
export const B38400: number = 38400;
/** 57600 bits a second. */
export const B57600: number = 57600;
/** 115200 bits a second. */
export const B115200: number = 115200;
/** 230400 bits a second. */
export const B230400: number = 230400;
/** 460800 bits a second. */
export const B460800: number = 460800;
/** 500000 bits a second. */
export const B500000: number = 500000;
/** 576000 bits a second. */
export const B576000: number = 576000;
/** 921600 bits a second. */
export const B921600: number = 921600;
/** 1000000 bits a second. */
export const B1000000: number = 1000000;
/** 1152000 bits a second. */
export const B1152000: number = 1152000;
/** 1500000 bits a second. */
export const B1500000: number = 1500000;
/** 2000000 bits a second. */
export const B2000000: number = 2000000;
/** 2500000 bits a second. */
export const B2500000: number = 2500000;
/** 3000000 bits a second. */
export const B3000000: number = 3000000;
/** 3500000 bits a second. */
export const B3500000: number = 3500000;
/** 4000000 bits a second. */
export const B4000000: number = 4000000;
/** The manual page's name for VSWTC. */
export const VSWTCH: number = VSWTC;
/** An old name for B19200. */
export const EXTA: number = B19200;
/** An old name for B38400. */
export const EXTB: number = B38400;
