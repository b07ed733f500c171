/* Something that one piece of code waits for and another announces. */
#pragma once
#include <linux/wait.h>

struct completion {
	struct __kmemu_tag tag;
};

#define COMPLETION_INITIALIZER(name) { __KMEMU_TAG(COMPLETION, #name) }
#define DECLARE_COMPLETION(name) struct completion name = COMPLETION_INITIALIZER(name)
#define DECLARE_COMPLETION_ONSTACK DECLARE_COMPLETION
#define init_completion(x) __kmemu_init_completion(x, #x)

void __kmemu_init_completion(struct completion *x, const char *name);
void reinit_completion(struct completion *x);
void complete(struct completion *x);
void complete_all(struct completion *x);
bool completion_done(struct completion *x);
bool try_wait_for_completion(struct completion *x);
void wait_for_completion(struct completion *x);
int wait_for_completion_interruptible(struct completion *x);
int wait_for_completion_killable(struct completion *x);
unsigned long wait_for_completion_timeout(struct completion *x, unsigned long timeout);
long wait_for_completion_interruptible_timeout(struct completion *x, unsigned long timeout);

#define wait_for_completion_io wait_for_completion
#define wait_for_completion_io_timeout wait_for_completion_timeout
