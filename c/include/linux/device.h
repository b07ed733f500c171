/* Devices, and resources that are given back when a device's driver is removed. */
#pragma once
#include <linux/completion.h>
#include <linux/dev_printk.h>
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/kobject.h>
#include <linux/kref.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/of.h>
#include <linux/pm.h>
#include <linux/slab.h>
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
	char *(*devnode)(const struct device *dev, umode_t *mode, void *uid, void *gid);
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

#define kobj_to_dev(inner) container_of(inner, struct device, kobj)
#define dev_of_node(dev) ((dev)->of_node)

static inline const char *dev_driver_string(const struct device *dev)
{
	if (dev->driver)
		return dev->driver->name;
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
void devm_kfree(struct device *dev, const void *block);

int devm_add_action(struct device *dev, void (*action)(void *data), void *data);
int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data);

/* Removes the device's driver, if it has one, and gives back its managed resources, newest first. */
void device_release_driver(struct device *dev);
