/* Commands to a driver. */
#pragma once
#include <linux/ioctl.h>

int ioctl(int fd, unsigned long command, ...);
/* A command that is given no argument gets 0, and not whatever a register held. */
#define ioctl(fd, ...) ioctl(fd, __VA_ARGS__, 0)
