/* Kernel threads. */
#pragma once
#include <linux/completion.h>
#include <linux/err.h>
#include <linux/sched.h>
#include <linux/sprintf.h>

struct task_struct *__kmemu_kthread_create(int (*threadfn)(void *data), void *data, const char *name);
bool kthread_should_stop(void);
int kthread_stop(struct task_struct *task);

/* Each ends the thread, as if its function had returned the result. `done` may be NULL. */
void kthread_exit(long result) __noreturn;
void kthread_complete_and_exit(struct completion *done, long result) __noreturn;

#define kthread_create(threadfn, data, ...) ({ \
	char __comm[TASK_COMM_LEN]; \
	snprintf(__comm, sizeof(__comm), __VA_ARGS__); \
	__kmemu_kthread_create(threadfn, data, __comm); \
})

static inline struct task_struct *__kmemu_kthread_start(struct task_struct *task)
{
	if (!IS_ERR(task))
		wake_up_process(task);
	return task;
}

#define kthread_run(threadfn, data, ...) __kmemu_kthread_start(kthread_create(threadfn, data, __VA_ARGS__))
