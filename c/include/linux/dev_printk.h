/* Log lines that start with the name of a device's driver, bus or class, and then its own. */
#pragma once
#include <linux/device.h>
#include <linux/errno.h>
#include <linux/printk.h>

struct device;

const char *dev_name(const struct device *dev);

#ifndef dev_fmt
#define dev_fmt(format) format
#endif

#define dev_printk(level, dev, format, ...) ({ \
	const struct device *__logged = (dev); \
	const char *__owner = __logged ? dev_driver_string(__logged) : ""; \
	printk("%s%s%s%s: " dev_fmt(format), level, __owner, *__owner ? " " : "", \
	       __logged ? dev_name(__logged) : "(NULL device *)", ##__VA_ARGS__); \
})

#define dev_emerg(dev, ...) dev_printk(KERN_EMERG, dev, __VA_ARGS__)
#define dev_alert(dev, ...) dev_printk(KERN_ALERT, dev, __VA_ARGS__)
#define dev_crit(dev, ...) dev_printk(KERN_CRIT, dev, __VA_ARGS__)
#define dev_err(dev, ...) dev_printk(KERN_ERR, dev, __VA_ARGS__)
#define dev_warn(dev, ...) dev_printk(KERN_WARNING, dev, __VA_ARGS__)
#define dev_notice(dev, ...) dev_printk(KERN_NOTICE, dev, __VA_ARGS__)
#define dev_info(dev, ...) dev_printk(KERN_INFO, dev, __VA_ARGS__)

#ifdef DEBUG
#define dev_dbg(dev, ...) dev_printk(KERN_DEBUG, dev, __VA_ARGS__)
#else
#define dev_dbg(dev, ...) ((void)(0 && dev_printk(KERN_DEBUG, dev, __VA_ARGS__)))
#endif

#ifdef VERBOSE_DEBUG
#define dev_vdbg dev_dbg
#else
#define dev_vdbg(dev, ...) ((void)(0 && dev_printk(KERN_DEBUG, dev, __VA_ARGS__)))
#endif

#define __kmemu_dev_once(print, ...) do { static char __said; if (!__said) { __said = 1; print(__VA_ARGS__); } } while (0)
#define dev_err_once(...) __kmemu_dev_once(dev_err, __VA_ARGS__)
#define dev_warn_once(...) __kmemu_dev_once(dev_warn, __VA_ARGS__)
#define dev_info_once(...) __kmemu_dev_once(dev_info, __VA_ARGS__)
#define dev_emerg_once(...) __kmemu_dev_once(dev_emerg, __VA_ARGS__)
#define dev_alert_once(...) __kmemu_dev_once(dev_alert, __VA_ARGS__)
#define dev_crit_once(...) __kmemu_dev_once(dev_crit, __VA_ARGS__)
#define dev_notice_once(...) __kmemu_dev_once(dev_notice, __VA_ARGS__)
#define dev_dbg_once(...) __kmemu_dev_once(dev_dbg, __VA_ARGS__)

#define __kmemu_dev_limited(print, ...) do { if (printk_ratelimit()) print(__VA_ARGS__); } while (0)
#define dev_emerg_ratelimited(...) __kmemu_dev_limited(dev_emerg, __VA_ARGS__)
#define dev_alert_ratelimited(...) __kmemu_dev_limited(dev_alert, __VA_ARGS__)
#define dev_crit_ratelimited(...) __kmemu_dev_limited(dev_crit, __VA_ARGS__)
#define dev_err_ratelimited(...) __kmemu_dev_limited(dev_err, __VA_ARGS__)
#define dev_warn_ratelimited(...) __kmemu_dev_limited(dev_warn, __VA_ARGS__)
#define dev_notice_ratelimited(...) __kmemu_dev_limited(dev_notice, __VA_ARGS__)
#define dev_info_ratelimited(...) __kmemu_dev_limited(dev_info, __VA_ARGS__)
#ifdef DEBUG
#define dev_dbg_ratelimited(...) __kmemu_dev_limited(dev_dbg, __VA_ARGS__)
#else
#define dev_dbg_ratelimited dev_dbg
#endif

/* Logs the error, unless it only asks for a later probe, and gives it back. */
#define dev_err_probe(dev, error, format, ...) ({ \
	int __probe_error = (error); \
	if (__probe_error != -EPROBE_DEFER) \
		dev_err(dev, "error %pe: " format, ERR_PTR(__probe_error), ##__VA_ARGS__); \
	__probe_error; \
})
