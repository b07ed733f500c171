// The numbers of Linux's system calls on files.

/** Opens a file for reading only. */
export const O_RDONLY = 0;
/** Opens a file for writing only. */
export const O_WRONLY = 1;
/** Opens a file for reading and writing. */
export const O_RDWR = 2;
export const O_ACCMODE = 3;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_NOCTTY = 0o400;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
/** Asks the driver to give `-EAGAIN` where it would wait. */
export const O_NONBLOCK = 0o4000;
export const FASYNC = 0o20000;
export const O_CLOEXEC = 0o2000000;

/** Seeks from the start of the file. */
export const SEEK_SET = 0;
/** Seeks from the present position. */
export const SEEK_CUR = 1;
/** Seeks from the end of the file. */
export const SEEK_END = 2;
export const SEEK_DATA = 3;
export const SEEK_HOLE = 4;

/** There is something to read. */
export const POLLIN = 0x1;
export const POLLPRI = 0x2;
/** There is room to write. */
export const POLLOUT = 0x4;
export const POLLERR = 0x8;
export const POLLHUP = 0x10;
export const POLLNVAL = 0x20;
export const POLLRDNORM = 0x40;
export const POLLWRNORM = 0x100;

/** The commands of `ioctl` that the kernel answers for every file. */
export const FIONBIO = 0x5421;
export const FIOASYNC = 0x5452;

export const ESPIPE = 29;
export const ENAMETOOLONG = 36;
export const ERESTARTNOINTR = 513;
export const ERESTARTNOHAND = 514;
export const ENOIOCTLCMD = 515;
export const ERESTART_RESTARTBLOCK = 516;

/** A device's number has its major above this many bits of minor. */
export const MINORBITS = 20;
