/* Virtual time in microseconds. */
#pragma once
#include <sys/select.h>
#include <time.h>

int gettimeofday(struct timeval *now, void *zone);

#define timersub(a, b, difference) \
	do { \
		long __micros = (a)->tv_usec - (b)->tv_usec; \
		(difference)->tv_sec = (a)->tv_sec - (b)->tv_sec - (__micros < 0); \
		(difference)->tv_usec = __micros < 0 ? __micros + 1000000 : __micros; \
	} while (0)
