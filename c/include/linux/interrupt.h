/* Interrupt handlers and tasklets. */
#pragma once
#include <linux/irqreturn.h>
#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#define IRQF_TRIGGER_NONE 0
#define IRQF_TRIGGER_RISING 0x1
#define IRQF_TRIGGER_FALLING 0x2
#define IRQF_TRIGGER_HIGH 0x4
#define IRQF_TRIGGER_LOW 0x8
#define IRQF_SHARED 0x80
#define IRQF_ONESHOT 0x2000
#define IRQF_NO_SUSPEND 0x4000
#define IRQF_NO_THREAD 0x10000
#define IRQF_NO_AUTOEN 0x80000

typedef irqreturn_t (*irq_handler_t)(int irq, void *dev_id);

int request_irq(unsigned int irq, irq_handler_t handler, unsigned long flags, const char *name, void *dev_id);
int request_threaded_irq(unsigned int irq, irq_handler_t handler, irq_handler_t thread_fn, unsigned long flags,
			 const char *name, void *dev_id);
const void *free_irq(unsigned int irq, void *dev_id);
void disable_irq(unsigned int irq);
void disable_irq_nosync(unsigned int irq);
void enable_irq(unsigned int irq);
void synchronize_irq(unsigned int irq);

struct device;
int devm_request_irq(struct device *dev, unsigned int irq, irq_handler_t handler, unsigned long flags, const char *name,
		     void *dev_id);
int devm_request_threaded_irq(struct device *dev, unsigned int irq, irq_handler_t handler, irq_handler_t thread_fn,
			      unsigned long flags, const char *name, void *dev_id);
void devm_free_irq(struct device *dev, unsigned int irq, void *dev_id);

struct tasklet_struct {
	struct __kmemu_tag tag;
	union {
		void (*func)(unsigned long data);
		void (*callback)(struct tasklet_struct *tasklet);
	};
	unsigned long data;
	int use_callback;
	int starts_disabled;
};

#define __kmemu_tasklet(name, ...) struct tasklet_struct name = { .tag = __KMEMU_TAG(TASKLET, #name), __VA_ARGS__ }
#define DECLARE_TASKLET(name, fn) __kmemu_tasklet(name, .callback = fn, .use_callback = true)
#define DECLARE_TASKLET_DISABLED(name, fn) \
	__kmemu_tasklet(name, .callback = fn, .use_callback = true, .starts_disabled = true)
#define DECLARE_TASKLET_OLD(name, fn) __kmemu_tasklet(name, .func = fn)
#define DECLARE_TASKLET_DISABLED_OLD(name, fn) __kmemu_tasklet(name, .func = fn, .starts_disabled = true)
#define tasklet_setup(tasklet, callback) __kmemu_tasklet_init(tasklet, #tasklet, callback, 0, true)
#define tasklet_init(tasklet, func, data) __kmemu_tasklet_init(tasklet, #tasklet, func, data, false)
#define from_tasklet(variable, tasklet, member) container_of(tasklet, __typeof__(*variable), member)

void __kmemu_tasklet_init(struct tasklet_struct *tasklet, const char *name, void *fn, unsigned long data,
			  int use_callback);
bool __kmemu_tasklet_is_scheduled(struct tasklet_struct *tasklet);
void tasklet_schedule(struct tasklet_struct *tasklet);
void tasklet_kill(struct tasklet_struct *tasklet);
void tasklet_disable(struct tasklet_struct *tasklet);
void tasklet_disable_nosync(struct tasklet_struct *tasklet);
void tasklet_enable(struct tasklet_struct *tasklet);
#define tasklet_hi_schedule tasklet_schedule
