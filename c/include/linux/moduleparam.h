/* Values that are given to a module as it is loaded. */
#pragma once
#include <linux/kstrtox.h>
#include <linux/sprintf.h>
#include <linux/stat.h>

struct kernel_param {
	const char *name;
	const char *type;
	void *arg;
	unsigned int capacity; /* of an array or a string; 0 for one value */
	void *count;           /* where an array's length goes; or the function that sets a "callback" */
};

#define __kmemu_param(name, type, address, capacity, count) \
	static const struct kernel_param __param_##name \
		__attribute__((used, section("__param"))) = { #name, type, address, capacity, count }

#define module_param_named(name, variable, type, mode) __kmemu_param(name, #type, &(variable), 0, 0)
#define module_param(name, type, mode) __kmemu_param(name, #type, &(name), 0, 0)
#define module_param_array_named(name, array, type, count, mode) \
	__kmemu_param(name, #type, array, sizeof(array) / sizeof((array)[0]), count)
#define module_param_array(name, type, count, mode) \
	__kmemu_param(name, #type, name, sizeof(name) / sizeof((name)[0]), count)
#define module_param_string(name, buffer, size, mode) __kmemu_param(name, "string", buffer, size, 0)
#define MODULE_PARM_DESC(name, text) _Static_assert(1, "")

/* A parameter with functions of its own. `set` runs before the module's init, and its error fails the load. */
struct kernel_param_ops {
	int (*set)(const char *text, const struct kernel_param *parameter);
	int (*get)(char *text, const struct kernel_param *parameter);
};

#define module_param_cb(name, ops, argument, mode) \
	static int __set_##name(const char *text); \
	__kmemu_param(name, "callback", argument, 0, __set_##name); \
	static int __set_##name(const char *text) { return (ops)->set(text, &__param_##name); } \
	_Static_assert(1, "")

#define __kmemu_param_ops(name, type, parse, format) \
	static inline int param_set_##name(const char *text, const struct kernel_param *parameter) \
	{ \
		return parse(text, 0, parameter->arg); \
	} \
	static inline int param_get_##name(char *text, const struct kernel_param *parameter) \
	{ \
		return sprintf(text, format "\n", *(type *)parameter->arg); \
	} \
	static const struct kernel_param_ops param_ops_##name __maybe_unused = { param_set_##name, param_get_##name }
__kmemu_param_ops(byte, u8, kstrtou8, "%u");
__kmemu_param_ops(short, short, kstrtos16, "%d");
__kmemu_param_ops(ushort, u16, kstrtou16, "%u");
__kmemu_param_ops(int, int, kstrtoint, "%d");
__kmemu_param_ops(uint, unsigned int, kstrtouint, "%u");
__kmemu_param_ops(long, long, kstrtol, "%ld");
__kmemu_param_ops(ulong, unsigned long, kstrtoul, "%lu");
__kmemu_param_ops(ullong, u64, kstrtoull, "%llu");
