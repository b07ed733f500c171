import type { UserFile } from "../../../kernel/index.js";
import type { CallViews } from "./view.js";

const NO_MEMORY_MOVED = "The driver took no memory, and gave none back.";

/** The calls of a file from `open`. */
export const FILE_CALLS: CallViews<UserFile> = {
  read: { args: ["plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  write: { args: ["plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  ioctl: { args: ["bits", "plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  llseek: { args: ["plain", "plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  poll: { args: ["plain", "plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  mmap: { args: ["plain"], result: "plain", ifQuiet: NO_MEMORY_MOVED },
  close: { args: [], result: "plain" },
};
