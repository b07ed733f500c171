/* What the CPU is in the middle of, and keeping other tasks, timers and tasklets out. */
#pragma once

#define PREEMPT_MASK 0xff
#define SOFTIRQ_OFFSET 0x100
#define SOFTIRQ_MASK 0xff00
#define HARDIRQ_OFFSET 0x10000
#define HARDIRQ_MASK 0xf0000

int preempt_count(void);
void preempt_disable(void);
void preempt_enable(void);
void local_bh_disable(void);
void local_bh_enable(void);
int in_interrupt(void);
int in_irq(void);
int in_softirq(void);
void might_sleep(void);

#define in_hardirq() in_irq()
#define in_serving_softirq() (preempt_count() & SOFTIRQ_OFFSET)
/* The board has no NMI. */
#define in_nmi() 0
#define in_task() ((preempt_count() & (HARDIRQ_MASK | SOFTIRQ_OFFSET)) == 0)
#define in_atomic() (preempt_count() != 0)
#define hardirq_count() (preempt_count() & HARDIRQ_MASK)
#define softirq_count() (preempt_count() & SOFTIRQ_MASK)
#define preemptible() (!in_atomic() && !irqs_disabled())
#define might_sleep_if(condition) ((condition) ? might_sleep() : (void)0)

#include <linux/irqflags.h>
