/* Signals. One that is sent is logged, and interrupts the system call that its process is in. */
#pragma once
#include <asm/signal.h>
#include <linux/sched.h>

typedef struct kernel_siginfo {
	int si_signo, si_errno, si_code;
	pid_t si_pid;
	uid_t si_uid;
	union {
		int si_int;
		void __user *si_ptr;
	};
} kernel_siginfo_t;

/* Its name before Linux 4.20. */
#define siginfo kernel_siginfo
#define clear_siginfo(info) ((void)memset(info, 0, sizeof(kernel_siginfo_t)))
#define SEND_SIG_NOINFO ((struct kernel_siginfo *)0)
#define SEND_SIG_PRIV ((struct kernel_siginfo *)1)

int send_sig(int signal, struct task_struct *task, int is_from_kernel);
int send_sig_info(int signal, struct kernel_siginfo *info, struct task_struct *task);
int kill_pid(struct pid *pid, int signal, int is_from_kernel);

/* For a kernel thread, which ignores every signal at first. */
void allow_signal(int signal);
void disallow_signal(int signal);
void flush_signals(struct task_struct *task);
