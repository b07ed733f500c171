/* What a lock, a completion, a wait queue, a timer or a work item starts with: see c/bindings/tasks/residents.ts. */
#pragma once
#include <linux/compiler.h>
#include <linux/stddef.h>
#include <linux/types.h>

struct __kmemu_tag {
	unsigned int magic;
	void *home;
	const char *name;
};

enum {
	__KMEMU_SPINLOCK = 0x5ea10001,
	__KMEMU_RWLOCK,
	__KMEMU_MUTEX,
	__KMEMU_SEMAPHORE,
	__KMEMU_RW_SEMAPHORE,
	__KMEMU_COMPLETION,
	__KMEMU_WAIT_QUEUE,
	__KMEMU_TIMER,
	__KMEMU_TASKLET,
	__KMEMU_WORK,
	__KMEMU_HRTIMER,
};

#define __KMEMU_TAG(kind, name) { __KMEMU_##kind, 0, name }
