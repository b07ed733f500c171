// <errno.h>, and the words for its values.
import { EINVAL, ENOMEM, ERANGE } from "../../../kernel/core/errno.js";

const ERRORS: readonly (readonly [name: string, value: number, text: string])[] = [
  ["EPERM", 1, "Operation not permitted"],
  ["ENOENT", 2, "No such file or directory"],
  ["EINTR", 4, "Interrupted system call"],
  ["EIO", 5, "Input/output error"],
  ["EBADF", 9, "Bad file descriptor"],
  ["EAGAIN", 11, "Resource temporarily unavailable"],
  ["ENOMEM", ENOMEM, "Cannot allocate memory"],
  ["EACCES", 13, "Permission denied"],
  ["EFAULT", 14, "Bad address"],
  ["EBUSY", 16, "Device or resource busy"],
  ["EEXIST", 17, "File exists"],
  ["ENODEV", 19, "No such device"],
  ["EINVAL", EINVAL, "Invalid argument"],
  ["ENOTTY", 25, "Inappropriate ioctl for device"],
  ["ENOSPC", 28, "No space left on device"],
  ["EDOM", 33, "Numerical argument out of domain"],
  ["ERANGE", ERANGE, "Numerical result out of range"],
  ["ENOSYS", 38, "Function not implemented"],
  ["EOVERFLOW", 75, "Value too large for defined data type"],
  ["EILSEQ", 84, "Invalid or incomplete multibyte or wide character"],
  ["ETIMEDOUT", 110, "Connection timed out"],
];

export const ERROR_CONSTANTS = Object.fromEntries(ERRORS.map(([name, value]) => [name, value]));

export function errorText(error: number): string {
  if (error === 0) return "Success";
  return ERRORS.find(([, value]) => value === error)?.[2] ?? `Unknown error ${error}`;
}
