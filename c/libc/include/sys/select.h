/* Waiting until a file is ready, with sets of descriptors. */
#pragma once
#include <sys/types.h>

#define FD_SETSIZE 1024

struct timeval {
	time_t tv_sec;
	suseconds_t tv_usec;
};

typedef struct {
	unsigned char __bits[FD_SETSIZE / 8];
} fd_set;

#define FD_ZERO(set) ((void)__builtin_memset((set), 0, sizeof(fd_set)))
#define FD_SET(fd, set) ((void)((set)->__bits[(fd) / 8] |= 1 << (fd) % 8))
#define FD_CLR(fd, set) ((void)((set)->__bits[(fd) / 8] &= ~(1 << (fd) % 8)))
#define FD_ISSET(fd, set) ((set)->__bits[(fd) / 8] >> (fd) % 8 & 1)

int select(int count, fd_set *readable, fd_set *writable, fd_set *urgent, struct timeval *timeout);
