/* Virtual time, which starts at boot. */
#pragma once
#include <sys/types.h>

#define CLOCKS_PER_SEC 1000000L

clock_t clock(void);
time_t time(time_t *result);
