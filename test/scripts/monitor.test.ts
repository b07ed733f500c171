import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { dataOf } from "../viewer/support.js";
import { folderWith, kmemu } from "./support.js";

const session = (...lines) => kmemu(["monitor"], { input: `${lines.join("\n")}\n` });

test("the monitor has calls and constants in scope, and prints addresses in hex", () => {
  const { status, stdout } = session(
    "p = kmalloc(16, GFP_KERNEL)",
    "writeBytes(p, [72, 105])",
    "hexdump(p, 4)",
    "inspect.memlist()",
    "map()",
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /> 0x400000 .*00400000 {2}48 69 00 00 +\|Hi\.\.\|.*address: 0xc00000, length: 4194304.*0x00400000 S\.{63} NORMAL/s,
  );
});

test("a bug prints its report once, thrown or not, and the prompt comes back", () => {
  const { status, stdout } = session(
    "p = kmalloc(16, GFP_KERNEL)",
    "read8(p + 16)",
    "freemem(minheap, 8)",
    "roundmb(9)",
  );
  expect([status, stdout.match(/out-of-bounds|invalid-free|kmemu> 16/g)]).toEqual([
    0,
    ["out-of-bounds", "invalid-free", "kmemu> 16"],
  ]);
});

const pageIn = (cwd) => dataOf({ toHtml: () => readFileSync(join(cwd, "page.html"), "utf8") });

test("each answer and each failure is followed by its reason", () => {
  const { stdout } = session(
    "kmalloc(100, GFP_KERNEL)",
    "getmem(100 * MiB)",
    'space = createAddressSpace("app")',
    "mmap(space, 1024 * MiB, PROT_READ)",
    "for (let count = 0; count < 300; count++) write8(globalThis.v ??= vmalloc(8), 1)",
    "read8(v)",
  );
  expect(stdout).toMatch(/> 0x400000 \(4194304\)\n {2}.*kmalloc-128/);
  expect(stdout).toMatch(/> -1\n {2}No block on Xinu's free list/);
  expect(stdout).toMatch(/> 0\n {2}mmap: address space "app" has no room/);
  expect(stdout).toContain("(193 earlier calls");
  expect(stdout).toMatch(/> 1\n {2}TLB hit/);
});

test("help explains a call, given itself or its name, and knows every call of the kernel", () => {
  const { stdout } = session(
    "help",
    "help(kfree)",
    "help getmem",
    'heap = createHeap({ kind: "buddy", size: 1024 }); help(heap.pin)',
    'help("dma_unmap_s")',
    'help("nonesuch")',
    "help(3)",
    'Object.keys(k).filter((name) => typeof k[name] === "function" && !help(name).includes("\\n  "))',
  );
  expect(stdout).toContain("Where to start:");
  expect(stdout).toMatch(/> kfree\(address: Address\): void\n {2}\w.*> getmem\(.*> heap\.pin\(handle: Handle\)/s);
  expect(stdout).toMatch(/> dma_unmap_sg, dma_unmap_single\n.*No call has "nonesuch".*help takes a call.*> \[\]\n/s);
});

test("map draws a heap, and save writes a page that has it", () => {
  const cwd = folderWith({});
  const input = `heap = createHeap({ kind: "table", start: 1000, size: 640 })
    heap.alloc(160); heap.alloc(75)
    map(heap)
    map(7)
    save("no/page.html")
    save("page.html")\n`;
  const { stdout } = kmemu(["monitor"], { cwd, input });
  expect(stdout).toMatch(/\|#{16}={8}\.{40}\|.*used +0x488 +1160 +80 +75\n/s);
  expect(stdout).toMatch(/map takes a heap.*cannot write no\/page.html: its folder does not exist/s);
  expect(pageIn(cwd).calls.map(({ text }) => text)).toContain("alloc(75)");
});

test("a bare name is the kernel's call, so the kernel can reach a heap from createHeap", () => {
  const { stdout } = session(
    'heap = createHeap({ kind: "list", size: 4096 }); block = heap.alloc(8); write32(block, 77); heap.read32(block)',
    "map(heap)",
    "heap.destroy()",
    'page = __get_free_pages(GFP_KERNEL, 0); lent = createHeap({ kind: "table", start: page, size: 4096 })',
    "write32(lent.alloc(8), 78); lent.read32(page)",
    'createHeap({ kind: "table", start: 4096, size: 100 }).alloc(8)',
    "ERR_PTR === k.ERR_PTR",
  );
  expect(stdout).not.toMatch(/Error|Uncaught/);
  expect(stdout).toMatch(/> 77\n.*list heap, 4 KiB.*> 78\n.*> 0x1000 .*> true\n/s);
});

test("the calls follow k to a new kernel, and the user's own names stay", () => {
  const { stdout } = session(
    "kfree = 77",
    "const k = boot({ board: boards.pc32 })",
    "kmalloc === k.kmalloc && board.name + kfree",
  );
  expect(stdout).toMatch(/k is a new kernel.*'pc3277'/s);
});

test("what cannot run at the prompt says why", () => {
  const { stdout } = session(
    "yield* k.msleep(1)",
    "npx kmemu boot",
    "#include <linux/slab.h>",
    "1 +* 2",
    "{ a: 1, b: 2 }",
  );
  expect(stdout).toMatch(/run\(msleep\(5\)\).*for the shell.*That is C.*SyntaxError.*\{ a: 1, b: 2 \}/s);
});

test("run --html includes the heaps from createHeap, made as the script loads or as it runs", () => {
  const script = `import { createHeap } from "kmemu";
    const early = createHeap({ kind: "buddy", size: 1024 });
    export default function () {
      early.alloc(100);
      const { alloc } = createHeap({ kind: "list", size: 2048 });
      alloc(200);
    }`;
  const cwd = folderWith({ "heaps.ts": script });
  expect(kmemu(["run", "heaps.ts", "--html", "page.html"], { cwd }).status).toBe(0);
  const { heaps, calls } = pageIn(cwd);
  const makers = heaps.map(({ blocks }) => calls[blocks.find(({ owner }) => owner !== "free").by].text);
  expect(makers).toEqual(["alloc(100)", "alloc(200)"]);
});
