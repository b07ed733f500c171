/* A function that runs soon, in interrupt context. Here it is a tasklet, and not a hard interrupt. */
#pragma once
#include <linux/interrupt.h>

struct irq_work {
	struct tasklet_struct tasklet;
};

#define DEFINE_IRQ_WORK(name, fn) \
	struct irq_work name = { { .tag = __KMEMU_TAG(TASKLET, #name), .callback = (void *)(fn), .use_callback = true } }
#define init_irq_work(work, fn) __kmemu_tasklet_init(&(work)->tasklet, #work, fn, 0, true)

static inline bool irq_work_queue(struct irq_work *work)
{
	bool was_idle = !__kmemu_tasklet_is_scheduled(&work->tasklet);
	tasklet_schedule(&work->tasklet);
	return was_idle;
}

static inline void irq_work_sync(struct irq_work *work) { tasklet_kill(&work->tasklet); }
