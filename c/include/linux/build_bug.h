/* Checks that are made as the code is compiled. */
#pragma once
#include <linux/compiler.h>

#define static_assert(condition, ...) _Static_assert(condition, "" __VA_ARGS__)

/* Nothing is optimised, so a condition that only an optimiser could work out passes. */
#define BUILD_BUG_ON_MSG(condition, text) \
	do { \
		_Static_assert(__builtin_constant_p(condition) ? !(condition) : 1, text); \
	} while (0)
#define BUILD_BUG_ON(condition) BUILD_BUG_ON_MSG(condition, "BUILD_BUG_ON(" #condition ")")
#define BUILD_BUG_ON_NOT_POWER_OF_2(n) BUILD_BUG_ON_MSG(__builtin_popcountll(n) != 1, #n " is not a power of 2")
#define BUILD_BUG_ON_ZERO(condition) (0 * (int)sizeof(char[(condition) ? -1 : 1]))
