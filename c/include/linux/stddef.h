/* NULL, truth values, and the places of members. */
#pragma once
#include <linux/compiler.h>

#define NULL ((void *)0)

enum { false, true };

#define offsetof(type, member) __builtin_offsetof(type, member)
#define sizeof_field(type, member) sizeof(((type *)NULL)->member)
#define offsetofend(type, member) (offsetof(type, member) + sizeof_field(type, member))
