/* NULL, truth values, and the places of members. */
#pragma once
#include <linux/compiler.h>

#define NULL ((void *)0)

enum { false, true };

#define offsetof(type, member) __builtin_offsetof(type, member)
#define sizeof_field(type, member) sizeof(((type *)NULL)->member)
#define offsetofend(type, member) (offsetof(type, member) + sizeof_field(type, member))
#define DECLARE_FLEX_ARRAY(type, name) type name[0]
#define struct_group(name, ...) union { struct { __VA_ARGS__ }; struct { __VA_ARGS__ } name; }
