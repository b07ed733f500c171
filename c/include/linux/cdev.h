/* Joins a range of device numbers to a driver's operations. */
#pragma once
#include <linux/device.h>
#include <linux/fs.h>

struct cdev {
	struct module *owner;
	const struct file_operations *ops;
	dev_t dev;
	unsigned int count;
	unsigned int __state;
	struct kobject kobj;
};

void cdev_init(struct cdev *cdev, const struct file_operations *operations);
/* cdev_del frees it. */
struct cdev *cdev_alloc(void);
int cdev_add(struct cdev *cdev, dev_t first, unsigned int count);
void cdev_del(struct cdev *cdev);

static inline void cdev_set_parent(struct cdev *cdev, struct kobject *parent) { cdev->kobj.parent = parent; }

/* Adds both or neither. A device with no number has no use for the cdev. */
static inline int cdev_device_add(struct cdev *cdev, struct device *dev)
{
	int error;

	if (!dev->devt)
		return device_add(dev);
	cdev->kobj.parent = &dev->kobj;
	error = cdev_add(cdev, dev->devt, 1);
	if (!error && (error = device_add(dev)))
		cdev_del(cdev);
	return error;
}

static inline void cdev_device_del(struct cdev *cdev, struct device *dev)
{
	device_del(dev);
	if (dev->devt)
		cdev_del(cdev);
}
