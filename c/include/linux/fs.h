/* Open files, and the operations that a driver has for them. */
#pragma once
#include <asm/ioctls.h>
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/dcache.h>
#include <linux/fcntl.h>
#include <linux/ioctl.h>
#include <linux/kdev_t.h>
#include <linux/module.h>
#include <linux/semaphore.h>
#include <linux/signal.h>
#include <linux/slab.h>
#include <linux/stat.h>
#include <linux/uidgid.h>
#include <linux/uio.h>
#include <linux/wait.h>

struct address_space;
struct cdev;
struct file;
struct pipe_inode_info;
struct poll_table_struct;
struct seq_file;
struct vm_area_struct;

typedef unsigned int __poll_t;
typedef void *fl_owner_t;

#define S_IFMT 0170000
#define S_IFCHR 0020000
#define S_IFDIR 0040000
#define S_IFREG 0100000
#define S_ISCHR(mode) (((mode) & S_IFMT) == S_IFCHR)
#define S_ISDIR(mode) (((mode) & S_IFMT) == S_IFDIR)
#define S_ISREG(mode) (((mode) & S_IFMT) == S_IFREG)

struct inode {
	umode_t i_mode;
	dev_t i_rdev;
	struct cdev *i_cdev;
	void *i_private;
	loff_t i_size;
	unsigned long i_ino;
	kuid_t i_uid;
	kgid_t i_gid;
	struct address_space *i_mapping; /* NULL */
};

static inline unsigned int imajor(const struct inode *inode) { return MAJOR(inode->i_rdev); }
static inline unsigned int iminor(const struct inode *inode) { return MINOR(inode->i_rdev); }
static inline loff_t i_size_read(const struct inode *inode) { return inode->i_size; }
static inline void i_size_write(struct inode *inode, loff_t size) { inode->i_size = size; }

#define FMODE_READ 0x1U
#define FMODE_WRITE 0x2U
#define FMODE_LSEEK 0x4U
#define FMODE_PREAD 0x8U
#define FMODE_PWRITE 0x10U
#define FMODE_EXEC 0x20U
#define FMODE_STREAM 0x200000U
#define FMODE_NOWAIT 0x8000000U

struct file {
	const struct file_operations *f_op;
	unsigned int f_flags;
	fmode_t f_mode;
	void *private_data;
	loff_t f_pos;
	struct inode *f_inode;
	struct path f_path;
	struct address_space *f_mapping; /* NULL */
	u64 f_version;
};

static inline struct inode *file_inode(const struct file *file) { return file->f_inode; }
static inline struct dentry *file_dentry(const struct file *file) { return file->f_path.dentry; }

#define IOCB_NOWAIT 0x8
#define IOCB_APPEND 0x10

/* Every request is synchronous, so ki_complete is NULL. */
struct kiocb {
	struct file *ki_filp;
	void (*ki_complete)(struct kiocb *request, long result, ...);
	loff_t ki_pos;
	void *private;
	int ki_flags;
};

static inline bool is_sync_kiocb(struct kiocb *request) { return !request->ki_complete; }

struct file_operations {
	struct module *owner;
	loff_t (*llseek)(struct file *file, loff_t offset, int whence);
	ssize_t (*read)(struct file *file, char __user *to, size_t count, loff_t *position);
	ssize_t (*write)(struct file *file, const char __user *from, size_t count, loff_t *position);
	ssize_t (*read_iter)(struct kiocb *request, struct iov_iter *to);
	ssize_t (*write_iter)(struct kiocb *request, struct iov_iter *from);
	__poll_t (*poll)(struct file *file, struct poll_table_struct *table);
	long (*unlocked_ioctl)(struct file *file, unsigned int command, unsigned long argument);
	long (*compat_ioctl)(struct file *file, unsigned int command, unsigned long argument); /* for 64-bit kernels only */
	int (*mmap)(struct file *file, struct vm_area_struct *area);
	int (*open)(struct inode *inode, struct file *file);
	int (*flush)(struct file *file, fl_owner_t owner);
	int (*release)(struct inode *inode, struct file *file);
	int (*fsync)(struct file *file, loff_t start, loff_t end, int is_data_only);
	int (*fasync)(int fd, struct file *file, int is_on);

	/* No system call here leads to these. */
	ssize_t (*splice_read)(struct file *, loff_t *, struct pipe_inode_info *, size_t, unsigned int);
	ssize_t (*splice_write)(struct pipe_inode_info *, struct file *, loff_t *, size_t, unsigned int);
	long (*fallocate)(struct file *file, int mode, loff_t offset, loff_t length);
	void (*show_fdinfo)(struct seq_file *to, struct file *file);
};

/* As on any 32-bit kernel. */
#define compat_ptr_ioctl NULL

#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2
#define SEEK_DATA 3
#define SEEK_HOLE 4
#define no_llseek NULL
loff_t default_llseek(struct file *file, loff_t offset, int whence);
loff_t generic_file_llseek(struct file *file, loff_t offset, int whence);
loff_t generic_file_llseek_size(struct file *file, loff_t offset, int whence, loff_t max, loff_t end);
loff_t fixed_size_llseek(struct file *file, loff_t offset, int whence, loff_t size);
loff_t no_seek_end_llseek(struct file *file, loff_t offset, int whence);
loff_t no_seek_end_llseek_size(struct file *file, loff_t offset, int whence, loff_t max);
loff_t noop_llseek(struct file *file, loff_t offset, int whence);
loff_t vfs_setpos(struct file *file, loff_t offset, loff_t max);

int nonseekable_open(struct inode *inode, struct file *file);
/* As nonseekable_open, and read and write get NULL for a position. */
int stream_open(struct inode *inode, struct file *file);
int simple_open(struct inode *inode, struct file *file);
static inline int generic_file_open(struct inode *inode, struct file *file) { return 0; }
static inline int noop_fsync(struct file *file, loff_t start, loff_t end, int is_data_only) { return 0; }
char *file_path(struct file *file, char *buffer, int size);

/* These work on the page cache, which a device does not have. */
ssize_t generic_file_read_iter(struct kiocb *request, struct iov_iter *to);
ssize_t generic_file_write_iter(struct kiocb *request, struct iov_iter *from);

int alloc_chrdev_region(dev_t *first, unsigned int first_minor, unsigned int count, const char *name);
int register_chrdev_region(dev_t first, unsigned int count, const char *name);
void unregister_chrdev_region(dev_t first, unsigned int count);
/* Takes minors 0 to 255. With a major of 0 it chooses one, and returns that. */
int register_chrdev(unsigned int major, const char *name, const struct file_operations *operations);
void unregister_chrdev(unsigned int major, const char *name);
int __register_chrdev(unsigned int major, unsigned int first_minor, unsigned int count, const char *name,
		      const struct file_operations *operations);
void __unregister_chrdev(unsigned int major, unsigned int first_minor, unsigned int count, const char *name);

/* An entry in a driver's list of the files that want SIGIO. */
struct fasync_struct {
	int fa_fd;
	struct fasync_struct *fa_next;
	struct file *fa_file;
};

int fasync_helper(int fd, struct file *file, int is_on, struct fasync_struct **list);
void kill_fasync(struct fasync_struct **list, int signal, int band);
