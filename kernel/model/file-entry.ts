// A file in /sys or /proc. It may be removed while it is open: its driver is then called no more, and the
// removal waits for the calls that are inside it.

import type { Address } from "../../hal/units.js";
import { EINVAL, EIO, ENODEV, ENOENT, ENOTTY } from "../core/errno.js";
import type { Resource } from "../core/observer.js";
import { POLLERR, POLLHUP, POLLPRI } from "../file/constants.js";
import { ALWAYS_READY, type FileNode, type FileOperations, type FileState } from "../file/node.js";
import type { Mount } from "../file/table.js";
import type { Wait } from "../task/process.js";
import { CallCount } from "./call-count.js";
import { Directory, type Removable } from "./directory.js";
import type { ModelParts } from "./parts.js";

const GUARDED = ["read", "write", "llseek", "ioctl", "poll", "mmap"] as const;
type Guarded = (typeof GUARDED)[number];
type Operation = (...args: unknown[]) => Wait<number>;

/** What each call on an open file gives once the file has been removed. One that is left out never reaches a driver. */
const AFTER_REMOVAL: Record<"sysfs" | "proc" | "debugfs", Partial<Record<Guarded, number>>> = {
  sysfs: { read: -ENODEV, write: -ENODEV, poll: ALWAYS_READY | POLLERR | POLLPRI },
  proc: { read: -EIO, write: -EIO, llseek: -EINVAL, ioctl: -ENOTTY, poll: ALWAYS_READY, mmap: -EIO },
  debugfs: { read: -EIO, write: -EIO, llseek: -EIO, ioctl: -EIO, poll: POLLHUP, mmap: -EIO },
};

export class FileEntry implements Removable, FileNode {
  private isRemoved = false;
  private readonly opened = new Set<FileOperations>();
  private readonly calls: CallCount;
  /** Counted apart, since only /proc waits for these. */
  private readonly releases: CallCount;

  constructor(
    parts: ModelParts,
    readonly node: FileNode,
    private readonly fileSystem: keyof typeof AFTER_REMOVAL,
    private readonly whenRemoved: () => void = () => {},
  ) {
    this.calls = new CallCount(parts);
    this.releases = new CallCount(parts);
  }

  get mode(): number {
    return this.node.mode;
  }

  *open(state: FileState): Wait<FileOperations | number> {
    if (this.isRemoved) return -ENOENT;
    const operations = yield* this.calls.during(this.node.open(state));
    if (typeof operations === "number") return operations;
    this.opened.add(operations);
    return this.guard(operations);
  }

  removed(): void {
    this.isRemoved = true;
    this.whenRemoved();
  }

  /** If it has been removed, waits until no call is inside it. */
  *drain(path: string): Wait {
    if (this.isRemoved) yield* this.calls.waitForNone(path);
  }

  /** Releases each open file now, and not at its close, as /proc does so that a module can go. */
  *releaseAll(path: string): Wait {
    for (const operations of this.opened) yield* this.release(operations);
    yield* this.releases.waitForNone(path);
  }

  private *release(operations: FileOperations): Wait {
    if (this.opened.delete(operations) && operations.release) yield* this.releases.during(operations.release());
  }

  /** Undefined if the call is to go ahead. */
  private refusalOf(name: Guarded): number | undefined {
    return this.isRemoved ? AFTER_REMOVAL[this.fileSystem][name] : undefined;
  }

  private *enter(name: Guarded, call: () => Wait<number>): Wait<number> {
    return this.refusalOf(name) ?? (yield* this.calls.during(call()));
  }

  private guard(operations: FileOperations): FileOperations {
    const guarded: FileOperations = { address: operations.address, release: () => this.release(operations) };
    for (const name of GUARDED) {
      const operation = (): Operation | undefined => operations[name]?.bind(operations) as Operation | undefined;
      const call: Operation = (...args) => this.enter(name, () => (operation() as Operation)(...args));
      // The table of a file that has been removed may have gone with its module.
      const isOffered = (): boolean => this.refusalOf(name) !== undefined || operation() !== undefined;
      Object.defineProperty(guarded, name, { get: () => (isOffered() ? call : undefined) });
    }
    return guarded;
  }
}

/** One that the kernel makes for every device. It is no module's, so it is not listed. */
export class StandardFile extends FileEntry {}

/** Each file beneath a directory, with its path. Links are not followed. */
export function filesUnder(directory: Directory): [string, FileEntry][] {
  return [...directory.entries].flatMap(([name, entry]): [string, FileEntry][] => {
    if (entry instanceof Directory) return filesUnder(entry);
    return entry instanceof FileEntry ? [[`${directory.path}/${name}`, entry]] : [];
  });
}

/** Runs `remove`, and waits for the calls inside each file that it has taken from beneath a directory. */
export function* removeAndDrain(directory: Directory, remove: () => void): Wait {
  const files = filesUnder(directory);
  remove();
  for (const [path, file] of files) yield* file.drain(path);
}

/** Shows a tree to the kernel's table of files. */
export function mountOf(root: Directory): Mount {
  return {
    paths: () => filesUnder(root).flatMap(([path, file]) => (file instanceof StandardFile ? [] : [path])),
    find(path) {
      const entry = path.startsWith(`${root.path}/`) ? root.find(path.slice(root.path.length)) : undefined;
      return entry instanceof FileEntry ? entry : undefined;
    },
  };
}

/**
 * Makes a new name a leak of the running module's, unless it lies in a directory of that module's, which is then the
 * leak. Returns what ends that.
 */
export function holdName(parts: ModelParts, directory: Directory, resource: Resource): () => void {
  const { observer } = parts.gate;
  if (directory.maker !== null && directory.maker === parts.context.module) return () => {};
  observer?.acquired(resource);
  return () => observer?.released(resource);
}

/** Refuses a free of the memory that a file relies on. Returns what ends that. */
export function relyOn(parts: ModelParts, address: Address, what: string, path: string, remover: string): () => void {
  const line = parts.gate.observer?.locks.here() ?? null;
  return parts.occupy(address, {
    role: "object",
    label: `holds the ${what} of ${path}, which can still be opened`,
    cure: `Call ${remover} before the memory is freed.`,
    inUseSince: () => line,
  });
}
