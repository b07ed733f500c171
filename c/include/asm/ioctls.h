/* Commands for ioctl that many kinds of file share. */
#pragma once
#include <linux/ioctl.h>

#define TCGETS 0x5401
#define TIOCOUTQ 0x5411
#define FIONREAD 0x541b
#define TIOCINQ FIONREAD
#define FIONBIO 0x5421
#define FIOASYNC 0x5452
