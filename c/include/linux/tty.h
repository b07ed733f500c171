/* Enough to ask for a task's terminal. The board has none, so current->signal->tty is NULL. */
#pragma once
#include <linux/fs.h>
#include <linux/sched/signal.h>

struct tty_struct {
	dev_t __number;
};

static inline dev_t tty_devnum(struct tty_struct *tty) { return tty->__number; }
static inline struct tty_struct *get_current_tty(void) { return current->signal->tty; }
