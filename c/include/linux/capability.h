/* The board has no users: every task has every capability. */
#pragma once
#include <linux/stddef.h>
#include <linux/types.h>

#define CAP_DAC_OVERRIDE 1
#define CAP_NET_ADMIN 12
#define CAP_IPC_LOCK 14
#define CAP_SYS_MODULE 16
#define CAP_SYS_RAWIO 17
#define CAP_SYS_ADMIN 21
#define CAP_SYS_NICE 23
#define CAP_SYS_RESOURCE 24

static inline bool capable(int capability) { return true; }
