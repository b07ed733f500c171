// <linux/highmem.h>.
import { type Address, PAGE_SIZE } from "../../../hal/units.js";
import type { Page } from "../../../kernel/page/mem-map.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

/** Maps a page for as long as `use` has a part of it. */
function withPart(c: HostCall, page: Page, offset: number, sizeBytes: number, use: (part: Address) => void): void {
  if (offset + sizeBytes > PAGE_SIZE) {
    const summary = `${c.name}: ${sizeBytes} bytes at offset ${offset} go past the end of the page`;
    c.raise("out-of-bounds", summary, "Take one page at a time.");
  }
  const address = c.k.kmap_local_page(page);
  use(address + offset);
  c.k.kunmap_local(address);
}

function copy(c: HostCall, to: Address, from: Address, sizeBytes: number): void {
  c.reach(from, sizeBytes, "copy");
  c.reach(to, sizeBytes, "write");
  c.k.memcpy(to, from, sizeBytes);
  c.copied(to, from, sizeBytes);
}

export const HIGHMEM_BINDINGS: BindingTable = {
  kmap: bind("page", ["ptr"], (c, page) => c.k.kmap(page)),
  kunmap: bind("void", ["ptr"], (c, page) => c.k.kunmap(page)),
  kmap_local_page: bind("page", ["ptr"], (c, page) => c.k.kmap_local_page(page)),
  kunmap_local: bind("void", ["opaque"], (c, address) => c.k.kunmap_local(address)),
  kmap_atomic: bind("page", ["ptr"], (c, page) => c.k.kmap_atomic(page)),
  kunmap_atomic: bind("void", ["opaque"], (c, address) => c.k.kunmap_atomic(address)),
  memcpy_to_page: bind("void", ["ptr", "uint", "ptr", "uint"], (c, page, offset, from, size) =>
    withPart(c, page, offset, size, (part) => copy(c, part, from, size)),
  ),
  memcpy_from_page: bind("void", ["ptr", "ptr", "uint", "uint"], (c, to, page, offset, size) =>
    withPart(c, page, offset, size, (part) => copy(c, to, part, size)),
  ),
  memset_page: bind("void", ["ptr", "uint", "int", "uint"], (c, page, offset, value, size) =>
    withPart(c, page, offset, size, (part) => c.k.memset(part, value, size)),
  ),
};
