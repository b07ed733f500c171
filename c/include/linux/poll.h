/* A driver's side of poll and select. */
#pragma once
#include <linux/fs.h>
#include <linux/uaccess.h>
#include <linux/wait.h>

#define POLLIN 0x1
#define POLLPRI 0x2
#define POLLOUT 0x4
#define POLLERR 0x8
#define POLLHUP 0x10
#define POLLNVAL 0x20
#define POLLRDNORM 0x40
#define POLLRDBAND 0x80
#define POLLWRNORM 0x100
#define POLLWRBAND 0x200
#define POLLMSG 0x400
#define POLLRDHUP 0x2000

#define EPOLLIN 0x1U
#define EPOLLPRI 0x2U
#define EPOLLOUT 0x4U
#define EPOLLERR 0x8U
#define EPOLLHUP 0x10U
#define EPOLLNVAL 0x20U
#define EPOLLRDNORM 0x40U
#define EPOLLRDBAND 0x80U
#define EPOLLWRNORM 0x100U
#define EPOLLWRBAND 0x200U
#define EPOLLMSG 0x400U
#define EPOLLRDHUP 0x2000U
#define DEFAULT_POLLMASK (EPOLLIN | EPOLLRDNORM | EPOLLOUT | EPOLLWRNORM)

typedef struct poll_table_struct {
	void *_qproc; /* NULL if the caller will not wait */
	__poll_t _key;
} poll_table;

static inline bool poll_does_not_wait(const poll_table *table) { return !table || !table->_qproc; }
static inline __poll_t poll_requested_events(const poll_table *table) { return table ? table->_key : ~0U; }

/* It does not wait: it has a wake-up of the queue make the kernel ask the driver again. */
void poll_wait(struct file *file, wait_queue_head_t *queue, poll_table *table);
