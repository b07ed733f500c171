// Where the fields of <linux/fs.h>'s structs lie.

export const FILE = { f_op: 0, f_flags: 4, f_mode: 8, private_data: 12, f_pos: 16, f_inode: 24, "f_path.dentry": 32 };
export const FILE_BYTES = 48;

export const INODE = { i_mode: 0, i_rdev: 4, i_cdev: 8, i_private: 12, i_size: 16, i_ino: 24 };
export const INODE_BYTES = 40;

export const DENTRY = { d_inode: 0, "d_name.len": 4, "d_name.name": 8, d_iname: 12 };
export const DENTRY_BYTES = 76;

export const FILE_OPERATIONS = {
  owner: 0,
  llseek: 4,
  read: 8,
  write: 12,
  read_iter: 16,
  write_iter: 20,
  poll: 24,
  unlocked_ioctl: 28,
  mmap: 36,
  open: 40,
  flush: 44,
  release: 48,
  fsync: 52,
  fasync: 56,
};
export type OperationName = keyof typeof FILE_OPERATIONS;

export const CDEV = { owner: 0, ops: 4, dev: 8, count: 12, __state: 16, kobj: 20 };
export const CDEV_BYTES = 44;

export const MISC = { minor: 0, name: 4, fops: 8, parent: 20, this_device: 24, groups: 28, nodename: 32, mode: 36 };
export const MISC_BYTES = 40;

export const FASYNC_ENTRY = { fa_fd: 0, fa_next: 4, fa_file: 8 };
export const FASYNC_BYTES = 12;

export const KIOCB = { ki_filp: 0, ki_complete: 4, ki_pos: 8, ki_flags: 20 };
export const KIOCB_BYTES = 24;

export const IOV_ITER = { data_source: 0, ubuf: 4, iov_offset: 8, count: 12 };
export const IOV_ITER_BYTES = 16;

export const POLL_TABLE = { _qproc: 0, _key: 4 };
export const POLL_TABLE_BYTES = 8;

export const FMODE_READ = 0x1;
export const FMODE_WRITE = 0x2;
export const FMODE_LSEEK = 0x4;
export const FMODE_PREAD = 0x8;
export const FMODE_PWRITE = 0x10;
export const FMODE_STREAM = 0x200000;
export const IOCB_APPEND = 0x10;
export const S_IFCHR = 0o020000;
export const S_IFREG = 0o100000;

/** A struct's layout as C expressions, for the test that holds the headers to it. */
export function layoutOf(type: string, fields: Record<string, number>, sizeBytes?: number): Record<string, number> {
  const offsets = Object.entries(fields).map(([field, offset]) => [`offsetof(struct ${type}, ${field})`, offset]);
  return {
    ...Object.fromEntries(offsets),
    ...(sizeBytes === undefined ? {} : { [`sizeof(struct ${type})`]: sizeBytes }),
  };
}
