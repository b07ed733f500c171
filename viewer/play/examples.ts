// Ready examples, one or two for each idea.
import type { State } from "./link.js";
import type { BoardSetup, ManagerSetup } from "./setup.js";

export interface Example extends State {
  readonly title: string;
  /** What to look for. */
  readonly lesson: string;
}

function manager(name: string, options: Partial<ManagerSetup>): ManagerSetup {
  return { manager: name, size: "", fit: "", holes: "", minBlock: "", blockSize: "", ...options };
}

/** With the checker off, blocks have no red zones, and so the textbook's addresses. */
const TEXTBOOK: BoardSetup = { board: "xinu16", allocator: "slub", checker: false };
const CHECKED: BoardSetup = { ...TEXTBOOK, checker: true };

export const FIRST_STATE: State = { setup: manager("buddy", { size: "1M" }), lines: [] };

export const EXAMPLES: readonly Example[] = [
  {
    title: "Buddy system: split and merge",
    lesson: "A request is rounded up to a power of two. A freed block merges with its buddy, if that is free too.",
    setup: FIRST_STATE.setup,
    lines: ["A = 100K", "B = 240K", "C = 64K", "D = 256K", "free B", "free A", "E = 75K", "free C"],
  },
  {
    title: "Neighbours that are not buddies",
    lesson: "B and C touch, but they are halves of different blocks. So 512K are free, and a request for 512K fails.",
    setup: FIRST_STATE.setup,
    lines: ["A = 100K", "B = 200K", "C = 200K", "D = 130K", "free B", "free C", "E = 512K"],
  },
  {
    title: "First, best and worst fit",
    lesson: "First fit leaves no hole for D. Change the fit: the same lines run again.",
    setup: manager("table", { fit: "first", holes: "100K,500K,200K,300K,600K" }),
    lines: ["A = 212K", "B = 417K", "C = 112K", "D = 426K"],
  },
  {
    title: "External fragmentation",
    lesson: "There is room for E in sum, but not in one piece.",
    setup: manager("table", { size: "1000K", fit: "first" }),
    lines: ["A = 250K", "B = 200K", "C = 250K", "D = 200K", "free A", "free C", "E = 400K"],
  },
  {
    title: "Pages and zones",
    lesson: "Each zone is a buddy system of its own. GFP_DMA asks for low memory, which devices can reach.",
    setup: TEXTBOOK,
    lines: [
      "a = __get_free_pages(GFP_KERNEL, 0)",
      "b = __get_free_pages(GFP_KERNEL, 3)",
      "low = __get_free_pages(GFP_KERNEL | GFP_DMA, 2)",
      "free_pages(a, 0)",
      "free_pages(b, 3)",
    ],
  },
  {
    title: "Slabs: kmalloc and kfree",
    lesson: "A slab is a page cut into equal slots. The slot that was freed last is the next to be used.",
    setup: TEXTBOOK,
    lines: [
      "a = kmalloc(400, GFP_KERNEL)",
      "b = kmalloc(400, GFP_KERNEL)",
      "c = kmalloc(300, GFP_KERNEL)",
      "kfree(a)",
      "kfree(c)",
      "d = kmalloc(500, GFP_KERNEL)",
    ],
  },
  {
    title: "A cache of your own",
    lesson: "A cache's slots have its objects' own size, so less is wasted than in kmalloc's size classes.",
    setup: TEXTBOOK,
    lines: [
      'tasks = kmem_cache_create("task", 600, 0, 0)',
      "a = kmem_cache_alloc(tasks, GFP_KERNEL)",
      "b = kmem_cache_alloc(tasks, GFP_KERNEL)",
      "kmem_cache_free(tasks, a)",
    ],
  },
  {
    title: "Xinu: getmem and getstk",
    lesson: "getmem takes the lowest block that fits, and getstk the highest. freemem must be told the size.",
    setup: { ...TEXTBOOK, board: "xinuClassic" },
    lines: [
      "a = getmem(5000)",
      "b = getmem(3000)",
      "c = getmem(2000)",
      "stack = getstk(4096)",
      "freemem(a, 5000)",
      "d = getmem(1000)",
      "freemem(b, 3000)",
    ],
  },
  {
    title: "Relocation and limit",
    lesson: "The MMU checks a logical address against the limit, and then adds the relocation register.",
    setup: manager("table", { fit: "first" }),
    lines: ["relocation 14000", "limit 1000", "translate 1000", "translate 346"],
  },
  {
    title: "Paging: a page fault",
    lesson: "mmap only promises memory. A page gets its frame when it is first touched.",
    setup: TEXTBOOK,
    lines: [
      'app = createAddressSpace("app")',
      "p = mmap(app, 8K, PROT_READ | PROT_WRITE)",
      "translate(p + 0x123, app)",
      "runIn(app, write32(p, 7))",
      "translate(p + 0x123, app)",
    ],
  },
  {
    title: "vmalloc and the TLB",
    lesson:
      "The pages are neighbours in virtual memory only. The first access to each walks the tables; the next hits the TLB.",
    setup: TEXTBOOK,
    lines: [
      "a = __get_free_pages(GFP_KERNEL, 0)",
      "b = __get_free_pages(GFP_KERNEL, 0)",
      "free_pages(a, 0)",
      "v = vmalloc(12K)",
      "write32(v, 1)",
      "write32(v + PAGE_SIZE, 2)",
      "read32(v)",
    ],
  },
  {
    title: "DMA: a bounce buffer",
    lesson: "The disk reaches only low memory. A buffer above that is copied to one that it can reach.",
    setup: TEXTBOOK,
    lines: ["disk = addDisk()", "p = kmalloc(512, GFP_KERNEL)", "bus = dma_map_single(disk, p, 512, DMA_TO_DEVICE)"],
  },
  {
    title: "Bugs: overrun, use after free",
    lesson: "The checker stops each bug at its line. Turn it off to see what would go unnoticed.",
    setup: CHECKED,
    lines: ["p = kmalloc(100, GFP_KERNEL)", "write32(p + 4, 7)", "write32(p + 100, 7)", "kfree(p)", "read32(p + 4)"],
  },
];
