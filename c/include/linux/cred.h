/* Whom a task acts for. That is always root. */
#pragma once
#include <linux/capability.h>
#include <linux/sched.h>
#include <linux/uidgid.h>

struct cred {
	kuid_t uid, euid, suid, fsuid;
	kgid_t gid, egid, sgid, fsgid;
};

static inline const struct cred *current_cred(void)
{
	static const struct cred root;

	return &root;
}

#define current_uid() (current_cred()->uid)
#define current_euid() (current_cred()->euid)
#define current_suid() (current_cred()->suid)
#define current_fsuid() (current_cred()->fsuid)
#define current_gid() (current_cred()->gid)
#define current_egid() (current_cred()->egid)
#define current_sgid() (current_cred()->sgid)
#define current_fsgid() (current_cred()->fsgid)
#define task_uid(task) ((void)(task), current_uid())
#define task_euid(task) ((void)(task), current_euid())
