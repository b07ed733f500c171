/* A count of the references to the object that holds it. */
#pragma once
#include <linux/refcount.h>
#include <linux/spinlock.h>

struct kref {
	refcount_t refcount;
};

#define KREF_INIT(count) { REFCOUNT_INIT(count) }

void kref_init(struct kref *kref);
void kref_get(struct kref *kref);
int kref_get_unless_zero(struct kref *kref);
int kref_put(struct kref *kref, void (*release)(struct kref *kref));
unsigned int kref_read(const struct kref *kref);
