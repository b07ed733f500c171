import { EINVAL } from "../core/errno.js";
import { SEEK_CUR, SEEK_END, SEEK_SET } from "../file/constants.js";

/** Where a seek leads, or `-EINVAL`. A file with no `end` cannot be sought from there. */
export function seekTarget(position: number, offset: number, whence: number, end?: number): number {
  const base = { [SEEK_SET]: 0, [SEEK_CUR]: position, [SEEK_END]: end }[whence];
  return base === undefined || base + offset < 0 ? -EINVAL : base + offset;
}
