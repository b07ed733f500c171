/* Attributes, annotations, and hints to the compiler. */
#pragma once
#include <linux/kconfig.h>
#include <linux/stringify.h>

/* These tell a static analyser something, and the compiler nothing. */
#define __user
#define __kernel
#define __iomem
#define __percpu
#define __rcu
#define __force
#define __bitwise
#define __private
#define __must_hold(lock)
#define __acquires(lock)
#define __releases(lock)

/* These only say where code or data would be fastest. */
#define __cold
#define __read_mostly
#define __ro_after_init
#define __randomize_layout
#define notrace
#define asmlinkage
#define __visible

/* An inline function that is not static also gets a definition of its own, as in Linux. */
#define inline inline __attribute__((__gnu_inline__, __unused__))
/* Nothing is really inlined, so that each function has its own frame in a report. */
#define __always_inline inline
#define noinline __attribute__((__noinline__))
#define noinline_for_stack noinline

#define __aligned(bytes) __attribute__((__aligned__(bytes)))
#define __alias(name) __attribute__((__alias__(#name)))
#define __always_unused __attribute__((__unused__))
#define __attribute_const__ __attribute__((__const__))
#define __cleanup(fn) __attribute__((__cleanup__(fn)))
#define __counted_by(member)
#define __deprecated
#define __malloc
#define __maybe_unused __attribute__((__unused__))
#define __must_check __attribute__((__warn_unused_result__))
#define __nonstring
#define __noreturn __attribute__((__noreturn__))
#define __packed __attribute__((__packed__))
#define __printf(text, first) __attribute__((__format__(__printf__, text, first)))
#define __pure __attribute__((__pure__))
#define __scanf(text, first) __attribute__((__format__(__scanf__, text, first)))
#define __section(name) __attribute__((__section__(name)))
#define __used __attribute__((__used__))
#define __weak __attribute__((__weak__))
#define fallthrough __attribute__((__fallthrough__))

#define likely(condition) (!!(condition))
#define unlikely(condition) (!!(condition))
#define barrier() __asm__ __volatile__("" ::: "memory")
#define unreachable() __builtin_unreachable()
#define data_race(expression) (expression)

#define READ_ONCE(place) (*(const volatile __typeof__(place) *)&(place))
#define WRITE_ONCE(place, value) ((void)(*(volatile __typeof__(place) *)&(place) = (value)))

#define __kmemu_join(left, right) left##right
#define __PASTE(left, right) __kmemu_join(left, right)
#define __UNIQUE_ID(prefix) __PASTE(__PASTE(__unique_, prefix), __COUNTER__)
#define __same_type(a, b) __builtin_types_compatible_p(__typeof__(a), __typeof__(b))
#define typecheck(type, value) ((void)sizeof((__typeof__(type) *)0 == (__typeof__(value) *)0), 1)
#define is_signed_type(type) ((type)-1 < (type)1)
#define is_unsigned_type(type) (!is_signed_type(type))
#define OPTIMIZER_HIDE_VAR(variable) __asm__("" : "+r"(variable))
