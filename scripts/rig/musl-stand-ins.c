/* What a libstdc++ and a libgcc that were built for glibc want, and musl lacks. Good enough for tests only. */
#define _GNU_SOURCE
#include <sys/auxv.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded = 0;

/* Thread-local objects are then never destroyed. */
int __cxa_thread_atexit_impl(void (*destroy)(void *), void *object, void *library) { return 0; }

/* Only the unwinder asks, and Bun throws no C++ exceptions. */
int _dl_find_object(void *address, void *result) { return -1; }

unsigned arc4random(void) {
  unsigned value;
  getrandom(&value, sizeof value, 0);
  return value;
}

size_t __strftime_l(char *text, size_t size, const char *format, const struct tm *time, locale_t locale) {
  return strftime_l(text, size, format, time, locale);
}

/* On arm64, libgcc asks which atomic instructions there are. */
unsigned long __getauxval(unsigned long type) { return getauxval(type); }

/* libgcc_s has these itself, but under a hidden symbol version that musl's loader passes over. */
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
