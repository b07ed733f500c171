/* Variables that each CPU has its own of. C runs on one CPU, so each is a plain variable. */
#pragma once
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
