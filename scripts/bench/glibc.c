/* Plays a workload from standard input through the C library's malloc, and prints the median nanoseconds a call. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_CALLS = 1 << 20, WARM_UP = 100, ROUNDS = 501 };

static struct { int32_t slot, size; } calls[MAX_CALLS];
static void *volatile blocks[MAX_CALLS];

static double now_ns(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void) {
  size_t count = fread(calls, sizeof calls[0], MAX_CALLS, stdin);
  double times[ROUNDS];
  for (int round = -WARM_UP; round < ROUNDS; round++) {
    double start = now_ns();
    for (size_t i = 0; i < count; i++) {
      if (calls[i].size == 0) free(blocks[calls[i].slot]);
      else if ((blocks[calls[i].slot] = malloc(calls[i].size)) == NULL) return 1;
    }
    if (round >= 0) times[round] = (now_ns() - start) / count;
  }
  qsort(times, ROUNDS, sizeof times[0], ascending);
  printf("%f\n", times[ROUNDS / 2]);
  return 0;
}
