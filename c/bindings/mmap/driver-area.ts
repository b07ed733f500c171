// A mapping of a C driver's file: its struct vm_area_struct, and the calls of its vm_operations_struct.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../../hal/units.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import { frameOfPage } from "../../../kernel/page/calls.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type AreaPlace, type AreaRights, FileArea } from "../../../kernel/vm/file-area.js";
import { isSharedRequest, type MappableFile, type MapRequest, placeMapping } from "../../../kernel/vm/mapping-calls.js";
import type { HostCall } from "../binding.js";
import { tasksOf } from "../tasks/task-table.js";
import { type Borrower, framesOf } from "./frames.js";
import {
  FAULT_FLAG_USER,
  FAULT_FLAG_WRITE,
  VM_EXEC,
  VM_FAULT,
  VM_FAULT_ERROR,
  VM_FAULT_NOPAGE,
  VM_FAULT_OOM,
  VM_FAULT_RETRY,
  VM_IO,
  VM_MAYEXEC,
  VM_MAYREAD,
  VM_MAYSHARE,
  VM_MAYWRITE,
  VM_OPERATIONS,
  VM_PFNMAP,
  VM_READ,
  VM_SHARED,
  VM_WRITE,
  VMA,
} from "./layout.js";

/** The `mmap` of an open file. */
export interface MmapOperation {
  /** The struct file. */
  readonly file: Address;
  readonly fn: Address;
  run(vma: Address): Wait<number>;
}

/** Linux asks again for as long as a handler neither maps the page nor refuses it. */
const MAX_FAULTS_FOR_ONE_ACCESS = 32;

function makeTable(): Map<Address, DriverArea> {
  return new Map();
}

export class DriverArea extends FileArea implements Borrower {
  isLive = false;
  isPinnable = false;
  readonly label: string;
  private readonly checks: (() => void)[] = [];

  constructor(
    private readonly c: HostCall,
    place: AreaPlace,
    private readonly file: MappableFile,
    readonly vma: Address,
  ) {
    super(c.host, place, rightsOf(VMA.get(c, vma, "vm_flags")));
    this.label = `a mapping of ${file.path}`;
    c.state(makeTable).set(vma, this);
    file.get();
  }

  get flags(): number {
    return VMA.get(this.c, this.vma, "vm_flags");
  }

  get pageOffset(): number {
    return VMA.get(this.c, this.vma, "vm_pgoff");
  }

  get pageCount(): number {
    return (this.end - this.start) / PAGE_SIZE;
  }

  addFlags(flags: number): void {
    VMA.set(this.c, this.vma, { vm_flags: this.flags | flags });
  }

  whenLive(check: () => void): void {
    if (this.isLive) check();
    else this.checks.push(check);
  }

  /** The driver has accepted the area, with the flags that it now has. */
  goLive(): void {
    this.isLive = true;
    this.isPinnable = (this.flags & (VM_IO | VM_PFNMAP)) === 0;
    this.setRights(rightsOf(this.flags));
    for (const check of this.checks.splice(0)) check();
  }

  *split(address: Address): Wait<number> {
    const { c, space, end, file, vma } = this;
    const refusal = (yield* this.tell("may_split", address)) | 0;
    if (refusal !== 0) return refusal;
    const upperVma = VMA.duplicate(c.host, vma);
    VMA.set(c, upperVma, { vm_start: address });
    VMA.set(c, upperVma, { vm_pgoff: this.pageOffset + (address - this.start) / PAGE_SIZE });
    VMA.set(c, vma, { vm_end: address });
    const upper = new DriverArea(c, { space, start: address, end }, file, upperVma);
    this.yieldTo(upper);
    upper.goLive();
    yield* upper.tell("open");
    return 0;
  }

  protected *close(): Wait {
    if (this.isLive) yield* this.tell("close");
    this.c.state(makeTable).delete(this.vma);
    VMA.free(this.c.host, this.vma);
    yield* this.file.put();
  }

  protected *askDriver(page: Address, isWrite: boolean): Wait<"mapped" | "bus-error" | "no-memory"> {
    const { code, host } = this.c;
    const { log, reports } = host.core.gate;
    const handler = this.operation("fault");
    const where = `${hex(page)} in ${this.label}`;
    if (handler === NULL) {
      log.print(`bus error at ${where}: its mmap put no page there, and set no fault handler`);
      return "bus-error";
    }
    for (let tries = 0; tries < MAX_FAULTS_FOR_ONE_ACCESS; tries++) {
      const result = yield* this.callHandler(handler, page, isWrite);
      if ((result & VM_FAULT_OOM) !== 0) return "no-memory";
      if ((result & VM_FAULT_ERROR) !== 0) {
        log.print(`bus error at ${where}: ${code.nameOf(handler)} refused the page`);
        return "bus-error";
      }
      if (this.has(page)) return "mapped";
    }
    code.blaming(handler, () =>
      reports.hazard({
        rule: "fault-loop",
        kind: "deadlock",
        summary: `${code.nameOf(handler)} neither maps nor refuses ${where}: on Linux the process would fault for ever`,
        cure: "Return VM_FAULT_SIGBUS where there is no page. VM_FAULT_NOPAGE says that the handler has inserted it.",
      }),
    );
    return "bus-error";
  }

  private *callHandler(handler: Address, page: Address, isWrite: boolean): Wait<number> {
    const { code, host } = this.c;
    const fault = VM_FAULT.create(host, {
      vma: this.vma,
      gfp_mask: GFP_KERNEL,
      pgoff: this.pageOffset + (page - this.start) / PAGE_SIZE,
      address: page,
      flags: FAULT_FLAG_USER | (isWrite ? FAULT_FLAG_WRITE : 0),
    });
    const free = (): void => VM_FAULT.free(host, fault);
    const result = yield* host.scheduler.current.guarding(this.callDriver(handler, fault), free);
    const given = VM_FAULT.get(this.c, fault, "page");
    const faultSerial = host.core.checker?.blocks.startingAt(fault)?.serial ?? 0;
    free();
    if ((result & (VM_FAULT_ERROR | VM_FAULT_NOPAGE | VM_FAULT_RETRY)) !== 0) return result;
    const isInserted = code.blaming(handler, () => this.takePage(code.nameOf(handler), page, given, faultSerial));
    return isInserted ? result : VM_FAULT_OOM;
  }

  /** A block whose serial is after `faultSerial` was allocated during the fault. */
  private takePage(handler: string, page: Address, given: Address, faultSerial: number): boolean {
    const { gate, pages, checker } = this.c.host.core;
    if (given === NULL) {
      const cure = "Set vmf->page, or return VM_FAULT_SIGBUS, or what vmf_insert_pfn returned.";
      gate.reports.throw({ kind: "null-dereference", summary: `${handler} succeeded, but vmf->page is NULL`, cure });
    }
    const pfn = frameOfPage(gate, pages, handler, given, "bad-argument");
    const isNew = (checker?.blocks.liveAt(pfn * PAGE_SIZE)?.serial ?? 0) > faultSerial;
    return this.insert(page, framesOf(this.c).fromHandler(handler, pfn, this, isNew));
  }

  /** What an operation takes is its module's, whoever has called it. */
  private callDriver(fn: Address, ...args: number[]): Wait<number> {
    const { code, host } = this.c;
    return host.modules.runAs(host.modules.at(fn), code.call(fn, ...args));
  }

  private operation(name: "open" | "close" | "may_split" | "fault"): Address {
    const operations = VMA.get(this.c, this.vma, "vm_ops");
    return operations === NULL ? NULL : VM_OPERATIONS.get(this.c, operations, name);
  }

  /** Gives 0 if the driver has no such operation. */
  private *tell(name: "open" | "close" | "may_split", ...args: number[]): Wait<number> {
    const fn = this.operation(name);
    return fn === NULL ? 0 : yield* this.callDriver(fn, this.vma, ...args);
  }
}

/** The area that a call was given. */
export function areaAt(c: HostCall, vma: Address): DriverArea {
  const area = c.state(makeTable).get(vma);
  if (area !== undefined) return area;
  const cure = "Pass the one that mmap or the fault handler was given, and only until vm_ops->close.";
  const summary = `${c.name}: ${hex(vma)} is not the vm_area_struct of a mapped file`;
  return c.raise(vma === NULL ? "null-dereference" : "bad-argument", summary, cure);
}

/** Maps a file into the current process with its driver's `mmap`. Gives the address, or a negative error number. */
export function* mapFile(c: HostCall, file: MappableFile, mmap: MmapOperation, request: MapRequest): Wait<number> {
  const place = yield* placeMapping(c.host, request);
  if (typeof place === "number") return place;
  const flags = flagsFor(request, file.isWritable);
  const vma = VMA.create(c.host, {
    vm_start: place.start,
    vm_end: place.end,
    vm_mm: tasksOf(c).currentMm,
    vm_page_prot: flags & (VM_READ | VM_WRITE | VM_EXEC | VM_SHARED),
    vm_flags: flags,
    vm_pgoff: request.offsetBytes / PAGE_SIZE,
    vm_file: mmap.file,
  });
  const area = new DriverArea(c, place, file, vma);
  const result = (yield* mmap.run(vma)) | 0;
  if (result === 0) {
    c.code.blaming(mmap.fn, () => area.goLive());
    return area.start;
  }
  yield* area.remove();
  if (result < 0) return result;
  const summary = `${c.code.nameOf(mmap.fn)} returned ${result}: Linux would undo the mapping, and give the process that as its address`;
  const cure = "Return 0, or a negative error number.";
  return c.code.blaming(mmap.fn, () => c.raise("bad-argument", summary, cure));
}

/** The PROT_ bits have the values of the first three VM_ bits. */
function flagsFor(request: MapRequest, isWritable: boolean): number {
  const flags = (request.prot & (VM_READ | VM_WRITE | VM_EXEC)) | VM_MAYREAD | VM_MAYEXEC;
  if (!isSharedRequest(request)) return flags | VM_MAYWRITE;
  return flags | VM_MAYSHARE | (isWritable ? VM_SHARED | VM_MAYWRITE : 0);
}

function rightsOf(flags: number): AreaRights {
  return {
    canRead: (flags & (VM_READ | VM_EXEC)) !== 0,
    canWrite: (flags & VM_WRITE) !== 0,
    isShared: (flags & VM_SHARED) !== 0,
  };
}
