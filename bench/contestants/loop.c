// A plain epoll loop: loop WORK COUNT PATH... The works are those of works.mjs.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static char buffer[65536];
static int epoll, fds[4096], got[4096];

static double microseconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static void send_bytes(int port, long count) {
  if (write(fds[port], buffer, count) != count) exit(1);
}

static void receive(long count) {
  struct epoll_event event;
  while (count > 0) {
    epoll_wait(epoll, &event, 1, -1);
    long received = read(fds[0], buffer, sizeof buffer);
    if (received == 0) exit(1);
    if (received > 0) count -= received;
  }
}

static int ascending(const void *a, const void *b) {
  return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

int main(int argc, char **argv) {
  const char *work = argv[1];
  long count = atol(argv[2]);
  int ports = argc - 3;
  epoll = epoll_create1(0);
  for (int port = 0; port < ports; port++) {
    struct termios settings;
    fds[port] = open(argv[port + 3], O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (tcgetattr(fds[port], &settings) < 0) return 1;
    cfmakeraw(&settings);
    tcsetattr(fds[port], TCSANOW, &settings);
    epoll_ctl(epoll, EPOLL_CTL_ADD, fds[port], &(struct epoll_event){.events = EPOLLIN, .data.fd = port});
  }
  double start = microseconds(CLOCK_MONOTONIC);
  if (strcmp(work, "roundTrip") == 0) {
    double *times = malloc(count * sizeof *times);
    for (long trip = 0; trip < count / 2; trip++) send_bytes(0, 16), receive(16);
    for (long trip = 0; trip < count; trip++) {
      start = microseconds(CLOCK_MONOTONIC);
      send_bytes(0, 16), receive(16);
      times[trip] = microseconds(CLOCK_MONOTONIC) - start;
    }
    qsort(times, count, sizeof *times, ascending);
    printf("{\"median\":%f}\n", times[count / 2]);
  } else if (strcmp(work, "receive") == 0) {
    send_bytes(0, 1), receive(count);
    printf("{\"rate\":%f}\n", count / (microseconds(CLOCK_MONOTONIC) - start));
  } else if (strcmp(work, "steady") == 0) {
    send_bytes(0, 1), receive(3 * count * 64);
    double cpu = microseconds(CLOCK_PROCESS_CPUTIME_ID);
    start = microseconds(CLOCK_MONOTONIC);
    receive(count * 64);
    cpu = microseconds(CLOCK_PROCESS_CPUTIME_ID) - cpu;
    printf("{\"load\":%f}\n", 100 * cpu / (microseconds(CLOCK_MONOTONIC) - start));
  } else {
    struct epoll_event events[256];
    long trips = 0;
    for (int port = 0; port < ports; port++) send_bytes(port, 16);
    while (microseconds(CLOCK_MONOTONIC) - start < count * 1e3) {
      for (int ready = epoll_wait(epoll, events, 256, -1); ready-- > 0;) {
        int port = events[ready].data.fd;
        long received = read(fds[port], buffer, sizeof buffer);
        if (received > 0 && (got[port] += received) == 16) got[port] = 0, trips++, send_bytes(port, 16);
      }
    }
    printf("{\"rate\":%f}\n", trips * 1e6 / (microseconds(CLOCK_MONOTONIC) - start));
  }
}
