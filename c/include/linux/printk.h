/* The kernel's log. */
#pragma once
#include <linux/init.h>
#include <linux/sprintf.h>
#include <linux/types.h>

#define KERN_SOH "\001"
#define KERN_EMERG KERN_SOH "0"
#define KERN_ALERT KERN_SOH "1"
#define KERN_CRIT KERN_SOH "2"
#define KERN_ERR KERN_SOH "3"
#define KERN_WARNING KERN_SOH "4"
#define KERN_NOTICE KERN_SOH "5"
#define KERN_INFO KERN_SOH "6"
#define KERN_DEBUG KERN_SOH "7"
#define KERN_CONT KERN_SOH "c"
#define KERN_DEFAULT ""

/* What %pV prints. */
struct va_format {
	const char *fmt;
	va_list *va;
};

int printk(const char *format, ...) __printf(1, 2);
int vprintk(const char *format, va_list arguments);
int __kmemu_printk(u32 widths, const char *format, ...) __printf(2, 3);
#define printk(...) __kmemu_printk(__kmemu_widths(__VA_ARGS__), __VA_ARGS__)

void dump_stack(void);

/* Checks its arguments, and neither evaluates nor prints them. */
#define no_printk(...) ({ if (0) printk(__VA_ARGS__); 0; })

#define printk_once(...) \
	({ \
		static bool __printed; \
		bool __is_first = !__printed; \
		__printed = true; \
		if (__is_first) \
			printk(__VA_ARGS__); \
		__is_first; \
	})

/* Lets `burst` messages through in each `interval` of jiffies. */
struct ratelimit_state {
	int interval;
	int burst;
	int printed;
	int missed;
	unsigned long begin;
};

#define DEFAULT_RATELIMIT_INTERVAL (5 * CONFIG_HZ)
#define DEFAULT_RATELIMIT_BURST 10
#define DEFINE_RATELIMIT_STATE(name, every, at_most) struct ratelimit_state name = { every, at_most, 0, 0, 0 }

int ___ratelimit(struct ratelimit_state *state, const char *caller);
#define __ratelimit(state) ___ratelimit(state, __func__)

/* Each place in the source has a limit of its own. */
#define printk_ratelimit() \
	({ \
		static DEFINE_RATELIMIT_STATE(__limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST); \
		__ratelimit(&__limit); \
	})
#define printk_ratelimited(...) ({ if (printk_ratelimit()) printk(__VA_ARGS__); })

#ifndef pr_fmt
#define pr_fmt(format) format
#endif

#ifdef DEBUG
#define __kmemu_if_debug(print) print
#else
#define __kmemu_if_debug(print) no_printk
#endif

/* `print` says how often: always, once, or within a rate limit. */
#define __kmemu_pr(print, level, format, ...) print(level pr_fmt(format), ##__VA_ARGS__)

#define pr_emerg(...) __kmemu_pr(printk, KERN_EMERG, __VA_ARGS__)
#define pr_alert(...) __kmemu_pr(printk, KERN_ALERT, __VA_ARGS__)
#define pr_crit(...) __kmemu_pr(printk, KERN_CRIT, __VA_ARGS__)
#define pr_err(...) __kmemu_pr(printk, KERN_ERR, __VA_ARGS__)
#define pr_warn(...) __kmemu_pr(printk, KERN_WARNING, __VA_ARGS__)
#define pr_notice(...) __kmemu_pr(printk, KERN_NOTICE, __VA_ARGS__)
#define pr_info(...) __kmemu_pr(printk, KERN_INFO, __VA_ARGS__)
#define pr_debug(...) __kmemu_pr(__kmemu_if_debug(printk), KERN_DEBUG, __VA_ARGS__)
#define pr_devel pr_debug

#define pr_emerg_once(...) __kmemu_pr(printk_once, KERN_EMERG, __VA_ARGS__)
#define pr_alert_once(...) __kmemu_pr(printk_once, KERN_ALERT, __VA_ARGS__)
#define pr_crit_once(...) __kmemu_pr(printk_once, KERN_CRIT, __VA_ARGS__)
#define pr_err_once(...) __kmemu_pr(printk_once, KERN_ERR, __VA_ARGS__)
#define pr_warn_once(...) __kmemu_pr(printk_once, KERN_WARNING, __VA_ARGS__)
#define pr_notice_once(...) __kmemu_pr(printk_once, KERN_NOTICE, __VA_ARGS__)
#define pr_info_once(...) __kmemu_pr(printk_once, KERN_INFO, __VA_ARGS__)
#define pr_debug_once(...) __kmemu_pr(__kmemu_if_debug(printk_once), KERN_DEBUG, __VA_ARGS__)
#define pr_devel_once pr_debug_once

#define pr_emerg_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_EMERG, __VA_ARGS__)
#define pr_alert_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_ALERT, __VA_ARGS__)
#define pr_crit_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_CRIT, __VA_ARGS__)
#define pr_err_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_ERR, __VA_ARGS__)
#define pr_warn_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_WARNING, __VA_ARGS__)
#define pr_notice_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_NOTICE, __VA_ARGS__)
#define pr_info_ratelimited(...) __kmemu_pr(printk_ratelimited, KERN_INFO, __VA_ARGS__)
#define pr_debug_ratelimited(...) __kmemu_pr(__kmemu_if_debug(printk_ratelimited), KERN_DEBUG, __VA_ARGS__)
#define pr_devel_ratelimited pr_debug_ratelimited

#define pr_cont(...) printk(KERN_CONT __VA_ARGS__)

enum { DUMP_PREFIX_NONE, DUMP_PREFIX_ADDRESS, DUMP_PREFIX_OFFSET };

void print_hex_dump(const char *level, const char *prefix, int prefix_type, int row_size, int group_size,
		    const void *bytes, size_t size, bool ascii);
int hex_dump_to_buffer(const void *bytes, size_t size, int row_size, int group_size, char *line, size_t line_size,
		       bool ascii);

#ifdef DEBUG
#define print_hex_dump_debug(...) print_hex_dump(KERN_DEBUG, __VA_ARGS__)
#else
#define print_hex_dump_debug(...) ({ if (0) print_hex_dump(KERN_DEBUG, __VA_ARGS__); })
#endif
#define print_hex_dump_bytes(prefix, prefix_type, bytes, size) \
	print_hex_dump_debug(prefix, prefix_type, 16, 1, bytes, size, true)
