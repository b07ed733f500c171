/* Variables that free memory, or release a lock, when their scope ends. */
#pragma once
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/slab.h>

#define DEFINE_FREE(name, type, statement) \
	static inline void __free_##name(void *variable) { type _T = *(type *)variable; statement; }
#define __free(name) __cleanup(__free_##name)
#define no_free_ptr(pointer) ({ __auto_type __kept = (pointer); (pointer) = NULL; __kept; })
#define return_ptr(pointer) return no_free_ptr(pointer)

#define DEFINE_CLASS(name, type, ending, making, ...) \
	typedef type class_##name##_t; \
	static inline type class_##name##_constructor(__VA_ARGS__) { return making; } \
	static inline void class_##name##_destructor(type *variable) { type _T = *variable; ending; }
#define __kmemu_class(name, variable) class_##name##_t variable __cleanup(class_##name##_destructor) = class_##name##_constructor
#define CLASS(name, variable) __kmemu_class(name, variable)
#define DEFINE_GUARD(name, type, locking, unlocking) DEFINE_CLASS(name, type, unlocking, ({ locking; _T; }), type _T)
#define guard(name) __kmemu_class(name, __UNIQUE_ID(guard))
#define scoped_guard(name, ...) for (__kmemu_class(name, __guard)(__VA_ARGS__), *__once = &__guard; __once; __once = NULL)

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
DEFINE_CLASS(preempt, int, ((void)_T, preempt_enable()), (preempt_disable(), 0), void)
DEFINE_CLASS(rcu, int, ((void)_T, preempt_enable()), (preempt_disable(), 0), void)
