/* Wait queues. */
#pragma once
#include <linux/sched.h>
#include <linux/spinlock.h>

typedef struct wait_queue_head {
	struct __kmemu_tag tag;
} wait_queue_head_t;

#define __WAIT_QUEUE_HEAD_INITIALIZER(name) { __KMEMU_TAG(WAIT_QUEUE, #name) }
#define DECLARE_WAIT_QUEUE_HEAD(name) wait_queue_head_t name = __WAIT_QUEUE_HEAD_INITIALIZER(name)
#define DECLARE_WAIT_QUEUE_HEAD_ONSTACK DECLARE_WAIT_QUEUE_HEAD
#define init_waitqueue_head(head) __kmemu_init_waitqueue_head(head, #head)
void __kmemu_init_waitqueue_head(wait_queue_head_t *head, const char *name);

typedef struct wait_queue_entry {
	unsigned int flags;
	void *private; /* its task; or NULL, for the one that puts it on a queue */
} wait_queue_entry_t;

#define WQ_FLAG_EXCLUSIVE 1
#define WQ_FLAG_AUTOREMOVE 2 /* a wake-up takes it off the queue */
#define DEFINE_WAIT(name) wait_queue_entry_t name = { WQ_FLAG_AUTOREMOVE, NULL }
#define DECLARE_WAITQUEUE(name, task) wait_queue_entry_t name = { 0, task }
#define init_wait(entry) ((void)(*(entry) = (wait_queue_entry_t){ WQ_FLAG_AUTOREMOVE, NULL }))
#define init_waitqueue_entry(entry, task) ((void)(*(entry) = (wait_queue_entry_t){ 0, task }))

void add_wait_queue(wait_queue_head_t *head, wait_queue_entry_t *entry);
void add_wait_queue_exclusive(wait_queue_head_t *head, wait_queue_entry_t *entry);
void remove_wait_queue(wait_queue_head_t *head, wait_queue_entry_t *entry);
void prepare_to_wait(wait_queue_head_t *head, wait_queue_entry_t *entry, int state);
/* Gives whether the queue was empty. */
bool prepare_to_wait_exclusive(wait_queue_head_t *head, wait_queue_entry_t *entry, int state);
void finish_wait(wait_queue_head_t *head, wait_queue_entry_t *entry);
int waitqueue_active(wait_queue_head_t *head);
#define wq_has_sleeper waitqueue_active

/* Of the exclusive waiters it wakes only `limit`, unless that is 0. No wake function is there to take `key`. */
void __wake_up(wait_queue_head_t *head, unsigned int states, int limit, void *key);
#define wake_up_nr(head, limit) __wake_up(head, TASK_NORMAL, limit, NULL)
#define wake_up(head) wake_up_nr(head, 1)
#define wake_up_all(head) wake_up_nr(head, 0)
#define wake_up_interruptible_nr(head, limit) __wake_up(head, TASK_INTERRUPTIBLE, limit, NULL)
#define wake_up_interruptible(head) wake_up_interruptible_nr(head, 1)
#define wake_up_interruptible_all(head) wake_up_interruptible_nr(head, 0)
#define wake_up_interruptible_sync wake_up_interruptible
/* Whoever polls is woken whatever the events are, and asks the driver again. */
#define wake_up_poll(head, events) ((void)(events), wake_up(head))
#define wake_up_interruptible_poll(head, events) ((void)(events), wake_up_interruptible(head))
#define wake_up_interruptible_sync_poll wake_up_interruptible_poll

void __kmemu_wait_event_enter(const char *call);
/* Gives the jiffies that are left, or -ERESTARTSYS. */
long __kmemu_wait_event_sleep(const char *call, unsigned int state, long timeout);

/* Gives -ERESTARTSYS; 0 if the time is up; or else the jiffies that were left, at least 1. */
#define __kmemu_wait_event(call, head, condition, state, entry_flags, timeout) ({ \
	long __left = (timeout); \
	bool __is_met; \
	__kmemu_wait_event_enter(call); \
	__is_met = (condition); \
	if (!__is_met && __left != 0) { \
		wait_queue_entry_t __entry = { WQ_FLAG_AUTOREMOVE | (entry_flags), NULL }; \
		do { \
			prepare_to_wait(&(head), &__entry, state); \
			__is_met = (condition); \
		} while (!__is_met && __left != 0 && (__left = __kmemu_wait_event_sleep(call, state, __left)) >= 0); \
		finish_wait(&(head), &__entry); \
	} \
	__is_met && __left == 0 ? 1L : __left; \
})

/* Gives 0 or -ERESTARTSYS. */
#define __kmemu_wait_untimed(call, head, condition, state, entry_flags) ({ \
	long __result = __kmemu_wait_event(call, head, condition, state, entry_flags, MAX_SCHEDULE_TIMEOUT); \
	__result < 0 ? (int)__result : 0; \
})

#define wait_event(head, condition) ((void)__kmemu_wait_untimed("wait_event", head, condition, TASK_UNINTERRUPTIBLE, 0))
#define wait_event_interruptible(head, condition) \
	__kmemu_wait_untimed("wait_event_interruptible", head, condition, TASK_INTERRUPTIBLE, 0)
#define wait_event_interruptible_exclusive(head, condition) \
	__kmemu_wait_untimed("wait_event_interruptible_exclusive", head, condition, TASK_INTERRUPTIBLE, WQ_FLAG_EXCLUSIVE)
#define wait_event_killable(head, condition) __kmemu_wait_untimed("wait_event_killable", head, condition, TASK_KILLABLE, 0)
#define wait_event_timeout(head, condition, timeout) \
	__kmemu_wait_event("wait_event_timeout", head, condition, TASK_UNINTERRUPTIBLE, 0, timeout)
#define wait_event_interruptible_timeout(head, condition, timeout) \
	__kmemu_wait_event("wait_event_interruptible_timeout", head, condition, TASK_INTERRUPTIBLE, 0, timeout)
#define wait_event_killable_timeout(head, condition, timeout) \
	__kmemu_wait_event("wait_event_killable_timeout", head, condition, TASK_KILLABLE, 0, timeout)
#define wait_event_idle wait_event
#define wait_event_idle_timeout wait_event_timeout
