/* Work items: functions that run later in a kernel thread, and so may sleep. */
#pragma once
#include <linux/atomic.h>
#include <linux/sprintf.h>
#include <linux/timer.h>

struct work_struct;
typedef void (*work_func_t)(struct work_struct *work);

struct work_struct {
	struct __kmemu_tag tag;
	work_func_t func;
	int is_delayed;
};

struct delayed_work {
	struct work_struct work;
};

#define __WORK_INITIALIZER(name, func) { __KMEMU_TAG(WORK, #name), func, false }
#define __DELAYED_WORK_INITIALIZER(name, func, flags) { { __KMEMU_TAG(WORK, #name), func, true } }
#define DECLARE_WORK(name, func) struct work_struct name = __WORK_INITIALIZER(name, func)
#define DECLARE_DELAYED_WORK(name, func) struct delayed_work name = __DELAYED_WORK_INITIALIZER(name, func, 0)
#define INIT_WORK(item, func) __kmemu_init_work(item, #item, func, false)
#define INIT_DELAYED_WORK(item, func) __kmemu_init_work(&(item)->work, #item, func, true)
#define INIT_DEFERRABLE_WORK INIT_DELAYED_WORK
#define INIT_WORK_ONSTACK INIT_WORK
#define INIT_DELAYED_WORK_ONSTACK INIT_DELAYED_WORK
/* Its frame is about to go, so it must have run or been cancelled. */
#define destroy_work_on_stack(item) ((void)WARN_ON(work_pending(item)))
#define destroy_delayed_work_on_stack(item) destroy_work_on_stack(&(item)->work)
#define from_work(variable, item, member) container_of(item, __typeof__(*variable), member)
static inline struct delayed_work *to_delayed_work(struct work_struct *work) { return (struct delayed_work *)work; }

struct workqueue_struct;

#define __KMEMU_SYSTEM_WQ 0xdead0000
#define system_wq ((struct workqueue_struct *)__KMEMU_SYSTEM_WQ)
#define system_highpri_wq system_wq
#define system_long_wq system_wq
#define system_unbound_wq system_wq
#define system_power_efficient_wq system_wq

#define WQ_UNBOUND 0x2
#define WQ_FREEZABLE 0x4
#define WQ_MEM_RECLAIM 0x8
#define WQ_HIGHPRI 0x10
#define WQ_CPU_INTENSIVE 0x20

void __kmemu_init_work(struct work_struct *work, const char *name, work_func_t func, int is_delayed);
bool schedule_work(struct work_struct *work);
bool schedule_delayed_work(struct delayed_work *work, unsigned long delay);
bool queue_work(struct workqueue_struct *wq, struct work_struct *work);
bool queue_delayed_work(struct workqueue_struct *wq, struct delayed_work *work, unsigned long delay);
bool mod_delayed_work(struct workqueue_struct *wq, struct delayed_work *work, unsigned long delay);
bool cancel_work_sync(struct work_struct *work);
bool cancel_delayed_work(struct delayed_work *work);
bool cancel_delayed_work_sync(struct delayed_work *work);
bool flush_work(struct work_struct *work);
bool flush_delayed_work(struct delayed_work *work);
bool work_pending(struct work_struct *work);
bool delayed_work_pending(struct delayed_work *work);
#define schedule_work_on(cpu, work) schedule_work(work)
#define queue_work_on(cpu, wq, work) queue_work(wq, work)

struct workqueue_struct *__kmemu_alloc_workqueue(const char *name, unsigned int flags, int max_active);
struct workqueue_struct *__kmemu_alloc_ordered_workqueue(const char *name, unsigned int flags);
struct workqueue_struct *create_singlethread_workqueue(const char *name);
void flush_workqueue(struct workqueue_struct *wq);
void destroy_workqueue(struct workqueue_struct *wq);

#define alloc_workqueue(format, flags, max_active, ...) ({ \
	char __name[32]; \
	snprintf(__name, sizeof(__name), format, ##__VA_ARGS__); \
	__kmemu_alloc_workqueue(__name, flags, max_active); \
})
#define alloc_ordered_workqueue(format, flags, ...) ({ \
	char __name[32]; \
	snprintf(__name, sizeof(__name), format, ##__VA_ARGS__); \
	__kmemu_alloc_ordered_workqueue(__name, flags); \
})
/* With one CPU, a thread for each is one thread. */
#define create_workqueue create_singlethread_workqueue
#define flush_scheduled_work() flush_workqueue(system_wq)
