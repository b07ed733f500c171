/* Locks whose holder may sleep. */
#pragma once
#include <kmemu/tag.h>
#include <linux/atomic.h>

struct mutex {
	struct __kmemu_tag tag;
};

#define __MUTEX_INITIALIZER(name) { __KMEMU_TAG(MUTEX, #name) }
#define DEFINE_MUTEX(name) struct mutex name = __MUTEX_INITIALIZER(name)
#define mutex_init(lock) __kmemu_mutex_init(lock, #lock)

void __kmemu_mutex_init(struct mutex *lock, const char *name);
void mutex_lock(struct mutex *lock);
int mutex_lock_interruptible(struct mutex *lock);
int mutex_lock_killable(struct mutex *lock);
int mutex_trylock(struct mutex *lock);
void mutex_unlock(struct mutex *lock);
bool mutex_is_locked(struct mutex *lock);
void mutex_destroy(struct mutex *lock);

/* The checker tells each lock from the others, so it needs no subclass. */
#define SINGLE_DEPTH_NESTING 1
#define mutex_lock_nested(lock, subclass) mutex_lock(lock)
