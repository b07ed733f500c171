/* Spinning locks for one writer, or any number of readers. */
#pragma once
#include <kmemu/tag.h>
#include <linux/preempt.h>

typedef struct {
	struct __kmemu_tag tag;
} rwlock_t;

#define __RW_LOCK_UNLOCKED(name) { __KMEMU_TAG(RWLOCK, #name) }
#define DEFINE_RWLOCK(name) rwlock_t name = __RW_LOCK_UNLOCKED(name)
#define rwlock_init(lock) __kmemu_rwlock_init(lock, #lock)

void __kmemu_rwlock_init(rwlock_t *lock, const char *name);

void read_lock(rwlock_t *lock);
int read_trylock(rwlock_t *lock);
void read_unlock(rwlock_t *lock);
#define read_lock_irq(lock) (local_irq_disable(), read_lock(lock))
#define read_lock_bh(lock) (local_bh_disable(), read_lock(lock))
#define read_lock_irqsave(lock, flags) (local_irq_save(flags), read_lock(lock))
#define read_unlock_irq(lock) (read_unlock(lock), local_irq_enable())
#define read_unlock_bh(lock) (read_unlock(lock), local_bh_enable())
#define read_unlock_irqrestore(lock, flags) (read_unlock(lock), local_irq_restore(flags))

void write_lock(rwlock_t *lock);
int write_trylock(rwlock_t *lock);
void write_unlock(rwlock_t *lock);
#define write_lock_irq(lock) (local_irq_disable(), write_lock(lock))
#define write_lock_bh(lock) (local_bh_disable(), write_lock(lock))
#define write_lock_irqsave(lock, flags) (local_irq_save(flags), write_lock(lock))
#define write_unlock_irq(lock) (write_unlock(lock), local_irq_enable())
#define write_unlock_bh(lock) (write_unlock(lock), local_bh_enable())
#define write_unlock_irqrestore(lock, flags) (write_unlock(lock), local_irq_restore(flags))
