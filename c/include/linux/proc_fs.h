/* A module's own files and directories under /proc. */
#pragma once
#include <linux/fs.h>
#include <linux/seq_file.h>

struct proc_dir_entry;

struct proc_ops {
	unsigned int proc_flags;
	int (*proc_open)(struct inode *inode, struct file *file);
	ssize_t (*proc_read)(struct file *file, char __user *to, size_t count, loff_t *position);
	ssize_t (*proc_read_iter)(struct kiocb *request, struct iov_iter *to);
	ssize_t (*proc_write)(struct file *file, const char __user *from, size_t count, loff_t *position);
	loff_t (*proc_lseek)(struct file *file, loff_t offset, int whence);
	int (*proc_release)(struct inode *inode, struct file *file);
	__poll_t (*proc_poll)(struct file *file, struct poll_table_struct *table);
	long (*proc_ioctl)(struct file *file, unsigned int command, unsigned long argument);
	int (*proc_mmap)(struct file *file, struct vm_area_struct *area);
};

struct proc_dir_entry *proc_mkdir(const char *name, struct proc_dir_entry *parent);
#define proc_mkdir_mode(name, mode, parent) ((void)(mode), proc_mkdir(name, parent))

/* The operations are a struct proc_ops, or a struct file_operations as in older kernels. */
struct proc_dir_entry *__kmemu_proc_create(const char *name, umode_t mode, struct proc_dir_entry *parent,
					   const void *operations, void *data, int is_old);
#define proc_create_data(name, mode, parent, operations, data) \
	__kmemu_proc_create(name, mode, parent, operations, data, \
			    _Generic(operations, struct file_operations *: 1, const struct file_operations *: 1, default: 0))
#define proc_create(name, mode, parent, operations) proc_create_data(name, mode, parent, operations, NULL)

/* Files whose operations are seq_file's. */
int __kmemu_proc_open(struct inode *inode, struct file *file);
struct proc_dir_entry *__kmemu_proc_create_single(const char *name, umode_t mode, struct proc_dir_entry *parent,
						  const struct proc_ops *operations,
						  int (*show)(struct seq_file *seq, void *item), void *data);
struct proc_dir_entry *__kmemu_proc_create_seq(const char *name, umode_t mode, struct proc_dir_entry *parent,
					       const struct proc_ops *operations, const struct seq_operations *sequence,
					       unsigned int state_size, void *data);
#define __kmemu_seq_proc_ops(opener, closer) \
	{ .proc_open = opener, .proc_read = seq_read, .proc_lseek = seq_lseek, .proc_release = closer }
#define __kmemu_proc_ops_for(closer) \
	({ static const struct proc_ops __seq_ops = __kmemu_seq_proc_ops(__kmemu_proc_open, closer); &__seq_ops; })

#define proc_create_single_data(name, mode, parent, show, data) \
	__kmemu_proc_create_single(name, mode, parent, __kmemu_proc_ops_for(single_release), show, data)
#define proc_create_single(name, mode, parent, show) proc_create_single_data(name, mode, parent, show, NULL)
#define proc_create_seq_private(name, mode, parent, sequence, state_size, data) \
	__kmemu_proc_create_seq(name, mode, parent, \
				(state_size) ? __kmemu_proc_ops_for(seq_release_private) : __kmemu_proc_ops_for(seq_release), \
				sequence, state_size, data)
#define proc_create_seq_data(name, mode, parent, sequence, data) proc_create_seq_private(name, mode, parent, sequence, 0, data)
#define proc_create_seq(name, mode, parent, sequence) proc_create_seq_private(name, mode, parent, sequence, 0, NULL)

static inline void *pde_data(const struct inode *inode) { return inode->i_private; }
#define PDE_DATA pde_data

/* Nothing here can ask for a file's size or owner, so these only check the entry. */
void __kmemu_proc_check(struct proc_dir_entry *entry);
#define proc_set_size(entry, size) ((void)(size), __kmemu_proc_check(entry))
#define proc_set_user(entry, uid, gid) ((void)(uid), (void)(gid), __kmemu_proc_check(entry))

void proc_remove(struct proc_dir_entry *entry);
void remove_proc_entry(const char *name, struct proc_dir_entry *parent);
int remove_proc_subtree(const char *name, struct proc_dir_entry *parent);
