/* Devices that no bus can discover: a module declares them, or the scenario adds them. They match drivers by name. */
#pragma once
#include <linux/device.h>
#include <linux/ioport.h>

#define PLATFORM_DEVID_NONE (-1)
#define PLATFORM_DEVID_AUTO (-2)
#define PLATFORM_MODULE_PREFIX "platform:"

struct platform_device {
	const char *name;
	int id;
	u32 num_resources;
	struct resource *resource;
	const struct platform_device_id *id_entry;
	const char *driver_override;
	struct device dev;
};

struct platform_device_info {
	u64 dma_mask;
	struct device *parent;
	const char *name;
	int id;
	const struct resource *res;
	unsigned int num_res;
	const void *data;
	size_t size_data;
};

struct platform_driver {
	int (*probe)(struct platform_device *device);
	/* Newer kernels have it return nothing. */
	int (*remove)(struct platform_device *device);
	void (*remove_new)(struct platform_device *device);
	void (*shutdown)(struct platform_device *device);
	int (*suspend)(struct platform_device *device, pm_message_t state);
	int (*resume)(struct platform_device *device);
	const struct platform_device_id *id_table;
	bool prevent_deferred_probe;
	struct device_driver driver;
};

struct platform_device *platform_device_alloc(const char *name, int id);
int platform_device_add_resources(struct platform_device *device, const struct resource *resources, unsigned int count);
int platform_device_add_data(struct platform_device *device, const void *data, size_t size);
int platform_device_add(struct platform_device *device);
int platform_device_register(struct platform_device *device);
struct platform_device *platform_device_register_full(const struct platform_device_info *info);
void platform_device_del(struct platform_device *device);
void platform_device_put(struct platform_device *device);
void platform_device_unregister(struct platform_device *device);

#define platform_device_register_resndata(above, called, number, resources, count, bytes, size) \
	platform_device_register_full(&(struct platform_device_info){ 0, above, called, number, resources, count, bytes, size })
#define platform_device_register_simple(name, id, resources, count) \
	platform_device_register_resndata(NULL, name, id, resources, count, NULL, 0)
#define platform_device_register_data(parent, name, id, data, size) \
	platform_device_register_resndata(parent, name, id, NULL, 0, data, size)

struct resource *platform_get_resource(struct platform_device *device, unsigned int type, unsigned int index);
struct resource *platform_get_resource_byname(struct platform_device *device, unsigned int type, const char *name);
int platform_get_irq(struct platform_device *device, unsigned int index);
int platform_get_irq_optional(struct platform_device *device, unsigned int index);
int platform_get_irq_byname(struct platform_device *device, const char *name);
int platform_get_irq_byname_optional(struct platform_device *device, const char *name);
int platform_irq_count(struct platform_device *device);

/* Each gives an error pointer if it fails. */
void __iomem *devm_platform_ioremap_resource(struct platform_device *device, unsigned int index);
void __iomem *devm_platform_ioremap_resource_byname(struct platform_device *device, const char *name);
void __iomem *devm_platform_get_and_ioremap_resource(struct platform_device *device, unsigned int index, struct resource **found);

int platform_driver_register(struct platform_driver *driver);
int platform_driver_probe(struct platform_driver *driver, int (*probe)(struct platform_device *device));
void platform_driver_unregister(struct platform_driver *driver);

#define to_platform_device(inner) container_of(inner, struct platform_device, dev)
#define to_platform_driver(inner) container_of(inner, struct platform_driver, driver)
#define platform_get_device_id(device) ((device)->id_entry)
#define platform_get_drvdata(device) dev_get_drvdata(&(device)->dev)
#define platform_set_drvdata(device, data) dev_set_drvdata(&(device)->dev, data)

#define module_platform_driver(driver) module_driver(driver, platform_driver_register, platform_driver_unregister)
#define builtin_platform_driver module_platform_driver
#define module_platform_driver_probe(driver, probe) \
	int init_module(void) { return platform_driver_probe(&(driver), probe); } \
	void cleanup_module(void) { platform_driver_unregister(&(driver)); }
