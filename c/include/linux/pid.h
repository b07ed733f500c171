/* A handle on a task that outlasts it. */
#pragma once
#include <linux/types.h>

struct pid;
struct task_struct;

/* Each task is a process, a group and a session of its own. */
enum pid_type { PIDTYPE_PID, PIDTYPE_TGID, PIDTYPE_PGID, PIDTYPE_SID };

struct pid *task_pid(struct task_struct *task);
struct pid *find_vpid(int number);
struct pid *get_pid(struct pid *pid);
void put_pid(struct pid *pid);
pid_t pid_nr(struct pid *pid);
/* These give NULL once the task has ended. */
struct task_struct *pid_task(struct pid *pid, enum pid_type type);
struct task_struct *get_pid_task(struct pid *pid, enum pid_type type);

#define task_tgid task_pid
#define pid_vnr pid_nr
#define task_pid_vnr task_pid_nr
#define task_tgid_vnr task_tgid_nr
#define find_get_pid(number) get_pid(find_vpid(number))
#define get_task_pid(task, type) get_pid(task_pid(task))
