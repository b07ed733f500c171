/* Locks whose holder may not sleep. */
#pragma once
#include <asm/processor.h>
#include <kmemu/tag.h>
#include <linux/atomic.h>
#include <linux/bug.h>
#include <linux/rwlock.h>
#include <linux/smp.h>

typedef struct spinlock {
	struct __kmemu_tag tag;
} spinlock_t;

#define __SPIN_LOCK_UNLOCKED(name) { __KMEMU_TAG(SPINLOCK, #name) }
#define DEFINE_SPINLOCK(name) spinlock_t name = __SPIN_LOCK_UNLOCKED(name)
#define spin_lock_init(lock) __kmemu_spin_lock_init(lock, #lock)

void __kmemu_spin_lock_init(spinlock_t *lock, const char *name);
void spin_lock(spinlock_t *lock);
void spin_lock_irq(spinlock_t *lock);
void spin_lock_bh(spinlock_t *lock);
unsigned long _spin_lock_irqsave(spinlock_t *lock);
int spin_trylock(spinlock_t *lock);
void spin_unlock(spinlock_t *lock);
void spin_unlock_irq(spinlock_t *lock);
void spin_unlock_bh(spinlock_t *lock);
void spin_unlock_irqrestore(spinlock_t *lock, unsigned long flags);
int spin_is_locked(spinlock_t *lock);

#define spin_lock_irqsave(lock, flags) ((void)((flags) = _spin_lock_irqsave(lock)))
#define spin_lock_nested(lock, subclass) spin_lock(lock)
#define spin_trylock_irq(lock) (local_irq_disable(), spin_trylock(lock) || (local_irq_enable(), 0))
#define spin_trylock_bh(lock) (local_bh_disable(), spin_trylock(lock) || (local_bh_enable(), 0))
#define spin_trylock_irqsave(lock, flags) (local_irq_save(flags), spin_trylock(lock) || (local_irq_restore(flags), 0))
#define assert_spin_locked(lock) BUG_ON(!spin_is_locked(lock))

/* A raw lock differs only on a real-time kernel. */
typedef spinlock_t raw_spinlock_t;
#define __RAW_SPIN_LOCK_UNLOCKED __SPIN_LOCK_UNLOCKED
#define DEFINE_RAW_SPINLOCK DEFINE_SPINLOCK
#define raw_spin_lock_init spin_lock_init
#define raw_spin_lock spin_lock
#define raw_spin_lock_irq spin_lock_irq
#define raw_spin_lock_bh spin_lock_bh
#define raw_spin_lock_irqsave spin_lock_irqsave
#define raw_spin_trylock spin_trylock
#define raw_spin_unlock spin_unlock
#define raw_spin_unlock_irq spin_unlock_irq
#define raw_spin_unlock_bh spin_unlock_bh
#define raw_spin_unlock_irqrestore spin_unlock_irqrestore
#define raw_spin_is_locked spin_is_locked
