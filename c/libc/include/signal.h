/* Signals from a driver. Handlers run one at a time, when a call to the library returns. */
#pragma once
#include <sys/types.h>
#include "../../include/asm/signal.h"

#define SIG_DFL ((sighandler_t)0)
#define SIG_IGN ((sighandler_t)1)
#define SIG_ERR ((sighandler_t)-1)

#define SA_SIGINFO 0x4
#define SA_RESTART 0x10000000
#define SA_RESETHAND 0x80000000

typedef int sig_atomic_t;
typedef void (*sighandler_t)(int);

typedef struct {
	unsigned int __bits[2];
} sigset_t;

union sigval {
	int sival_int;
	void *sival_ptr;
};

typedef struct {
	int si_signo, si_errno, si_code;
	pid_t si_pid;
	uid_t si_uid;
	union {
		union sigval si_value;
		int si_int;
		void *si_ptr;
	};
} siginfo_t;

struct sigaction {
	union {
		sighandler_t sa_handler;
		void (*sa_sigaction)(int, siginfo_t *, void *);
	};
	int sa_flags;
	sigset_t sa_mask;
};

#define __kmemu_signal_word(set, number) (set)->__bits[((number) - 1) / 32]
#define __kmemu_signal_bit(number) (1u << ((number) - 1) % 32)
#define sigemptyset(set) ({ *(set) = (sigset_t){ { 0, 0 } }; 0; })
#define sigfillset(set) ({ *(set) = (sigset_t){ { ~0u, ~0u } }; 0; })
#define sigaddset(set, number) ({ __kmemu_signal_word(set, number) |= __kmemu_signal_bit(number); 0; })
#define sigdelset(set, number) ({ __kmemu_signal_word(set, number) &= ~__kmemu_signal_bit(number); 0; })
#define sigismember(set, number) ((__kmemu_signal_word(set, number) & __kmemu_signal_bit(number)) != 0)

int sigaction(int number, const struct sigaction *wanted, struct sigaction *former);
sighandler_t signal(int number, sighandler_t handler);
int raise(int number);
