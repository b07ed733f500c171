/* Assertions. Each that fails is a report: BUG and panic end the run, and WARN goes on. */
#pragma once
#include <linux/build_bug.h>
#include <linux/printk.h>

void panic(const char *format, ...) __noreturn __printf(1, 2);
void __kmemu_bug(const char *what) __noreturn;
void __kmemu_warn(const char *what, u32 widths, const char *format, ...);

#define BUG() __kmemu_bug("BUG()")
#define BUG_ON(condition) \
	do { \
		if (condition) \
			__kmemu_bug("BUG_ON(" #condition ")"); \
	} while (0)

#define __kmemu_warn_if(condition, what, ...) \
	({ \
		bool __holds = (condition); \
		if (__holds) \
			__kmemu_warn(what, __kmemu_widths(__VA_ARGS__), __VA_ARGS__); \
		__holds; \
	})
#define __kmemu_warn_once_if(condition, what, ...) \
	({ \
		static bool __warned; \
		bool __holds = (condition); \
		if (__holds && !__warned) { \
			__warned = true; \
			__kmemu_warn(what, __kmemu_widths(__VA_ARGS__), __VA_ARGS__); \
		} \
		__holds; \
	})

#define WARN(condition, ...) __kmemu_warn_if(condition, "WARN(" #condition ")", __VA_ARGS__)
#define WARN_ON(condition) __kmemu_warn_if(condition, "WARN_ON(" #condition ")", "")
#define WARN_ONCE(condition, ...) __kmemu_warn_once_if(condition, "WARN_ONCE(" #condition ")", __VA_ARGS__)
#define WARN_ON_ONCE(condition) __kmemu_warn_once_if(condition, "WARN_ON_ONCE(" #condition ")", "")
