// <linux/gfp.h>, <asm/page.h> and <linux/mm.h>. A `struct page *` is the kernel's `Page`: an address in mem_map.
import { PAGE_SIZE } from "../../../hal/units.js";
import { type BindingTable, bind } from "../binding.js";

export const PAGE_BINDINGS: BindingTable = {
  alloc_pages: bind("ptr", ["uint", "uint"], (c, gfp, order) => c.k.alloc_pages(gfp, order)),
  alloc_page: bind("ptr", ["uint"], (c, gfp) => c.k.alloc_page(gfp)),
  __free_pages: bind("void", ["ptr", "uint"], (c, page, order) => c.k.__free_pages(page, order)),
  __free_page: bind("void", ["ptr"], (c, page) => c.k.__free_page(page)),
  split_page: bind("void", ["ptr", "uint"], (c, page, order) => c.k.split_page(page, order)),
  __get_free_pages: bind("block", ["uint", "uint"], (c, gfp, order) => c.k.__get_free_pages(gfp, order)),
  __get_free_page: bind("block", ["uint"], (c, gfp) => c.k.__get_free_page(gfp)),
  __get_dma_pages: bind("block", ["uint", "uint"], (c, gfp, order) => c.k.__get_dma_pages(gfp, order)),
  get_zeroed_page: bind("block", ["uint"], (c, gfp) => c.k.get_zeroed_page(gfp)),
  free_pages: bind("void", ["ptr", "uint"], (c, address, order) => c.k.free_pages(address, order)),
  free_page: bind("void", ["ptr"], (c, address) => c.k.free_page(address)),
  alloc_pages_exact: bind("block", ["uint", "uint"], (c, size, gfp) => c.k.alloc_pages_exact(size, gfp)),
  free_pages_exact: bind("void", ["ptr", "uint"], (c, address, size) => c.k.free_pages_exact(address, size)),

  page_count: bind("int", ["ptr"], (c, page) => c.k.page_count(page)),

  page_address: bind("page", ["ptr"], (c, page) => c.k.page_address(page)),
  virt_to_page: bind("ptr", ["opaque"], (c, address) => c.k.virt_to_page(address)),
  page_to_pfn: bind("uint", ["ptr"], (c, page) => c.k.page_to_pfn(page)),
  pfn_to_page: bind("ptr", ["uint"], (c, pfn) => c.k.pfn_to_page(pfn)),
  page_to_phys: bind("uint", ["ptr"], (c, page) => c.k.page_to_phys(page)),
  virt_to_phys: bind("uint", ["opaque"], (c, address) => c.k.virt_to_phys(address)),
  phys_to_virt: bind("ptr", ["uint"], (c, physical) => c.k.phys_to_virt(physical)),
  get_order: bind("int", ["uint"], (c, size) => c.k.get_order(size)),
  pfn_valid: bind("int", ["uint"], (c, pfn) => pfn < c.host.core.pages.map.pageCount),
  virt_addr_valid: bind(
    "int",
    ["opaque"],
    (c, address) => address >= PAGE_SIZE && address < c.host.core.machine.map.lowMemoryEnd,
  ),

  __kmemu_max_order: bind("uint", [], (c) => c.k.board.maxOrder),
  __kmemu_high_memory: bind("ptr", [], (c) => c.host.core.machine.map.lowMemoryEnd),
  totalram_pages: bind("uint", [], (c) => c.k.inspect.pages().managed),
  nr_free_pages: bind("uint", [], (c) => c.k.inspect.pages().free),

  flush_tlb_all: bind("void", [], (c) => c.k.flush_tlb_all()),
  flush_tlb_page: bind("void", ["opaque", "uint"], (c, _area, address) => c.k.flush_tlb_page(address)),
};
