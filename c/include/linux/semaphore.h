/* Counting semaphores. */
#pragma once
#include <linux/spinlock.h>

struct semaphore {
	struct __kmemu_tag tag;
	unsigned int first_count;
};

#define __SEMAPHORE_INITIALIZER(name, count) { __KMEMU_TAG(SEMAPHORE, #name), count }
/* Before Linux 6.4 this took no count, and meant 1. */
#define DEFINE_SEMAPHORE(...) __kmemu_define_semaphore(__VA_ARGS__, 1, )
#define __kmemu_define_semaphore(name, count, ...) struct semaphore name = __SEMAPHORE_INITIALIZER(name, count)
#define sema_init(sem, count) __kmemu_sema_init(sem, #sem, count)

void __kmemu_sema_init(struct semaphore *sem, const char *name, unsigned int count);
void down(struct semaphore *sem);
int down_interruptible(struct semaphore *sem);
int down_killable(struct semaphore *sem);
int down_timeout(struct semaphore *sem, long timeout);
/* Gives 0 if it took a unit. */
int down_trylock(struct semaphore *sem);
void up(struct semaphore *sem);
