/* C runs on one CPU. */
#pragma once
#include <linux/preempt.h>

#define NR_CPUS 1
#define nr_cpu_ids 1U
#define smp_processor_id() 0
#define raw_smp_processor_id() 0
#define num_online_cpus() 1U
#define num_possible_cpus() 1U
#define for_each_online_cpu(cpu) for ((cpu) = 0; (cpu) < NR_CPUS; (cpu)++)
#define for_each_possible_cpu(cpu) for_each_online_cpu(cpu)
#define get_cpu() (preempt_disable(), smp_processor_id())
#define put_cpu() preempt_enable()
#define num_present_cpus() 1U
#define for_each_present_cpu(cpu) for_each_online_cpu(cpu)
#define cpu_online(cpu) ((cpu) == 0)
