/* Devices, and resources that are given back when a device's driver is removed. */
#pragma once
#include <linux/completion.h>
#include <linux/dev_printk.h>
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/kref.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

/* The kernel makes these. Set the masks with dma_set_mask and its kin. */
struct device {
	u64 coherent_dma_mask;
	u64 __streaming_dma_mask;
	u64 *dma_mask;
	struct device *parent;
	void *driver_data;
	void *platform_data;
};

struct device_driver {
	const char *name;
	struct module *owner;
};

#define dev_get_drvdata(dev) ((void *)(dev)->driver_data)
#define dev_set_drvdata(dev, data) ((void)((dev)->driver_data = (data)))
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

/* Gives back the device's managed resources, newest first. */
void device_release_driver(struct device *dev);
