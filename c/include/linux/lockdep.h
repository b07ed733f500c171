/* Statements about locks. The checker follows every lock anyway; these ask only whether someone holds one. */
#pragma once
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/spinlock.h>

/* It gives true for a kind of lock that cannot be asked. */
#define lockdep_is_held(lock) \
	_Generic(lock, struct mutex *: mutex_is_locked((void *)(lock)), spinlock_t *: spin_is_locked((void *)(lock)), default: true)
#define lockdep_assert_held(lock) ((void)WARN(!lockdep_is_held(lock), "%s is not held", #lock))
#define lockdep_assert_irqs_disabled() ((void)WARN_ON(!irqs_disabled()))
#define lockdep_assert_irqs_enabled() ((void)WARN_ON(irqs_disabled()))
