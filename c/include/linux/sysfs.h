/* Attributes: the files in a kobject's directory. */
#pragma once
#include <linux/kernel.h>
#include <linux/stat.h>
#include <linux/stringify.h>

struct file;
struct kobject;

struct attribute {
	const char *name;
	umode_t mode;
};

/* The struct file that these functions get is NULL. */
struct bin_attribute {
	struct attribute attr;
	size_t size; /* 0 for no limit */
	void *private;
	ssize_t (*read)(struct file *, struct kobject *, struct bin_attribute *, char *to, loff_t offset, size_t count);
	ssize_t (*write)(struct file *, struct kobject *, struct bin_attribute *, char *from, loff_t offset, size_t count);
};

struct attribute_group {
	const char *name; /* of a directory for them, or NULL */
	umode_t (*is_visible)(struct kobject *kobj, struct attribute *attribute, int index);
	umode_t (*is_bin_visible)(struct kobject *kobj, struct bin_attribute *attribute, int index);
	struct attribute **attrs;
	struct bin_attribute **bin_attrs;
};

struct sysfs_ops {
	ssize_t (*show)(struct kobject *kobj, struct attribute *attribute, char *page);
	ssize_t (*store)(struct kobject *kobj, struct attribute *attribute, const char *text, size_t count);
};

#define __kmemu_attr(text, bits, reader, writer) { .attr = { text, bits }, .show = reader, .store = writer }
#define __ATTR(name, mode, show, store) __kmemu_attr(__stringify(name), mode, show, store)
#define __ATTR_RO_MODE(name, mode) __kmemu_attr(#name, mode, name##_show, NULL)
#define __ATTR_RW_MODE(name, mode) __kmemu_attr(#name, mode, name##_show, name##_store)
#define __ATTR_RO(name) __kmemu_attr(#name, 0444, name##_show, NULL)
#define __ATTR_WO(name) __kmemu_attr(#name, 0200, NULL, name##_store)
#define __ATTR_RW(name) __kmemu_attr(#name, 0644, name##_show, name##_store)
#define __ATTR_NULL { }

#define __BIN_ATTR(name, mode, reader, writer, bytes) { .attr = { #name, mode }, .size = bytes, .read = reader, .write = writer }
#define BIN_ATTR(name, ...) struct bin_attribute bin_attr_##name = __BIN_ATTR(name, __VA_ARGS__)
#define BIN_ATTR_RO(name, size) BIN_ATTR(name, 0444, name##_read, NULL, size)
#define BIN_ATTR_WO(name, size) BIN_ATTR(name, 0200, NULL, name##_write, size)
#define BIN_ATTR_RW(name, size) BIN_ATTR(name, 0644, name##_read, name##_write, size)

#define __ATTRIBUTE_GROUPS(stem) static const struct attribute_group *stem##_groups[] = { &stem##_group, NULL }
#define ATTRIBUTE_GROUPS(stem) \
	static const struct attribute_group stem##_group = { .attrs = stem##_attrs }; \
	__ATTRIBUTE_GROUPS(stem)
#define BIN_ATTRIBUTE_GROUPS(stem) \
	static const struct attribute_group stem##_group = { .bin_attrs = stem##_attrs }; \
	__ATTRIBUTE_GROUPS(stem)

/* They serve only Linux's lock checker. */
#define sysfs_attr_init(attribute) ((void)(attribute))
#define sysfs_bin_attr_init(attribute) ((void)(attribute))

int sysfs_create_file(struct kobject *kobj, const struct attribute *attribute);
void sysfs_remove_file(struct kobject *kobj, const struct attribute *attribute);
int sysfs_create_files(struct kobject *kobj, const struct attribute *const *attributes);
void sysfs_remove_files(struct kobject *kobj, const struct attribute *const *attributes);
int sysfs_create_bin_file(struct kobject *kobj, const struct bin_attribute *attribute);
void sysfs_remove_bin_file(struct kobject *kobj, const struct bin_attribute *attribute);
int sysfs_create_group(struct kobject *kobj, const struct attribute_group *group);
void sysfs_remove_group(struct kobject *kobj, const struct attribute_group *group);
int sysfs_create_groups(struct kobject *kobj, const struct attribute_group **groups);
void sysfs_remove_groups(struct kobject *kobj, const struct attribute_group **groups);
int sysfs_create_link(struct kobject *kobj, struct kobject *target, const char *name);
void sysfs_remove_link(struct kobject *kobj, const char *name);

/* Wakes those who poll the file. */
void sysfs_notify(struct kobject *kobj, const char *group, const char *name);

int __kmemu_sysfs_emit(u32 widths, char *page, const char *format, ...) __printf(3, 4);
int __kmemu_sysfs_emit_at(u32 widths, char *page, u32 offset, const char *format, ...) __printf(4, 5);
#define sysfs_emit(page, ...) __kmemu_sysfs_emit(__kmemu_widths(__VA_ARGS__), page, __VA_ARGS__)
#define sysfs_emit_at(page, offset, ...) __kmemu_sysfs_emit_at(__kmemu_widths(__VA_ARGS__), page, offset, __VA_ARGS__)
