/* Devices, and resources that are given back when a device's driver is removed. */
#pragma once
#include <linux/completion.h>
#include <linux/dev_printk.h>
#include <linux/gfp.h>
#include <linux/idr.h>
#include <linux/ioport.h>
#include <linux/kdev_t.h>
#include <linux/kernel.h>
#include <linux/kobject.h>
#include <linux/kref.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/of.h>
#include <linux/pm.h>
#include <linux/slab.h>
#include <linux/uidgid.h>
#include <linux/workqueue.h>

struct bus_type;
struct device_dma_parameters;
struct fwnode_handle;
struct kobj_uevent_env;

/* Set the masks with dma_set_mask and its kin. */
struct device {
	struct kobject kobj;
	u64 coherent_dma_mask;
	u64 __streaming_dma_mask;
	u64 *dma_mask;
	struct device *parent;
	void *driver_data;
	void *platform_data;
	const char *init_name;
	const struct device_type *type;
	const struct bus_type *bus;
	struct device_driver *driver;
	const struct class *class;
	const struct attribute_group **groups;
	void (*release)(struct device *dev);
	dev_t devt;
	u32 id;
	struct device_node *of_node;
	struct fwnode_handle *fwnode;
	struct device_dma_parameters *dma_parms;
};

struct device_type {
	const char *name;
	const struct attribute_group **groups;
	int (*uevent)(const struct device *dev, struct kobj_uevent_env *env);
	char *(*devnode)(const struct device *dev, umode_t *mode, kuid_t *uid, kgid_t *gid);
	void (*release)(struct device *dev);
};

/* Every probe is synchronous. */
enum probe_type { PROBE_DEFAULT_STRATEGY, PROBE_PREFER_ASYNCHRONOUS, PROBE_FORCE_SYNCHRONOUS };

struct device_driver {
	const char *name;
	struct module *owner;
	const struct bus_type *bus;
	const struct attribute_group **groups;
	const struct attribute_group **dev_groups;
	const struct of_device_id *of_match_table;
	int (*probe)(struct device *dev);
	int (*remove)(struct device *dev);
	void (*shutdown)(struct device *dev);
	int (*suspend)(struct device *dev, pm_message_t state);
	int (*resume)(struct device *dev);
	const struct dev_pm_ops *pm;
	const struct acpi_device_id *acpi_match_table;
	const char *mod_name;
	enum probe_type probe_type;
	bool suppress_bind_attrs;
};

struct class {
	const char *name;
	struct module *owner;
	const struct attribute_group **class_groups;
	const struct attribute_group **dev_groups;
	int (*dev_uevent)(const struct device *dev, struct kobj_uevent_env *env);
	char *(*devnode)(const struct device *dev, umode_t *mode);
	void (*class_release)(const struct class *class);
	void (*dev_release)(struct device *dev);
	const struct dev_pm_ops *pm;
};

void device_initialize(struct device *dev);
int device_add(struct device *dev);
int device_register(struct device *dev);
void device_del(struct device *dev);
void device_unregister(struct device *dev);
int device_is_registered(struct device *dev);
struct device *get_device(struct device *dev);
void put_device(struct device *dev);

int __kmemu_dev_set_name(u32 widths, struct device *dev, const char *format, ...) __printf(3, 4);
#define dev_set_name(dev, ...) __kmemu_dev_set_name(__kmemu_widths(__VA_ARGS__), dev, __VA_ARGS__)

/* Older kernels put the module first. */
struct class *__kmemu_class_create(const char *name);
#define __kmemu_second(first, second, ...) second
#define class_create(...) __kmemu_class_create(__kmemu_second(__VA_ARGS__, __VA_ARGS__))
void class_destroy(const struct class *class);
int class_register(const struct class *class);
void class_unregister(const struct class *class);

/* A device with a number gets a node in /dev. */
struct device *__kmemu_device_create(u32 widths, const struct class *class, struct device *parent, dev_t number, void *data,
				     const struct attribute_group **groups, const char *format, ...);
#define device_create_with_groups(class, parent, number, data, groups, ...) \
	__kmemu_device_create(__kmemu_widths(__VA_ARGS__), class, parent, number, data, groups, __VA_ARGS__)
#define device_create(class, parent, number, data, ...) device_create_with_groups(class, parent, number, data, NULL, __VA_ARGS__)
void device_destroy(const struct class *class, dev_t number);

/* A bus of a module's own. The devices and drivers of the kernel's buses have NULL for theirs. */
struct bus_type {
	const char *name;
	int (*match)(struct device *dev, struct device_driver *driver);
	int (*probe)(struct device *dev);
	void (*remove)(struct device *dev);
	const struct attribute_group **bus_groups;
	const struct attribute_group **dev_groups;
	int (*uevent)(const struct device *dev, struct kobj_uevent_env *env);
};

int bus_register(const struct bus_type *bus);
void bus_unregister(const struct bus_type *bus);
int driver_register(struct device_driver *driver);
void driver_unregister(struct device_driver *driver);

struct device_attribute {
	struct attribute attr;
	ssize_t (*show)(struct device *dev, struct device_attribute *attribute, char *page);
	ssize_t (*store)(struct device *dev, struct device_attribute *attribute, const char *text, size_t count);
};

#define DEVICE_ATTR_RO(name) struct device_attribute dev_attr_##name = __kmemu_attr(#name, 0444, name##_show, NULL)
#define DEVICE_ATTR_WO(name) struct device_attribute dev_attr_##name = __kmemu_attr(#name, 0200, NULL, name##_store)
#define DEVICE_ATTR_RW(name) struct device_attribute dev_attr_##name = __kmemu_attr(#name, 0644, name##_show, name##_store)
#define DEVICE_ATTR_ADMIN_RO(name) struct device_attribute dev_attr_##name = __kmemu_attr(#name, 0400, name##_show, NULL)
#define DEVICE_ATTR_ADMIN_RW(name) struct device_attribute dev_attr_##name = __kmemu_attr(#name, 0600, name##_show, name##_store)
#define DEVICE_ATTR(name, mode, show, store) struct device_attribute dev_attr_##name = __ATTR(name, mode, show, store)

int device_create_file(struct device *dev, const struct device_attribute *attribute);
void device_remove_file(struct device *dev, const struct device_attribute *attribute);
int device_create_bin_file(struct device *dev, const struct bin_attribute *attribute);
void device_remove_bin_file(struct device *dev, const struct bin_attribute *attribute);
int devm_device_add_group(struct device *dev, const struct attribute_group *group);
int devm_device_add_groups(struct device *dev, const struct attribute_group **groups);
#define device_add_group(dev, group) sysfs_create_group(&(dev)->kobj, group)
#define device_remove_group(dev, group) sysfs_remove_group(&(dev)->kobj, group)
#define device_add_groups(dev, groups) sysfs_create_groups(&(dev)->kobj, groups)
#define device_remove_groups(dev, groups) sysfs_remove_groups(&(dev)->kobj, groups)

struct class_attribute {
	struct attribute attr;
	ssize_t (*show)(const struct class *class, struct class_attribute *attribute, char *page);
	ssize_t (*store)(const struct class *class, struct class_attribute *attribute, const char *text, size_t count);
};

#define CLASS_ATTR_RO(name) struct class_attribute class_attr_##name = __kmemu_attr(#name, 0444, name##_show, NULL)
#define CLASS_ATTR_WO(name) struct class_attribute class_attr_##name = __kmemu_attr(#name, 0200, NULL, name##_store)
#define CLASS_ATTR_RW(name) struct class_attribute class_attr_##name = __kmemu_attr(#name, 0644, name##_show, name##_store)

int class_create_file(const struct class *class, const struct class_attribute *attribute);
void class_remove_file(const struct class *class, const struct class_attribute *attribute);

struct driver_attribute {
	struct attribute attr;
	ssize_t (*show)(struct device_driver *driver, char *page);
	ssize_t (*store)(struct device_driver *driver, const char *text, size_t count);
};

#define DRIVER_ATTR_RO(name) struct driver_attribute driver_attr_##name = __kmemu_attr(#name, 0444, name##_show, NULL)
#define DRIVER_ATTR_WO(name) struct driver_attribute driver_attr_##name = __kmemu_attr(#name, 0200, NULL, name##_store)
#define DRIVER_ATTR_RW(name) struct driver_attribute driver_attr_##name = __kmemu_attr(#name, 0644, name##_show, name##_store)

int driver_create_file(struct device_driver *driver, const struct driver_attribute *attribute);
void driver_remove_file(struct device_driver *driver, const struct driver_attribute *attribute);

struct bus_attribute {
	struct attribute attr;
	ssize_t (*show)(const struct bus_type *bus, char *page);
	ssize_t (*store)(const struct bus_type *bus, const char *text, size_t count);
};

#define BUS_ATTR_RO(name) struct bus_attribute bus_attr_##name = __kmemu_attr(#name, 0444, name##_show, NULL)
#define BUS_ATTR_WO(name) struct bus_attribute bus_attr_##name = __kmemu_attr(#name, 0200, NULL, name##_store)
#define BUS_ATTR_RW(name) struct bus_attribute bus_attr_##name = __kmemu_attr(#name, 0644, name##_show, name##_store)

int bus_create_file(const struct bus_type *bus, const struct bus_attribute *attribute);
void bus_remove_file(const struct bus_type *bus, const struct bus_attribute *attribute);

#define kobj_to_dev(inner) container_of(inner, struct device, kobj)
#define dev_of_node(dev) ((dev)->of_node)

int __kmemu_dev_is_on(const struct device *dev, const char *bus);
#define dev_is_pci(dev) __kmemu_dev_is_on(dev, "pci")
#define dev_is_platform(dev) __kmemu_dev_is_on(dev, "platform")

static inline const char *dev_driver_string(const struct device *dev)
{
	if (dev->driver)
		return dev->driver->name;
	if (dev->bus)
		return dev->bus->name;
	if (dev_is_pci(dev))
		return "pci";
	if (dev_is_platform(dev))
		return "platform";
	return dev->class ? dev->class->name : "";
}

/* A module that only registers a driver. */
#define module_driver(driver, add, remove, ...) \
	int init_module(void) { return add(&(driver), ##__VA_ARGS__); } \
	void cleanup_module(void) { remove(&(driver), ##__VA_ARGS__); }

static inline void *dev_get_drvdata(const struct device *dev) { return dev->driver_data; }
static inline void dev_set_drvdata(struct device *dev, void *data) { dev->driver_data = data; }
#define dev_get_platdata(dev) ((void *)(dev)->platform_data)
#define dev_to_node(dev) ((void)(dev), NUMA_NO_NODE)

void *devm_kmalloc(struct device *dev, size_t size, gfp_t gfp);
void *devm_kzalloc(struct device *dev, size_t size, gfp_t gfp);
void *devm_kmalloc_array(struct device *dev, size_t count, size_t size, gfp_t gfp);
void *devm_kcalloc(struct device *dev, size_t count, size_t size, gfp_t gfp);
void *devm_kmemdup(struct device *dev, const void *source, size_t size, gfp_t gfp);
char *devm_kstrdup(struct device *dev, const char *source, gfp_t gfp);
void *devm_krealloc(struct device *dev, void *block, size_t size, gfp_t gfp);
char *devm_kvasprintf(struct device *dev, gfp_t gfp, const char *format, va_list arguments);
char *__kmemu_devm_kasprintf(u32 widths, struct device *dev, gfp_t gfp, const char *format, ...) __printf(4, 5);
void devm_kfree(struct device *dev, const void *block);
#define devm_kasprintf(dev, gfp, ...) __kmemu_devm_kasprintf(__kmemu_widths(__VA_ARGS__), dev, gfp, __VA_ARGS__)
#define devm_kstrdup_const(dev, source, gfp) ((const char *)devm_kstrdup(dev, source, gfp))
#define devm_krealloc_array(dev, block, count, size, gfp) devm_krealloc(dev, block, array_size(count, size), gfp)
#define devm_bitmap_alloc(dev, bits, gfp) ((unsigned long *)devm_kmalloc_array(dev, BITS_TO_LONGS(bits), sizeof(long), gfp))
#define devm_bitmap_zalloc(dev, bits, gfp) devm_bitmap_alloc(dev, bits, (gfp) | __GFP_ZERO)
#define devm_mutex_init(dev, lock) ({ (void)(dev); mutex_init(lock); 0; })

unsigned long devm_get_free_pages(struct device *dev, gfp_t gfp, unsigned int order);
void devm_free_pages(struct device *dev, unsigned long address);

/* Claims the range and maps it. It gives an error pointer if it fails. */
void __iomem *devm_ioremap_resource(struct device *dev, const struct resource *range);
void devm_iounmap(struct device *dev, void __iomem *mapping);

int devm_add_action(struct device *dev, void (*action)(void *data), void *data);
int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data);
/* The first only forgets an action, and the second runs it now. */
void devm_remove_action(struct device *dev, void (*action)(void *data), void *data);
void devm_release_action(struct device *dev, void (*action)(void *data), void *data);

/* Managed resources of a driver's own. A search finds the newest with this release function that match, if given, accepts. */
typedef void (*dr_release_t)(struct device *dev, void *resource);
typedef int (*dr_match_t)(struct device *dev, void *resource, void *wanted);

void *devres_alloc(dr_release_t release, size_t size, gfp_t gfp);
#define devres_alloc_node(release, size, gfp, node) ((void)(node), devres_alloc(release, size, gfp))
void devres_free(void *resource);
void devres_add(struct device *dev, void *resource);
void *devres_get(struct device *dev, void *resource, dr_match_t match, void *wanted);
void *devres_find(struct device *dev, dr_release_t release, dr_match_t match, void *wanted);
void *devres_remove(struct device *dev, dr_release_t release, dr_match_t match, void *wanted);
int devres_destroy(struct device *dev, dr_release_t release, dr_match_t match, void *wanted);
int devres_release(struct device *dev, dr_release_t release, dr_match_t match, void *wanted);

/* What is taken between the opening and the closing of a group can be given back together. */
void *devres_open_group(struct device *dev, void *id, gfp_t gfp);
void devres_close_group(struct device *dev, void *id);
void devres_remove_group(struct device *dev, void *id);
int devres_release_group(struct device *dev, void *id);

/* Removes the device's driver, if it has one, and gives back its managed resources, newest first. */
void device_release_driver(struct device *dev);
