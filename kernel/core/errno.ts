/** Linux's error numbers. Calls return them negated, as in C. */
export const ENOENT = 2;
export const EIO = 5;
export const ENOMEM = 12;
export const EFAULT = 14;
export const EBUSY = 16;
export const EEXIST = 17;
export const EINVAL = 22;

/** Xinu's call succeeded. */
export const OK = 1;
/** Xinu's call failed. */
export const SYSERR = -1;
