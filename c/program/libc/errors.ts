// <errno.h>, and the words for its values.
import { EINVAL, ENOMEM, ERANGE } from "../../../kernel/core/errno.js";

export const EMFILE = 24;

const ERRORS: readonly (readonly [name: string, value: number, text: string])[] = [
  ["EPERM", 1, "Operation not permitted"],
  ["ENOENT", 2, "No such file or directory"],
  ["ESRCH", 3, "No such process"],
  ["EINTR", 4, "Interrupted system call"],
  ["EIO", 5, "Input/output error"],
  ["ENXIO", 6, "No such device or address"],
  ["E2BIG", 7, "Argument list too long"],
  ["EBADF", 9, "Bad file descriptor"],
  ["EAGAIN", 11, "Resource temporarily unavailable"],
  ["ENOMEM", ENOMEM, "Cannot allocate memory"],
  ["EACCES", 13, "Permission denied"],
  ["EFAULT", 14, "Bad address"],
  ["EBUSY", 16, "Device or resource busy"],
  ["EEXIST", 17, "File exists"],
  ["ENODEV", 19, "No such device"],
  ["ENOTDIR", 20, "Not a directory"],
  ["EISDIR", 21, "Is a directory"],
  ["EINVAL", EINVAL, "Invalid argument"],
  ["EMFILE", EMFILE, "Too many open files"],
  ["ENOTTY", 25, "Inappropriate ioctl for device"],
  ["EFBIG", 27, "File too large"],
  ["ENOSPC", 28, "No space left on device"],
  ["ESPIPE", 29, "Illegal seek"],
  ["EROFS", 30, "Read-only file system"],
  ["EPIPE", 32, "Broken pipe"],
  ["EDOM", 33, "Numerical argument out of domain"],
  ["ERANGE", ERANGE, "Numerical result out of range"],
  ["EDEADLK", 35, "Resource deadlock avoided"],
  ["ENAMETOOLONG", 36, "File name too long"],
  ["ENOSYS", 38, "Function not implemented"],
  ["ENOMSG", 42, "No message of desired type"],
  ["ENODATA", 61, "No data available"],
  ["ETIME", 62, "Timer expired"],
  ["EPROTO", 71, "Protocol error"],
  ["EBADMSG", 74, "Bad message"],
  ["EOVERFLOW", 75, "Value too large for defined data type"],
  ["EILSEQ", 84, "Invalid or incomplete multibyte or wide character"],
  ["EMSGSIZE", 90, "Message too long"],
  ["EOPNOTSUPP", 95, "Operation not supported"],
  ["ENOBUFS", 105, "No buffer space available"],
  ["ETIMEDOUT", 110, "Connection timed out"],
  ["EALREADY", 114, "Operation already in progress"],
  ["EINPROGRESS", 115, "Operation now in progress"],
  ["EREMOTEIO", 121, "Remote I/O error"],
  ["ECANCELED", 125, "Operation canceled"],
];

export const ERROR_CONSTANTS = Object.fromEntries(ERRORS.map(([name, value]) => [name, value]));

export function errorText(error: number): string {
  if (error === 0) return "Success";
  return ERRORS.find(([, value]) => value === error)?.[2] ?? `Unknown error ${error}`;
}

/** As in `EINVAL`. */
export function errorName(error: number): string {
  return ERRORS.find(([, value]) => value === error)?.[0] ?? `error ${error}`;
}
