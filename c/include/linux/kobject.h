/* Counted objects, each of which can have a directory in sysfs. */
#pragma once
#include <linux/kernel.h>
#include <linux/kref.h>
#include <linux/list.h>
#include <linux/sysfs.h>

struct kobj_type;
struct kobj_uevent_env;
struct kset;
struct kset_uevent_ops;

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

struct kset {
	struct kobject kobj;
};

struct kobj_attribute {
	struct attribute attr;
	ssize_t (*show)(struct kobject *kobj, struct kobj_attribute *attribute, char *page);
	ssize_t (*store)(struct kobject *kobj, struct kobj_attribute *attribute, const char *text, size_t count);
};

static inline ssize_t __kmemu_kobj_show(struct kobject *kobj, struct attribute *inner, char *page)
{
	struct kobj_attribute *own = (void *)inner;

	return own->show ? own->show(kobj, own, page) : -EIO;
}

static inline ssize_t __kmemu_kobj_store(struct kobject *kobj, struct attribute *inner, const char *text, size_t count)
{
	struct kobj_attribute *own = (void *)inner;

	return own->store ? own->store(kobj, own, text, count) : -EIO;
}

/* For a type whose attributes are kobj_attributes. */
static const struct sysfs_ops kobj_sysfs_ops __maybe_unused = { __kmemu_kobj_show, __kmemu_kobj_store };

struct kobject *__kmemu_kobject_at(const char *path);
#define kernel_kobj __kmemu_kobject_at("kernel")
#define mm_kobj __kmemu_kobject_at("kernel/mm")
#define firmware_kobj __kmemu_kobject_at("firmware")
#define fs_kobj __kmemu_kobject_at("fs")

void kobject_init(struct kobject *kobj, const struct kobj_type *type);
struct kobject *kobject_create_and_add(const char *name, struct kobject *parent);
struct kobject *kobject_get(struct kobject *kobj);
void kobject_put(struct kobject *kobj);
void kobject_del(struct kobject *kobj);
struct kset *kset_create_and_add(const char *name, const struct kset_uevent_ops *events, struct kobject *parent);
void kset_unregister(struct kset *set);

int __kmemu_kobject_set_name(u32 widths, struct kobject *kobj, const char *format, ...) __printf(3, 4);
int __kmemu_kobject_add(u32 widths, struct kobject *kobj, struct kobject *parent, const char *format, ...);
int __kmemu_kobject_init_and_add(u32 widths, struct kobject *kobj, const struct kobj_type *type, struct kobject *parent,
				 const char *format, ...);
#define kobject_set_name(kobj, ...) __kmemu_kobject_set_name(__kmemu_widths(__VA_ARGS__), kobj, __VA_ARGS__)
#define kobject_add(kobj, parent, ...) __kmemu_kobject_add(__kmemu_widths(__VA_ARGS__), kobj, parent, __VA_ARGS__)
#define kobject_init_and_add(kobj, type, parent, ...) \
	__kmemu_kobject_init_and_add(__kmemu_widths(__VA_ARGS__), kobj, type, parent, __VA_ARGS__)

/* No process listens for events. A device's variables can be read from its uevent file. */
enum kobject_action { KOBJ_ADD, KOBJ_REMOVE, KOBJ_CHANGE, KOBJ_MOVE, KOBJ_ONLINE, KOBJ_OFFLINE, KOBJ_BIND, KOBJ_UNBIND };

int kobject_uevent(struct kobject *kobj, enum kobject_action action);
int kobject_uevent_env(struct kobject *kobj, enum kobject_action action, char **variables);
int __kmemu_add_uevent_var(u32 widths, struct kobj_uevent_env *env, const char *format, ...) __printf(3, 4);
#define add_uevent_var(env, ...) __kmemu_add_uevent_var(__kmemu_widths(__VA_ARGS__), env, __VA_ARGS__)
