/* Files under /sys/kernel/debug. A call that is given an error for its parent does nothing. */
#pragma once
#include <linux/fs.h>
#include <linux/seq_file.h>

struct device;

struct debugfs_blob_wrapper {
	void *data;
	unsigned long size;
};

struct debugfs_reg32 {
	char *name;
	unsigned long offset;
};

struct debugfs_regset32 {
	const struct debugfs_reg32 *regs;
	int nregs;
	void __iomem *base;
	struct device *dev;
};

#define debugfs_initialized() true

struct dentry *debugfs_create_dir(const char *name, struct dentry *parent);
struct dentry *__kmemu_debugfs_create_file(const char *name, umode_t mode, struct dentry *parent, void *data,
					   const struct file_operations *operations, size_t size);
#define debugfs_create_file(...) __kmemu_debugfs_create_file(__VA_ARGS__, 0)
#define debugfs_create_file_unsafe debugfs_create_file
#define debugfs_create_file_size __kmemu_debugfs_create_file

/* It gives NULL, or a reference that dput drops. */
struct dentry *debugfs_lookup(const char *name, struct dentry *parent);
void dput(struct dentry *dentry);

/* Each removes all that lies beneath, too. */
void debugfs_remove(struct dentry *dentry);
void debugfs_remove_recursive(struct dentry *dentry);
void debugfs_lookup_and_remove(const char *name, struct dentry *parent);

/* Files that show a variable. The x forms print hexadecimal. The last three cannot be written. */
#define __kmemu_debugfs_variable(suffix, type) \
	debugfs_create_##suffix(const char *name, umode_t mode, struct dentry *parent, type *variable)
void __kmemu_debugfs_variable(u8, u8), __kmemu_debugfs_variable(x8, u8);
void __kmemu_debugfs_variable(u16, u16), __kmemu_debugfs_variable(x16, u16);
void __kmemu_debugfs_variable(u32, u32), __kmemu_debugfs_variable(x32, u32);
void __kmemu_debugfs_variable(u64, u64), __kmemu_debugfs_variable(x64, u64);
void __kmemu_debugfs_variable(ulong, unsigned long), __kmemu_debugfs_variable(xul, unsigned long);
void __kmemu_debugfs_variable(size_t, size_t);
void __kmemu_debugfs_variable(atomic_t, atomic_t);
void __kmemu_debugfs_variable(bool, bool);
void __kmemu_debugfs_variable(str, char *);
void __kmemu_debugfs_variable(regset32, struct debugfs_regset32);
struct dentry *__kmemu_debugfs_variable(blob, struct debugfs_blob_wrapper);

/* Files that hold one number, which two functions get and set. Either may be NULL. */
int __kmemu_simple_attr_open(struct inode *inode, struct file *file, int (*get)(void *data, u64 *value),
			     int (*set)(void *data, u64 value), const char *format, int is_signed);
ssize_t simple_attr_read(struct file *file, char __user *to, size_t count, loff_t *position);
ssize_t simple_attr_write(struct file *file, const char __user *from, size_t count, loff_t *position);
int simple_attr_release(struct inode *inode, struct file *file);

#define __kmemu_number_fops(fops, ...) \
	static int fops##_open(struct inode *inode, struct file *file) { return __kmemu_simple_attr_open(inode, file, __VA_ARGS__); } \
	static const struct file_operations fops = { \
		THIS_MODULE, NULL, simple_attr_read, simple_attr_write, .open = fops##_open, .release = simple_attr_release \
	}
#define DEFINE_DEBUGFS_ATTRIBUTE(fops, get, set, format) __kmemu_number_fops(fops, get, set, format, 0)
#define DEFINE_DEBUGFS_ATTRIBUTE_SIGNED(fops, get, set, format) __kmemu_number_fops(fops, get, set, format, 1)
#define DEFINE_SIMPLE_ATTRIBUTE DEFINE_DEBUGFS_ATTRIBUTE
#define DEFINE_SIMPLE_ATTRIBUTE_SIGNED DEFINE_DEBUGFS_ATTRIBUTE_SIGNED
