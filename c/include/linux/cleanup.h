/* Variables that free memory, or release a lock, when their scope ends. */
#pragma once
#include <linux/minmax.h>
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/slab.h>

/* The compiler hands a cleanup function the variable's address, while the user's statement wants its value, as _T. */
#define __kmemu_define_ending(function, type, statement) \
	static inline void function##_with(type _T) { statement; } \
	static inline void function(const void *variable) { function##_with(*(type *)variable); }

#define DEFINE_FREE(name, type, statement) __kmemu_define_ending(__kmemu_dispose_##name, type, statement)
#define __free(name) __cleanup(__kmemu_dispose_##name)

/* Each leaves NULL in the variable, so that its memory outlives the scope. */
static inline void *__kmemu_disown(void *variable)
{
	void *owned = NULL;

	swap(owned, *(void **)variable);
	return owned;
}
#define no_free_ptr(pointer) ((__typeof__(pointer))__kmemu_disown(&(pointer)))
#define return_ptr(pointer) return no_free_ptr(pointer)

/* A class is a pair of functions. Its variable takes its type from the first, whose arguments follow CLASS or guard. */
#define DEFINE_CLASS(name, type, ending, making, ...) \
	static inline type __kmemu_enter_##name(__VA_ARGS__) { return making; } \
	__kmemu_define_ending(__kmemu_leave_##name, type, ending)
#define DEFINE_GUARD(name, type, locking, unlocking) \
	static inline type __kmemu_enter_##name(type _T) { locking; return _T; } \
	__kmemu_define_ending(__kmemu_leave_##name, type, unlocking)
#define __kmemu_scoped(name, variable) __cleanup(__kmemu_leave_##name) __auto_type variable = __kmemu_enter_##name
#define CLASS(name, variable) __kmemu_scoped(name, variable)
#define guard(name) __kmemu_scoped(name, __UNIQUE_ID(held))
#define scoped_guard(name, ...) \
	for (bool __is_due = true; __is_due; __is_due = false) \
		for (__kmemu_scoped(name, __held)(__VA_ARGS__); __is_due; __is_due = false)

struct __kmemu_masked_lock {
	spinlock_t *lock;
	unsigned long mask;
};

DEFINE_FREE(kfree, void *, if (!IS_ERR(_T)) kfree(_T))
DEFINE_FREE(kvfree, void *, if (!IS_ERR(_T)) kvfree(_T))
DEFINE_GUARD(mutex, struct mutex *, mutex_lock(_T), mutex_unlock(_T))
DEFINE_GUARD(rwsem_read, struct rw_semaphore *, down_read(_T), up_read(_T))
DEFINE_GUARD(rwsem_write, struct rw_semaphore *, down_write(_T), up_write(_T))
DEFINE_GUARD(spinlock, spinlock_t *, spin_lock(_T), spin_unlock(_T))
DEFINE_GUARD(spinlock_bh, spinlock_t *, spin_lock_bh(_T), spin_unlock_bh(_T))
DEFINE_GUARD(spinlock_irq, spinlock_t *, spin_lock_irq(_T), spin_unlock_irq(_T))
DEFINE_CLASS(spinlock_irqsave, struct __kmemu_masked_lock, spin_unlock_irqrestore(_T.lock, _T.mask),
	     ((struct __kmemu_masked_lock){ lock, _spin_lock_irqsave(lock) }), spinlock_t *lock)
DEFINE_CLASS(preempt, int, preempt_enable(), (preempt_disable(), 0), void)
DEFINE_CLASS(rcu, int, preempt_enable(), (preempt_disable(), 0), void)
