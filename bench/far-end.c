// The device: far-end PORTS echo, far-end 1 send BYTES or far-end 1 pace LINES.
// It prints the paths, and ends with its standard input.
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

static char buffer[65536];

static void write_all(int fd, const char *bytes, long count) {
  while (count > 0) {
    long written = write(fd, bytes, count);
    if (written < 0) exit(1);
    bytes += written, count -= written;
  }
}

static void send_bytes(int fd, long total) {
  memset(buffer, 'x', sizeof buffer);
  for (; total > 0; total -= sizeof buffer) write_all(fd, buffer, total < (long)sizeof buffer ? total : (long)sizeof buffer);
}

// Lines of 64 bytes, 16 bytes at a time, as a UART's FIFO hands them over.
static void pace_lines(int fd, long lines, long baud) {
  struct timespec due;
  prctl(PR_SET_TIMERSLACK, 1);
  clock_gettime(CLOCK_MONOTONIC, &due);
  for (long chunk = 0; chunk < lines * 4; chunk++) {
    due.tv_nsec += 16 * 10 * 1000000000L / baud;
    due.tv_sec += due.tv_nsec / 1000000000, due.tv_nsec %= 1000000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    write_all(fd, chunk % 4 == 3 ? "xxxxxxxxxxxxxxx\n" : "xxxxxxxxxxxxxxxx", 16);
  }
}

int main(int argc, char **argv) {
  int epoll = epoll_create1(0);
  struct epoll_event events[256] = {{.events = EPOLLIN, .data.fd = 0}};
  epoll_ctl(epoll, EPOLL_CTL_ADD, 0, events);
  for (int ports = atoi(argv[1]); ports > 0; ports--) {
    int master, slave;
    char path[64];
    if (openpty(&master, &slave, path, NULL, NULL) < 0) return 1;
    events->data.fd = master;
    epoll_ctl(epoll, EPOLL_CTL_ADD, master, events);
    printf("%s%c", path, ports > 1 ? ' ' : '\n');
  }
  fflush(stdout);
  for (;;) {
    int ready = epoll_wait(epoll, events, 256, -1);
    for (int index = 0; index < ready; index++) {
      int fd = events[index].data.fd;
      if (fd == 0) return 0;
      long count = read(fd, buffer, sizeof buffer);
      if (argc == 3) write_all(fd, buffer, count);
      else if (strcmp(argv[2], "send") == 0) send_bytes(fd, atol(argv[3]));
      // Three times the lines are for the warm-up, and some are to spare.
      else pace_lines(fd, 5 * atol(argv[3]), 115200);
    }
  }
}
