/* Counted objects, each of which can have a directory in sysfs. */
#pragma once
#include <linux/kernel.h>
#include <linux/kref.h>
#include <linux/list.h>

struct kobj_type;
struct kset;

struct kobject {
	const char *name;
	struct kobject *parent;
	struct kset *kset;
	const struct kobj_type *ktype;
	struct kref kref;
	unsigned int state_initialized;
};

struct kobj_type {
	void (*release)(struct kobject *kobj);
	const struct sysfs_ops *sysfs_ops;
	const struct attribute_group **default_groups;
	struct attribute **default_attrs; /* of older kernels */
};

static inline const char *kobject_name(const struct kobject *kobj) { return kobj->name; }
