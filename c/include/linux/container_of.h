/* From a member to the struct that holds it. */
#pragma once
#include <linux/stddef.h>

#define typeof_member(type, member) __typeof__(((type *)NULL)->member)
#define container_of(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))
