import { ENOENT, ENOMEM } from "../core/errno.js";
import type { Wait } from "../task/process.js";
import type { PagedSpace } from "../vm/paged-space.js";
import { O_RDWR } from "./constants.js";
import { inSpace, type UserFile, type UserFileParts, userFile } from "./user-file.js";
import type { UserMapping } from "./user-mapping.js";

/** Using a driver as a process would. */
export interface FileCalls {
  /**
   * Opens a file that a module in C has made, under /dev, /proc or /sys. `flags` default to `O_RDWR`. Gives the file, or a
   * negative error number. One that is still open at shutdown is closed then.
   */
  open(path: string, flags?: number): Wait<UserFile | number>;
}

/** The files that scripts have open. */
export class ScriptFiles {
  private readonly files = new Set<UserFile>();
  private readonly mappings = new Set<UserMapping>();

  constructor(
    private readonly parts: UserFileParts,
    private readonly createSpace: (name: string) => PagedSpace | null,
  ) {}

  *open(path: string, flags: number): Wait<UserFile | number> {
    const { gate, scheduler, table } = this.parts;
    const space = this.createSpace(path);
    if (space === null) return -ENOMEM;
    // From now on it lasts only while something uses it.
    space.hadProcess = true;
    const opened = yield* inSpace(scheduler, space, this.openIn(space, path, flags));
    if (opened === -ENOENT && table.nodeAt(path) === undefined) gate.log.print(`open: ${table.describeMissing(path)}`);
    return opened;
  }

  /** As at the end of a process. */
  closeAll(): void {
    for (const mapping of this.mappings) this.parts.scheduler.run(mapping.munmap());
    for (const file of this.files) this.parts.scheduler.run(file.close());
  }

  private *openIn(space: PagedSpace, path: string, flags: number): Wait<UserFile | number> {
    const opened = yield* this.parts.table.open(path, flags);
    if (typeof opened === "number") return opened;
    space.users++;
    const file = userFile(this.parts, opened, space, this.mappings, () => this.files.delete(file));
    this.files.add(file);
    return file;
  }
}

export function fileCalls(
  { gate, scheduler }: Pick<UserFileParts, "gate" | "scheduler">,
  files: () => ScriptFiles,
): FileCalls {
  return {
    open(path, flags = O_RDWR) {
      gate.enter();
      gate.requireText("open", "path", path);
      gate.requireCount("open", "flags", flags);
      return scheduler.waitingCall("open", files().open(path, flags));
    },
  };
}
