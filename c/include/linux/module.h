/* Modules. The loader reads the sections that these macros fill: see c/module/tables.ts. */
#pragma once
#include <linux/bitmap.h>
#include <linux/cleanup.h>
#include <linux/completion.h>
#include <linux/cred.h>
#include <linux/export.h>
#include <linux/hrtimer.h>
#include <linux/idr.h>
#include <linux/init.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/lockdep.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/mutex.h>
#include <linux/overflow.h>
#include <linux/percpu.h>
#include <linux/rculist.h>
#include <linux/refcount.h>
#include <linux/rwsem.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/stringify.h>
#include <linux/uaccess.h>
#include <linux/workqueue.h>

#define module_init(fn) int init_module(void) __attribute__((alias(__stringify(fn))));
#define module_exit(fn) void cleanup_module(void) __attribute__((alias(__stringify(fn))));

/* In a module, every stage of the boot means the moment that it is loaded. */
#define early_initcall module_init
#define core_initcall module_init
#define postcore_initcall module_init
#define arch_initcall module_init
#define subsys_initcall module_init
#define fs_initcall module_init
#define device_initcall module_init
#define late_initcall module_init

#define MODULE_NAME_LEN 60

struct module {
	char name[MODULE_NAME_LEN];
};

#ifdef KBUILD_MODNAME
static struct module __this_module __maybe_unused = { KBUILD_MODNAME };
#define THIS_MODULE (&__this_module)
#endif
bool try_module_get(struct module *module);
void __module_get(struct module *module);
void module_put(struct module *module);
int module_refcount(struct module *module);
#define module_name(module) ((module) ? (module)->name : "kernel")

/* Descriptions for modinfo and depmod. They must be strings, and nothing here reads them. */
#define MODULE_INFO(tag, text) _Static_assert(sizeof("" text), "")
#define MODULE_ALIAS(text) MODULE_INFO(alias, text)
#define MODULE_ALIAS_CHARDEV_MAJOR(major) MODULE_ALIAS("char-major-" __stringify(major))
#define MODULE_AUTHOR(text) MODULE_INFO(author, text)
#define MODULE_DESCRIPTION(text) MODULE_INFO(description, text)
#define MODULE_FIRMWARE(text) MODULE_INFO(firmware, text)
#define MODULE_IMPORT_NS(space) MODULE_INFO(import_ns, #space)
#define MODULE_LICENSE(text) MODULE_INFO(license, text)
#define MODULE_SOFTDEP(text) MODULE_INFO(softdep, text)
#define MODULE_SUPPORTED_DEVICE(text) MODULE_INFO(device, text)
#define MODULE_VERSION(text) MODULE_INFO(version, text)
#define MODULE_DEVICE_TABLE(bus, table) _Static_assert(sizeof(table), "")
