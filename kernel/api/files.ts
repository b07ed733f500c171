export {
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
  O_WRONLY,
  POLLIN,
  POLLOUT,
  SEEK_CUR,
  SEEK_END,
  SEEK_SET,
} from "../file/constants.js";
export type { UserFile } from "../file/user-file.js";
export type { MmapOptions, UserMapping } from "../file/user-mapping.js";
