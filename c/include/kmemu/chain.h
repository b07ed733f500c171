/* Walks over anything that ends in NULL: hlists, llists and the nodes of a tree. */
#pragma once
#include <linux/container_of.h>

static inline void *__kmemu_step_back(const void *node, __SIZE_TYPE__ bytes) { return node ? (char *)node - bytes : NULL; }

/* As container_of, but a NULL stays NULL. The second takes the type from a variable. */
#define __kmemu_holder(node, type, member) ((type *)__kmemu_step_back(node, offsetof(type, member)))
#define __kmemu_holder_like(entry, node, member) __kmemu_holder(node, __typeof__(*(entry)), member)

/* `following` is an expression for what comes after `at`. */
#define __kmemu_chain(at, first, following) for ((at) = (first); (at); (at) = (following))

/* Here `ahead` leads and `at` trails it, so that the body may free what `at` points to. */
#define __kmemu_chain_safe(at, ahead, first, following) \
	for ((ahead) = (first); ((at) = (ahead)) && ((ahead) = (following), true);)
