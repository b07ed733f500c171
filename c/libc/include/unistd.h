/* The process's id, and sleeping in virtual time. */
#pragma once
#include <sys/types.h>

pid_t getpid(void);
unsigned int sleep(unsigned int seconds);
int usleep(useconds_t microseconds);
