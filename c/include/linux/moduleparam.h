/* Values that are given to a module as it is loaded. */
#pragma once
#include <linux/stat.h>

struct kernel_param {
	const char *name;
	const char *type;
	void *address;
	unsigned int capacity; /* of an array or a string; 0 for one value */
	void *count;           /* where an array's length goes */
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
