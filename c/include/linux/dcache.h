/* The name of a file. */
#pragma once
#include <linux/types.h>

struct inode;
struct vfsmount;

struct qstr {
	u32 len;
	const unsigned char *name;
};

struct dentry {
	struct inode *d_inode;
	struct qstr d_name; /* the last part of the path */
	unsigned char d_iname[64];
};

struct path {
	struct vfsmount *mnt; /* NULL */
	struct dentry *dentry;
};

static inline struct inode *d_inode(const struct dentry *dentry) { return dentry->d_inode; }
