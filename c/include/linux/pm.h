/* Power management. The board never sleeps, so none of these callbacks is ever due. */
#pragma once
#include <linux/types.h>

struct device;

typedef struct pm_message {
	int event;
} pm_message_t;

struct dev_pm_ops {
	int (*suspend)(struct device *dev), (*resume)(struct device *dev);
	int (*freeze)(struct device *dev), (*thaw)(struct device *dev);
	int (*poweroff)(struct device *dev), (*restore)(struct device *dev);
	int (*runtime_suspend)(struct device *dev), (*runtime_resume)(struct device *dev);
	int (*runtime_idle)(struct device *dev);
	int (*prepare)(struct device *dev);
	void (*complete)(struct device *dev);
};

#define SYSTEM_SLEEP_PM_OPS(down, up) \
	.suspend = down, .freeze = down, .poweroff = down, .resume = up, .thaw = up, .restore = up,
#define RUNTIME_PM_OPS(down, up, idle) .runtime_suspend = down, .runtime_resume = up, .runtime_idle = idle,
#define DEFINE_SIMPLE_DEV_PM_OPS(name, down, up) const struct dev_pm_ops name = { SYSTEM_SLEEP_PM_OPS(down, up) }
/* CONFIG_PM is off, so the older forms name no function: a driver may have left them out under #ifdef. */
#define SET_SYSTEM_SLEEP_PM_OPS(down, up)
#define SET_RUNTIME_PM_OPS(down, up, idle)
#define SIMPLE_DEV_PM_OPS(name, down, up) const struct dev_pm_ops name __attribute__((unused)) = {}
#define pm_ptr(ops) (ops)
#define pm_sleep_ptr(ops) (ops)
