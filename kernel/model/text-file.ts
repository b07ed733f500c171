// A file that holds one short text, as a sysfs attribute does. A read from its start has the text made afresh, in a
// zeroed page; a write hands over all its bytes at once, with a zero after them.
import { type Address, NULL, PAGE_SIZE } from "../../hal/units.js";
import { EACCES, EFAULT, ENOMEM } from "../core/errno.js";
import { O_ACCMODE, O_RDONLY, O_WRONLY, POLLERR, POLLPRI } from "../file/constants.js";
import {
  ALWAYS_READY,
  type FileNode,
  type FileOperations,
  type FileState,
  type PollWatcher,
  type Position,
} from "../file/node.js";
import { atOnce, type Wait } from "../task/process.js";
import { CallLock } from "./call-lock.js";
import type { ModelParts } from "./parts.js";
import { seekTarget } from "./seek.js";

const READ_BITS = 0o444;
const WRITE_BITS = 0o222;

export interface TextSource {
  /** Gives the text's length, or a negative error number. */
  show?(page: Address): Wait<number>;
  store?(text: Address, count: number): Wait<number>;
  /** Runs `work` so that its reports name the function that made the text. */
  blame?<T>(work: () => T): T;
}

/** Whether permission bits allow what `open` asks for. In sysfs they bind root too. */
export function permits(mode: number, flags: number): boolean {
  const access = flags & O_ACCMODE;
  return (access === O_WRONLY || (mode & READ_BITS) !== 0) && (access === O_RDONLY || (mode & WRITE_BITS) !== 0);
}

export class TextNode implements FileNode {
  /** How often its driver has said that the text has changed. */
  changes = 0;
  readonly watchers = new Set<PollWatcher>();

  constructor(
    readonly parts: ModelParts,
    readonly mode: number,
    readonly source: TextSource,
    /** Whether `open` refuses what the mode does not allow. */
    private readonly isStrict: boolean,
  ) {}

  open(state: FileState): Wait<FileOperations | number> {
    return atOnce(this.isStrict && !permits(this.mode, state.flags) ? -EACCES : new TextFile(this, state));
  }

  notify(): void {
    this.changes++;
    for (const watcher of [...this.watchers]) watcher.wake();
  }
}

export class TextFile implements FileOperations {
  private page: Address = NULL;
  /** Negative while the page holds no text. */
  private length = -1;
  /** Until the first read, it counts as changed. */
  private changesSeen = -1;
  private readonly lock: CallLock;

  constructor(
    private readonly node: TextNode,
    private readonly state: FileState,
  ) {
    this.lock = new CallLock(node.parts, state.path);
  }

  read(buffer: Address, count: number, position: Position): Wait<number> {
    return this.lock.during(this.readText(buffer, count, position));
  }

  write(buffer: Address, count: number, position: Position): Wait<number> {
    return this.lock.during(this.writeText(buffer, count, position));
  }

  llseek(offset: number, whence: number): Wait<number> {
    const target = seekTarget(this.state.position, offset, whence, PAGE_SIZE);
    if (target >= 0) this.state.position = target;
    return atOnce(target);
  }

  poll(_events: number, watcher: PollWatcher | null): Wait<number> {
    const { watchers, changes } = this.node;
    if (watcher !== null) {
      watchers.add(watcher);
      watcher.undos.push(() => watchers.delete(watcher));
    }
    return atOnce(changes === this.changesSeen ? ALWAYS_READY : ALWAYS_READY | POLLERR | POLLPRI);
  }

  release(): Wait<number> {
    if (this.page !== NULL) this.node.parts.free(this.page);
    return atOnce(0);
  }

  private *readText(buffer: Address, count: number, position: Position): Wait<number> {
    const { parts, source } = this.node;
    if (count === 0) return 0;
    if (position.offset === 0 || this.length < 0) this.length = yield* this.show();
    if (this.length < 0) return this.length;
    const wanted = Math.min(count, this.length - position.offset);
    if (wanted <= 0) return 0;
    const copied = wanted - this.blaming(source, () => parts.copyToUser(buffer, this.page + position.offset, wanted));
    position.offset += copied;
    return copied === 0 ? -EFAULT : copied;
  }

  private *writeText(buffer: Address, count: number, position: Position): Wait<number> {
    const { parts, source } = this.node;
    if (source.store === undefined) return -EACCES;
    const result = yield* withUserBytes(parts, this.state.path, buffer, Math.min(count, PAGE_SIZE), source.store);
    if (result > 0) position.offset += result;
    return result;
  }

  private *show(): Wait<number> {
    const { parts, source, changes } = this.node;
    const { path } = this.state;
    if (source.show === undefined) return -EACCES;
    if (this.page === NULL) this.page = parts.allocate(PAGE_SIZE, `the page for a read of ${path}`, "written");
    if (this.page === NULL) return -ENOMEM;
    parts.transfers.fill(this.page, 0, PAGE_SIZE);
    this.changesSeen = changes;
    const length = yield* source.show(this.page);
    if (length < PAGE_SIZE) return length;
    this.blaming(source, () =>
      parts.gate.reports.hazard({
        rule: "show-too-long",
        kind: "out-of-bounds",
        summary: `the show function of ${path} returned ${length}, which Linux complains of and cuts to ${PAGE_SIZE - 1}`,
        cure: "Return what was written, as sysfs_emit does. snprintf returns what it wanted to write.",
      }),
    );
    return PAGE_SIZE - 1;
  }

  private blaming<T>(source: TextSource, work: () => T): T {
    return source.blame === undefined ? work() : source.blame(work);
  }
}

/** Gives `use` a copy of a process's bytes, with a zero after them. */
export function* withUserBytes(
  parts: ModelParts,
  path: string,
  buffer: Address,
  count: number,
  use: (copy: Address, count: number) => Wait<number>,
): Wait<number> {
  if (count === 0) return 0;
  const copy = parts.allocate(count + 1, `the bytes of a write to ${path}`, "written");
  if (copy === NULL) return -ENOMEM;
  const result = parts.copyFromUser(copy, buffer, count) === 0 ? yield* use(copy, count) : -EFAULT;
  parts.free(copy);
  return result;
}
