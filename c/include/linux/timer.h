/* Timers. A timer's function runs in interrupt context. */
#pragma once
#include <kmemu/tag.h>
#include <linux/bug.h>
#include <linux/container_of.h>
#include <linux/ktime.h>

struct timer_list {
	struct __kmemu_tag tag;
	void (*function)(struct timer_list *timer);
	unsigned long expires;
	u32 flags;
};

/* With one CPU that never idles for long, these change nothing. */
#define TIMER_DEFERRABLE 0x80000
#define TIMER_PINNED 0x100000

#define DEFINE_TIMER(name, callback) struct timer_list name = { __KMEMU_TAG(TIMER, #name), callback }
#define timer_setup(timer, callback, flags) __kmemu_timer_setup(timer, #timer, callback, flags)
#define timer_setup_on_stack timer_setup
/* Its frame is about to go, so it must have been stopped. */
#define destroy_timer_on_stack(timer) ((void)WARN_ON(timer_pending(timer)))
#define from_timer(variable, timer, member) container_of(timer, __typeof__(*variable), member)
#define timer_container_of from_timer

void __kmemu_timer_setup(struct timer_list *timer, const char *name, void (*callback)(struct timer_list *), u32 flags);
int mod_timer(struct timer_list *timer, unsigned long expires);
void add_timer(struct timer_list *timer);
int del_timer(struct timer_list *timer);
int del_timer_sync(struct timer_list *timer);
int timer_delete(struct timer_list *timer);
int timer_delete_sync(struct timer_list *timer);
int timer_shutdown_sync(struct timer_list *timer);
int timer_pending(const struct timer_list *timer);
