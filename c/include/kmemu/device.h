/* kmemu's own: how a module reaches a device that the scenario has added with addDevice. */
#pragma once
#include <linux/device.h>

/* The first device of that name, or NULL. */
struct device *kmemu_find_device(const char *name);

/* The physical address of its page of registers, for ioremap. */
phys_addr_t kmemu_device_mmio(const struct device *dev);
int kmemu_device_irq(const struct device *dev);
