/* The types of POSIX. */
#pragma once
#include <stddef.h>

typedef int ssize_t;
typedef int pid_t;
typedef unsigned int useconds_t;
typedef long time_t;
typedef long clock_t;
