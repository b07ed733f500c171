/* Tasks, and how one goes to sleep. */
#pragma once
#include <asm/processor.h>
#include <linux/capability.h>
#include <linux/cpumask.h>
#include <linux/jiffies.h>
#include <linux/ktime.h>
#include <linux/pid.h>
#include <linux/smp.h>
#include <linux/string.h>

#define TASK_COMM_LEN 16
#define PF_KTHREAD 0x200000

struct mm_struct;

#define _NSIG_WORDS 2

typedef struct {
	unsigned long sig[_NSIG_WORDS];
} sigset_t;

struct sigpending {
	sigset_t signal;
};

struct signal_struct {
	struct tty_struct *tty; /* NULL: no task has a terminal */
};

struct task_struct {
	pid_t pid;
	pid_t tgid;
	unsigned int flags;
	struct mm_struct *mm; /* NULL, but for a user process */
	char comm[TASK_COMM_LEN];
	unsigned long nvcsw, nivcsw;    /* switches away from it, to wait and not, when `current` was last read */
	unsigned long min_flt, maj_flt; /* 0, as for a kernel thread: a user process's faults are not counted here */
	struct signal_struct *signal;
	struct signal_struct __signal;
	void *stack;          /* its lowest address */
	unsigned int __state; /* when the pointer to it was last got */
	struct sigpending pending; /* has SIGINT if a signal, of whatever number, had come when `current` was last read */
	sigset_t blocked;          /* empty */
};

struct task_struct *get_current(void);
#define current get_current()
struct task_struct *get_task_struct(struct task_struct *task);
void put_task_struct(struct task_struct *task);
#define get_task_comm(to, task) ((char *)memcpy(to, (task)->comm, TASK_COMM_LEN))
static inline pid_t task_pid_nr(struct task_struct *task) { return task->pid; }
static inline pid_t task_tgid_nr(struct task_struct *task) { return task->tgid; }

#define TASK_RUNNING 0
#define TASK_INTERRUPTIBLE 1
#define TASK_UNINTERRUPTIBLE 2
#define TASK_NORMAL (TASK_INTERRUPTIBLE | TASK_UNINTERRUPTIBLE)
#define TASK_KILLABLE (TASK_UNINTERRUPTIBLE | 0x100)
#define TASK_IDLE (TASK_UNINTERRUPTIBLE | 0x400)
#define MAX_SCHEDULE_TIMEOUT __LONG_MAX__

void set_current_state(unsigned int state);
#define __set_current_state set_current_state
void schedule(void);
long schedule_timeout(long timeout);
int cond_resched(void);
bool need_resched(void);
int wake_up_process(struct task_struct *task);
/* True in a thread that has been told to stop, and where a sweep injects a signal. */
int signal_pending(struct task_struct *task);
/* True only in a system call that has been interrupted because it would never end. */
int fatal_signal_pending(struct task_struct *task);

#define io_schedule schedule
#define io_schedule_timeout schedule_timeout
#define __kmemu_sleep_as(state, timeout) (set_current_state(state), schedule_timeout(timeout))
static inline long schedule_timeout_interruptible(long timeout) { return __kmemu_sleep_as(TASK_INTERRUPTIBLE, timeout); }
static inline long schedule_timeout_uninterruptible(long timeout) { return __kmemu_sleep_as(TASK_UNINTERRUPTIBLE, timeout); }
static inline long schedule_timeout_killable(long timeout) { return __kmemu_sleep_as(TASK_KILLABLE, timeout); }
static inline long schedule_timeout_idle(long timeout) { return __kmemu_sleep_as(TASK_IDLE, timeout); }
static inline void yield(void) { set_current_state(TASK_RUNNING); schedule(); }

/* Each task is a process of one thread, and all run on one CPU. A walk ends with the boot task. */
struct task_struct *__kmemu_task_after(struct task_struct *task);
struct task_struct *__kmemu_boot_task(void);
#define init_task (*__kmemu_boot_task())
#define next_task(task) (__kmemu_task_after(task) ?: __kmemu_task_after(NULL))
#define for_each_process(task) for (task = __kmemu_task_after(NULL); task; task = __kmemu_task_after(task))
#define for_each_thread(process, thread) for (thread = (process); thread; thread = NULL)
#define for_each_process_thread(process, thread) for_each_process(process) for_each_thread(process, thread)
#define get_nr_threads(task) ((void)(task), 1)
#define task_cpu(task) ((void)(task), 0U)
#define task_lock(task) ((void)(task), preempt_disable())
#define task_unlock(task) ((void)(task), preempt_enable())
#define task_stack_page(task) ((task)->stack)
#define task_is_running(task) ((task)->__state == TASK_RUNNING)
#define task_state_to_char(task) ("RSD"[(task)->__state])
