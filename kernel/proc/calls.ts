import type { Machine } from "../../boards/machine.js";
import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { PAGE_SIZE } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import { eachBlock } from "../page/verify.js";
import { buddyinfo, iomem, type MemoryUse, meminfo, memlist, slabinfo, zoneinfo } from "./files.js";
import type { MemoryInspector } from "./inspect.js";

export const procNames = ["buddyinfo", "slabinfo", "zoneinfo", "meminfo", "iomem", "vmallocinfo", "memlist"] as const;
export type ProcName = (typeof procNames)[number];

export interface ProcCalls {
  /** The text of a file in Linux's /proc, or of Xinu's free list. */
  proc(name: ProcName): string;
}

/** What the other subsystems have to say about their memory. */
export interface ProcSources {
  stackBytes(): number;
  bounceBytes(): number;
  swapUsedPages(): number;
  vmallocinfo(): string[];
}

export function procCalls(
  { gate, machine, pages }: { gate: Gate; machine: Machine; pages: PageAllocator },
  inspect: MemoryInspector,
  sources: ProcSources,
): ProcCalls {
  function memoryUse(): MemoryUse {
    const bytes = new Map<PageUse, number>();
    for (const zone of pages.zones) {
      eachBlock(pages, zone, (_pfn, order, use) => bytes.set(use, (bytes.get(use) ?? 0) + (PAGE_SIZE << order)));
    }
    const held = (use: PageUse): number => bytes.get(use) ?? 0;
    return {
      swapTotal: machine.board.swap,
      swapFree: machine.board.swap - sources.swapUsedPages() * PAGE_SIZE,
      userPages: held(PageUse.User),
      slab: held(PageUse.Slab) + held(PageUse.LargeKmalloc),
      stacks: sources.stackBytes(),
      pageTables: held(PageUse.PageTable),
      bounce: sources.bounceBytes(),
      vmallocTotal: VMALLOC_END - VMALLOC_START,
      vmallocUsed: held(PageUse.Vmalloc),
    };
  }

  function linesOf(name: ProcName): string[] {
    switch (name) {
      case "buddyinfo":
        return buddyinfo(inspect.zones());
      case "slabinfo":
        return slabinfo(inspect.caches());
      case "zoneinfo":
        return zoneinfo(inspect.zones(), machine);
      case "meminfo":
        return meminfo(inspect.zones(), memoryUse());
      case "iomem":
        return iomem(machine);
      case "vmallocinfo":
        return sources.vmallocinfo();
      case "memlist":
        return memlist(inspect.memlist());
      default:
        return gate.refuse("proc", "name", `one of ${procNames.join(", ")}`, name);
    }
  }

  return {
    proc(name) {
      gate.cpu.checkRunning();
      return linesOf(name)
        .map((line) => `${line}\n`)
        .join("");
    },
  };
}
