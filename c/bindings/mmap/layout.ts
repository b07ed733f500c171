// The structs and flags of <linux/mm_types.h>, and the kernel's own records of those types.
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { __GFP_MEMALLOC, __GFP_NOWARN, GFP_ATOMIC } from "../../../kernel/core/gfp.js";
import { freeRecord } from "../files/kernel-memory.js";
import { Struct } from "../struct.js";

export const VM_READ = 0x1;
export const VM_WRITE = 0x2;
export const VM_EXEC = 0x4;
export const VM_SHARED = 0x8;
export const VM_MAYREAD = 0x10;
export const VM_MAYWRITE = 0x20;
export const VM_MAYEXEC = 0x40;
export const VM_MAYSHARE = 0x80;
export const VM_PFNMAP = 0x400;
export const VM_IO = 0x4000;
export const VM_DONTEXPAND = 0x40000;
export const VM_DONTDUMP = 0x4000000;
export const VM_MIXEDMAP = 0x10000000;

export const VM_FAULT_OOM = 0x1;
export const VM_FAULT_SIGBUS = 0x2;
export const VM_FAULT_NOPAGE = 0x100;
export const VM_FAULT_RETRY = 0x400;
export const VM_FAULT_ERROR = 0x873;
export const FAULT_FLAG_WRITE = 0x1;
export const FAULT_FLAG_USER = 0x40;

/** A struct whose members are all words, and that the kernel allocates itself. */
class RecordStruct<const Member extends string> extends Struct<Member> {
  override get constants(): Record<string, number> {
    return { [`sizeof(${this.type})`]: this.end, ...super.constants };
  }

  /** Makes one that is the kernel's, from its reserves if need be. Members that are not given are 0. */
  create(host: CodeHost, values: Partial<Record<Member, number>>): Address {
    const { objects, gate } = host.core;
    const struct = objects.kmalloc(this.end, GFP_ATOMIC | __GFP_MEMALLOC | __GFP_NOWARN);
    if (struct === NULL) {
      const summary = `no memory is left for a ${this.type}`;
      gate.reports.throw({ kind: "unsupported", summary, cure: "Use a board with more RAM." });
    }
    gate.observer?.allocated("record", struct, this.end, "written", { label: `a ${this.type}`, isKernels: true });
    host.core.transfers.fill(struct, 0, this.end);
    this.set({ host }, struct, values);
    return struct;
  }

  duplicate(host: CodeHost, struct: Address): Address {
    const copy = this.create(host, {});
    host.core.transfers.copy(copy, struct, this.end);
    return copy;
  }

  free(host: CodeHost, struct: Address): void {
    freeRecord(host, struct);
  }
}

export const VMA = new RecordStruct("struct vm_area_struct", [
  "vm_start",
  "vm_end",
  "vm_mm",
  "vm_page_prot",
  "vm_flags",
  "vm_ops",
  "vm_pgoff",
  "vm_file",
  "vm_private_data",
]);

export const VM_OPERATIONS = new RecordStruct("struct vm_operations_struct", [
  "open",
  "close",
  "may_split",
  "fault",
  "mremap",
  "access",
  "name",
]);

export const VM_FAULT = new RecordStruct("struct vm_fault", ["vma", "gfp_mask", "pgoff", "address", "flags", "page"]);

/** Whether a write to an area with these flags would go to a copy. */
export function copiesOnWrite(flags: number): boolean {
  return (flags & (VM_SHARED | VM_MAYWRITE)) === VM_MAYWRITE;
}

export const LAYOUT_CONSTANTS: Readonly<Record<string, number>> = {
  ...{ VM_READ, VM_WRITE, VM_EXEC, VM_SHARED, VM_MAYREAD, VM_MAYWRITE, VM_MAYEXEC, VM_MAYSHARE },
  ...{ VM_PFNMAP, VM_IO, VM_DONTEXPAND, VM_DONTDUMP, VM_MIXEDMAP },
  ...{ VM_FAULT_OOM, VM_FAULT_SIGBUS, VM_FAULT_NOPAGE, VM_FAULT_RETRY, VM_FAULT_ERROR },
  ...{ FAULT_FLAG_WRITE, FAULT_FLAG_USER },
  ...VMA.constants,
  ...VM_OPERATIONS.constants,
  ...VM_FAULT.constants,
};
