// An open file whose operations are a driver's, in C. Its struct file lies in RAM from before `open` until after `release`.
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import type { Line } from "../../../kernel/core/lock-observer.js";
import { O_ACCMODE, O_APPEND } from "../../../kernel/file/constants.js";
import type { FileOperations, FileState, PollWatcher, Position } from "../../../kernel/file/node.js";
import type { Kobject } from "../../../kernel/model/kobject.js";
import type { ModuleUse } from "../../../kernel/module/calls.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { CodeCaller, HostCall } from "../binding.js";
import { mapFile } from "../mmap/driver-area.js";
import type { Inode } from "./inodes.js";
import {
  allocateRecord,
  freeRecord,
  loadOffset,
  loadWord,
  storeOffset,
  storeWord,
  wordsOfOffset,
} from "./kernel-memory.js";
import {
  FILE,
  FMODE_LSEEK,
  FMODE_PREAD,
  FMODE_PWRITE,
  FMODE_READ,
  FMODE_STREAM,
  FMODE_WRITE,
  IOCB_APPEND,
  IOV_ITER,
  IOV_ITER_BYTES,
  KIOCB,
  KIOCB_BYTES,
  type OperationName,
  POLL_TABLE,
  POLL_TABLE_BYTES,
} from "./layout.js";

/** By the access mode of the flags. */
const ACCESS_MODES = [FMODE_READ, FMODE_WRITE, FMODE_READ | FMODE_WRITE, 0];
const OFFSET_BYTES = 8;
const OWNER_CURE = "Set .owner = THIS_MODULE in the file_operations, so that an open file keeps the module loaded.";

/** What one kernel knows of the structs that it has shown to drivers, by their addresses. */
export interface FileRecords {
  readonly files: Map<Address, DriverFile>;
  readonly pollTables: Map<Address, PollWatcher>;
  inodeCount: number;
}

/** What all the files of one node have in common. */
export interface Driver {
  readonly host: CodeHost;
  readonly code: CodeCaller;
  /** The call that made the node. */
  readonly registration: HostCall;
  readonly registeredAt: Line;
  readonly records: FileRecords;
  /** Where each function lies in the table that `f_op` points at. */
  readonly offsets: Readonly<Partial<Record<OperationName, number>>>;
  /** The module that has registered the node. */
  readonly module: ModuleUse | undefined;
  readonly kobject: Kobject | undefined;
}

export class DriverFile implements FileOperations {
  /** What the struct held when it and `state` last agreed. */
  private agreed = { flags: 0, position: 0 };
  private readonly host: CodeHost;

  constructor(
    private readonly driver: Driver,
    readonly state: FileState,
    readonly address: Address,
    private readonly inode: Inode,
    /** The modules that it keeps loaded. */
    private readonly owners: readonly ModuleUse[],
  ) {
    this.host = driver.host;
  }

  /** Gives 0, or the driver's error, after which the file is gone. */
  *open(table: Address, privateData: Address): Wait<number> {
    const { host, address, inode, state } = this;
    this.driver.records.files.set(address, this);
    for (const owner of this.owners) owner.get();
    this.driver.kobject?.get();
    storeWord(host, address + FILE.f_op, table);
    storeWord(
      host,
      address + FILE.f_mode,
      ACCESS_MODES[state.flags & O_ACCMODE] | FMODE_LSEEK | FMODE_PREAD | FMODE_PWRITE,
    );
    storeWord(host, address + FILE.private_data, privateData);
    storeWord(host, address + FILE.f_inode, inode.address);
    storeWord(host, address + FILE["f_path.dentry"], inode.dentry);
    const result = this.has("open") ? yield* this.call("open", inode.address, address) : 0;
    if (result > 0) {
      host.core.gate.reports.throw({
        kind: "bad-argument",
        summary: `${this.driver.code.nameOf(this.functionFor("open"))} returned ${result} from an open of ${state.path}`,
        cure: "Return 0, or a negative error number. Linux takes any other result for a failure, and warns.",
      });
    }
    if (result < 0) yield* this.discard();
    else this.checkModuleIsKept();
    return result;
  }

  get read(): FileOperations["read"] {
    return this.transferBy("read", "read_iter");
  }

  get write(): FileOperations["write"] {
    return this.transferBy("write", "write_iter");
  }

  get llseek(): FileOperations["llseek"] {
    return this.has("llseek") ? (offset, whence) => this.seek(offset, whence) : undefined;
  }

  get ioctl(): FileOperations["ioctl"] {
    if (!this.has("unlocked_ioctl")) return undefined;
    return (command, argument) => this.call("unlocked_ioctl", this.address, command, argument);
  }

  get poll(): FileOperations["poll"] {
    return this.has("poll") ? (events, watcher) => this.askIfReady(events, watcher) : undefined;
  }

  get mmap(): FileOperations["mmap"] {
    if (!this.has("mmap")) return undefined;
    const run = (area: Address): Wait<number> => this.call("mmap", this.address, area);
    return (request, file) =>
      mapFile(this.driver.registration, file, { file: this.address, fn: this.functionFor("mmap"), run }, request);
  }

  get fsync(): FileOperations["fsync"] {
    if (!this.has("fsync")) return undefined;
    const wholeFile = [...wordsOfOffset(0), ...wordsOfOffset(2 ** 63)];
    return (isDataOnly) => this.call("fsync", this.address, ...wholeFile, Number(isDataOnly));
  }

  get fasync(): FileOperations["fasync"] {
    return this.has("fasync") ? (fd, isOn) => this.call("fasync", fd, this.address, Number(isOn)) : undefined;
  }

  get flush(): FileOperations["flush"] {
    return this.has("flush") ? () => this.call("flush", this.address, NULL) : undefined;
  }

  /** Linux ignores what `release` returns, so that need not have been written. */
  *release(): Wait {
    const { code } = this.driver;
    if (this.has("release")) yield* this.enter("release", (fn) => code.call(fn, this.inode.address, this.address));
    yield* this.discard();
  }

  /** Any reference will do, such as one that `open` took. A file of /proc has no owner, and needs none. */
  private checkModuleIsKept(): void {
    const { module, offsets, registeredAt } = this.driver;
    if (offsets.owner === undefined || module === undefined || module.references > 0 || module.isPinned) return;
    this.host.core.gate.reports.hazard({
      rule: "file-without-owner",
      kind: "use-after-free",
      summary: `${this.state.path} is open, and nothing keeps ${module.label} from being unloaded with its operations`,
      isComplete: true,
      sites: { at: registeredAt() },
      cure: OWNER_CURE,
    });
  }

  private *discard(): Wait {
    const { kobject, module } = this.driver;
    if (kobject !== undefined) yield* this.host.modules.runAs(module, kobject.put("close"));
    this.driver.records.files.delete(this.address);
    freeRecord(this.host, this.address);
    this.inode.put();
    for (const owner of this.owners) owner.put();
  }

  private has(name: OperationName): boolean {
    return this.functionFor(name) !== NULL;
  }

  /** A driver may give an open file another table, so it is read each time. */
  private functionFor(name: OperationName): Address {
    const { host, driver } = this;
    if (driver.module?.isLoaded === false) {
      host.core.gate.reports.throw({
        kind: "use-after-free",
        summary: `${this.state.path} is still open, and its operations went with ${driver.module.label}`,
        cure: OWNER_CURE,
      });
    }
    const offset = driver.offsets[name];
    if (offset === undefined) return NULL;
    // A system call asks before it has left user mode.
    return host.scheduler.switcher.callInKernelMode(() =>
      loadWord(host, loadWord(host, this.address + FILE.f_op) + offset),
    );
  }

  private *call(name: OperationName, ...args: number[]): Wait<number> {
    return (yield* this.enter(name, (fn) => this.driver.code.callForStatus(fn, ...args))) | 0;
  }

  /** What an operation takes is its module's, whoever has called it. */
  private *enter<Result>(name: OperationName, run: (fn: Address) => Wait<Result>): Wait<Result> {
    const fn = this.functionFor(name);
    this.showState();
    const result = yield* this.host.modules.runAs(this.host.modules.at(fn), run(fn));
    this.takeState();
    return result;
  }

  /** Only what the kernel has changed is written, since another call may be in the middle of changing the rest. */
  private showState(): void {
    const { host, address, state, agreed } = this;
    if (state.flags !== agreed.flags) storeWord(host, address + FILE.f_flags, state.flags);
    if (state.position !== agreed.position) storeOffset(host, address + FILE.f_pos, state.position);
    this.agreed = { flags: state.flags, position: state.position };
  }

  private takeState(): void {
    const { host, address, state } = this;
    this.showState();
    const mode = loadWord(host, address + FILE.f_mode);
    this.agreed = { flags: loadWord(host, address + FILE.f_flags), position: loadOffset(host, address + FILE.f_pos) };
    Object.assign(state, this.agreed);
    state.canSeek = (mode & FMODE_LSEEK) !== 0;
    state.canUseOffsets = (mode & (FMODE_PREAD | FMODE_PWRITE)) !== 0;
  }

  private *seek(offset: number, whence: number): Wait<number> {
    const args = [this.address, ...wordsOfOffset(offset), whence];
    return Number(yield* this.enter("llseek", (fn) => this.driver.code.callForOffset(fn, ...args)));
  }

  private transferBy(plain: "read" | "write", iterating: "read_iter" | "write_iter"): FileOperations["read"] {
    if (this.has(plain)) return (buffer, count, position) => this.transfer(plain, buffer, count, position);
    if (this.has(iterating)) return (buffer, count, position) => this.iterate(iterating, buffer, count, position);
    return undefined;
  }

  /** A stream has no position. */
  private *transfer(name: "read" | "write", buffer: Address, count: number, position: Position): Wait<number> {
    const { host, address } = this;
    if ((loadWord(host, address + FILE.f_mode) & FMODE_STREAM) !== 0)
      return yield* this.call(name, address, buffer, count, NULL);
    return yield* this.lending(OFFSET_BYTES, `the position for a ${name}`, function* (offset) {
      storeOffset(host, offset, position.offset);
      const result = yield* this.call(name, address, buffer, count, offset);
      position.offset = loadOffset(host, offset);
      return result;
    });
  }

  private iterate(name: "read_iter" | "write_iter", buffer: Address, count: number, position: Position): Wait<number> {
    const { host } = this;
    return this.lending(KIOCB_BYTES + IOV_ITER_BYTES, `the kiocb and iov_iter for a ${name}`, function* (request) {
      const iterator = request + KIOCB_BYTES;
      storeWord(host, request + KIOCB.ki_filp, this.address);
      storeOffset(host, request + KIOCB.ki_pos, position.offset);
      storeWord(host, request + KIOCB.ki_flags, (this.state.flags & O_APPEND) === 0 ? 0 : IOCB_APPEND);
      storeWord(host, iterator + IOV_ITER.data_source, Number(name === "write_iter"));
      storeWord(host, iterator + IOV_ITER.ubuf, buffer);
      storeWord(host, iterator + IOV_ITER.count, count);
      const result = yield* this.call(name, request, iterator);
      position.offset = loadOffset(host, request + KIOCB.ki_pos);
      return result;
    });
  }

  private askIfReady(events: number, watcher: PollWatcher | null): Wait<number> {
    const { pollTables } = this.driver.records;
    return this.lending(POLL_TABLE_BYTES, "a poll_table", function* (table) {
      storeWord(this.host, table + POLL_TABLE._qproc, watcher === null ? NULL : table);
      storeWord(this.host, table + POLL_TABLE._key, events);
      if (watcher !== null) pollTables.set(table, watcher);
      try {
        return yield* this.call("poll", this.address, table);
      } finally {
        pollTables.delete(table);
      }
    });
  }

  /** Has a struct last for one operation, as one on Linux's stack does. */
  private *lending(sizeBytes: number, label: string, use: (this: this, record: Address) => Wait<number>): Wait<number> {
    const record = allocateRecord(this.host, sizeBytes, label);
    if (record === NULL) return -ENOMEM;
    const free = (): void => freeRecord(this.host, record);
    const result = yield* this.host.scheduler.current.guarding(use.call(this, record), free);
    free();
    return result;
  }
}
