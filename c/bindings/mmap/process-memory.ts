// A driver's view of a process's regions: finding one, adding one and removing one.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENODEV, ENOMEM } from "../../../kernel/core/errno.js";
import { openFileOf } from "../../../kernel/file/open-file.js";
import { atOnce, type Wait } from "../../../kernel/task/process.js";
import { type MapRequest, mapAnonymous, unmapRange } from "../../../kernel/vm/mapping-calls.js";
import { PagedSpace, type UserRegion } from "../../../kernel/vm/paged-space.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fileAt } from "../files/nodes.js";
import { tasksOf } from "../tasks/task-table.js";
import { DriverArea } from "./driver-area.js";
import { VM_MAYREAD, VM_MAYWRITE, VM_READ, VM_WRITE, VMA } from "./layout.js";

/** A region that maps no file gets its struct when a driver first asks for it. */
function makeTable(): Map<UserRegion, Address> {
  return new Map();
}

function describe(c: HostCall, mm: Address, region: UserRegion): Address {
  const table = c.state(makeTable);
  const known = table.get(region);
  if (known !== undefined) return known;
  const rights = (region.isInaccessible ? 0 : VM_READ) | (region.writable ? VM_WRITE : 0);
  const vma = VMA.create(c.host, {
    vm_start: region.start,
    vm_end: region.end,
    vm_mm: mm,
    vm_page_prot: rights,
    vm_flags: rights | VM_MAYREAD | VM_MAYWRITE,
  });
  table.set(region, vma);
  const { vacate } = region;
  region.vacate = () => {
    vacate?.();
    table.delete(region);
    VMA.free(c.host, vma);
  };
  return vma;
}

/** The first region that ends after `address`. */
function findArea(c: HostCall, mm: Address, address: Address): Address {
  c.host.core.gate.enter();
  if (mm === NULL) {
    const cure = "Only a user process has one: not a kernel thread, a work item or a module's init.";
    c.raise("null-dereference", `${c.name}: the mm is NULL, for ${hex(address)}`, cure);
  }
  const { space } = tasksOf(c).ownerOfMm(c, mm).process;
  const region = space instanceof PagedSpace ? space.regions.find(({ end }) => end > address) : undefined;
  if (region === undefined) return NULL;
  return region instanceof DriverArea ? region.vma : describe(c, mm, region);
}

function* map(c: HostCall, file: Address, request: MapRequest): Wait<number> {
  c.host.core.gate.enterReclaiming(c.name);
  if (c.host.core.gate.injectsFault(c.name)) return -ENOMEM;
  if (file === NULL) return yield* mapAnonymous(c.host, request);
  return yield* openFileOf(fileAt(c, file))?.mmap(request) ?? atOnce(-ENODEV);
}

export const PROCESS_MEMORY_BINDINGS: BindingTable = {
  find_vma: bind("block", ["ptr", "uint"], findArea),
  vm_mmap: bind(
    "uint",
    ["ptr", "uint", "uint", "uint", "uint", "uint"],
    (c, file, address, sizeBytes, prot, flags, offsetBytes) =>
      map(c, file, { address, sizeBytes, prot, flags, offsetBytes }),
  ),
  vm_munmap: bind("int", ["uint", "uint"], (c, address, size) => {
    c.host.core.gate.enterSleeping(c.name);
    return unmapRange(c.host, address, size);
  }),
};
