import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { PAGE_SIZE } from "../../hal/units.js";
import type { MemoryCore } from "../boot/memory.js";
import type { Report } from "../core/errors.js";
import { PageUse } from "../page/mem-map.js";
import { eachBlock } from "../page/verify.js";
import { buddyinfo, iomem, type MemoryUse, meminfo, memlist, slabinfo, zoneinfo } from "./files.js";
import type { MemoryInspector } from "./inspect.js";

export const procNames = ["buddyinfo", "slabinfo", "zoneinfo", "meminfo", "iomem", "vmallocinfo", "memlist"] as const;
export type ProcName = (typeof procNames)[number];

/** The kernel's log. It can still be read after `shutdown`. */
export interface LogCalls {
  /** The log so far, each line stamped with its time in seconds. */
  dmesg(): string;
  /** Adds a line to the log. The values are joined with spaces; there are no format codes. */
  printk(...values: unknown[]): void;
  /** Every bug found so far, oldest first. */
  readonly reports: readonly Report[];
}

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

export function logCalls({ gate }: Pick<MemoryCore, "gate">): LogCalls {
  return {
    dmesg: () => gate.log.text(),
    printk(...values) {
      gate.enter();
      gate.log.print(values.map(String).join(" ").replace(/\n$/, ""));
    },
    reports: gate.reports.list,
  };
}

export function procCalls(
  { gate, machine, pages }: Pick<MemoryCore, "gate" | "machine" | "pages">,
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
