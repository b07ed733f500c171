/* Variables that each CPU has its own of. C runs on one CPU, so each is a plain variable. */
#pragma once
#include <linux/slab.h>
#include <linux/smp.h>

#define DEFINE_PER_CPU(type, name) __typeof__(type) name
#define DECLARE_PER_CPU(type, name) extern __typeof__(type) name

#define per_cpu_ptr(pointer, cpu) ((void)(cpu), (pointer))
#define per_cpu(variable, cpu) (*per_cpu_ptr(&(variable), cpu))
#define this_cpu_ptr(pointer) (pointer)
#define raw_cpu_ptr(pointer) (pointer)
#define this_cpu_read(variable) READ_ONCE(variable)
#define this_cpu_write(variable, value) WRITE_ONCE(variable, value)

#define get_cpu_ptr(pointer) (preempt_disable(), (pointer))
#define put_cpu_ptr(pointer) ((void)(pointer), preempt_enable())
#define get_cpu_var(variable) (*get_cpu_ptr(&(variable)))
#define put_cpu_var(variable) put_cpu_ptr(&(variable))

#define this_cpu_add(variable, amount) \
	do { \
		unsigned long __mask = __kmemu_local_irq_save(); \
		(variable) += (amount); \
		local_irq_restore(__mask); \
	} while (0)
#define this_cpu_sub(variable, amount) this_cpu_add(variable, -(__typeof__(variable))(amount))
#define this_cpu_inc(variable) this_cpu_add(variable, 1)
#define this_cpu_dec(variable) this_cpu_sub(variable, 1)
#define __this_cpu_read this_cpu_read
#define __this_cpu_write this_cpu_write
#define __this_cpu_add this_cpu_add
#define __this_cpu_inc this_cpu_inc

#define alloc_percpu_gfp(type, gfp) ((__typeof__(type) *)kzalloc(sizeof(type), gfp))
#define alloc_percpu(type) alloc_percpu_gfp(type, GFP_KERNEL)
#define free_percpu(pointer) kfree(pointer)
