/* Sets of CPUs. C runs on one, so a set is one bit. */
#pragma once
#include <linux/bitops.h>
#include <linux/smp.h>

typedef struct cpumask {
	DECLARE_BITMAP(bits, NR_CPUS);
} cpumask_t;

static inline const struct cpumask *cpumask_of(unsigned int cpu)
{
	static const struct cpumask sets[] = { { { 0 } }, { { 1 } } };

	return &sets[cpu == 0];
}

#define cpu_online_mask cpumask_of(0)
#define cpu_possible_mask cpumask_of(0)
#define cpu_present_mask cpumask_of(0)
#define cpumask_bits(set) ((set)->bits)
#define cpumask_clear(set) ((void)((set)->bits[0] = 0))
#define cpumask_setall(set) ((void)((set)->bits[0] = 1))
#define cpumask_copy(to, from) ((void)(*(to) = *(from)))
#define cpumask_set_cpu(cpu, set) set_bit(cpu, (set)->bits)
#define cpumask_clear_cpu(cpu, set) clear_bit(cpu, (set)->bits)
#define cpumask_test_cpu(cpu, set) test_bit(cpu, (set)->bits)
#define cpumask_weight(set) ((unsigned int)cpumask_test_cpu(0, set))
#define cpumask_empty(set) (!cpumask_weight(set))
#define cpumask_first(set) find_first_bit((set)->bits, NR_CPUS)
#define for_each_cpu(cpu, set) for_each_set_bit(cpu, (set)->bits, NR_CPUS)
