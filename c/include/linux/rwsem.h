/* Sleeping locks for one writer, or any number of readers. */
#pragma once
#include <linux/spinlock.h>

struct rw_semaphore {
	struct __kmemu_tag tag;
};

#define __RWSEM_INITIALIZER(name) { __KMEMU_TAG(RW_SEMAPHORE, #name) }
#define DECLARE_RWSEM(name) struct rw_semaphore name = __RWSEM_INITIALIZER(name)
#define init_rwsem(sem) __kmemu_init_rwsem(sem, #sem)

void __kmemu_init_rwsem(struct rw_semaphore *sem, const char *name);
void down_read(struct rw_semaphore *sem);
void down_write(struct rw_semaphore *sem);
int down_read_interruptible(struct rw_semaphore *sem);
int down_read_killable(struct rw_semaphore *sem);
int down_write_killable(struct rw_semaphore *sem);
int down_read_trylock(struct rw_semaphore *sem);
int down_write_trylock(struct rw_semaphore *sem);
void up_read(struct rw_semaphore *sem);
void up_write(struct rw_semaphore *sem);
void downgrade_write(struct rw_semaphore *sem);
int rwsem_is_locked(struct rw_semaphore *sem);
