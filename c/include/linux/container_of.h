/* From a member to the struct that holds it. */
#pragma once
#include <linux/stddef.h>

#define typeof_member(type, member) __typeof__(((type *)NULL)->member)
/* By way of a variable, or the compiler would fold the offset into the address of a local, and hide which one it is. */
#define container_of(pointer, type, member) \
	({ char *__inner = (char *)(pointer); (type *)(__inner - offsetof(type, member)); })
