// With every other page taken, no order-4 block is left; vmalloc needs only single pages.
import assert from "node:assert/strict";
import { __GFP_NOWARN, GFP_KERNEL, type Kernel, MiB, NULL, type Page } from "kmemu";

export default function (k: Kernel): void {
  const pages: Page[] = [];
  do pages.push(k.alloc_pages(GFP_KERNEL | __GFP_NOWARN, 0));
  while (pages.at(-1) !== NULL);
  pages.pop();
  const isEven = (page: Page): boolean => k.page_to_pfn(page) % 2 === 0;
  for (const page of pages.filter(isEven)) k.__free_pages(page, 0);

  // The watermarks kept a few whole blocks back, which can be taken now that there is room.
  const blocks: Page[] = [];
  do blocks.push(k.alloc_pages(GFP_KERNEL, 4));
  while (blocks.at(-1) !== NULL);
  blocks.pop();
  console.log(k.dmesg().split("\n").slice(-6).join("\n"));

  const buffer = k.vmalloc(1 * MiB);
  assert.notEqual(buffer, NULL);
  k.memset(buffer, 0xab, 1 * MiB);
  assert.equal(k.read8(buffer + 1 * MiB - 1), 0xab);
  console.log(k.proc("vmallocinfo"));

  k.vfree(buffer);
  for (const page of blocks) k.__free_pages(page, 4);
  for (const page of pages.filter((page) => !isEven(page))) k.__free_pages(page, 0);
}
