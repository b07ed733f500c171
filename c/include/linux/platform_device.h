/* Devices that a module declares itself. Each is bound to the driver of the same name. */
#pragma once
#include <linux/device.h>

#define PLATFORM_DEVID_NONE (-1)

struct platform_device {
	const char *name;
	int id;
	struct device dev;
};

struct platform_driver {
	int (*probe)(struct platform_device *device);
	/* Newer kernels have it return nothing. */
	int (*remove)(struct platform_device *device);
	void (*remove_new)(struct platform_device *device);
	struct device_driver driver;
};

struct platform_device *platform_device_alloc(const char *name, int id);
int platform_device_add(struct platform_device *device);
void platform_device_del(struct platform_device *device);
void platform_device_put(struct platform_device *device);
int platform_driver_register(struct platform_driver *driver);
void platform_driver_unregister(struct platform_driver *driver);

static inline void platform_device_unregister(struct platform_device *device)
{
	platform_device_del(device);
	platform_device_put(device);
}

#define to_platform_device(inner) container_of(inner, struct platform_device, dev)
#define platform_get_drvdata(device) dev_get_drvdata(&(device)->dev)
#define platform_set_drvdata(device, data) dev_set_drvdata(&(device)->dev, data)

#define module_platform_driver(driver) \
	int init_module(void) { return platform_driver_register(&(driver)); } \
	void cleanup_module(void) { platform_driver_unregister(&(driver)); }
