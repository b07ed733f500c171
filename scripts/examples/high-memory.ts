// The kernel reaches a page of high memory only while it is under kmap.
import assert from "node:assert/strict";
import { boards, GFP_HIGHUSER, type Kernel, NULL, PAGE_SIZE } from "kmemu";
import type { ScenarioOptions } from "kmemu/harness";

export const options: ScenarioOptions = { board: boards.pc32 };

export default function (k: Kernel): void {
  const explain = (title: string, address: number): void =>
    console.log([title, ...k.inspect.translate(address).steps].join("\n  "));

  const page = k.alloc_pages(GFP_HIGHUSER, 0);
  assert.equal(k.page_address(page), NULL);
  explain("By its physical address:", k.page_to_pfn(page) * PAGE_SIZE);

  const address = k.kmap(page);
  explain("Under kmap:", address);
  k.write32(address, 0xcafe);
  explain("Once it has been used:", address);
  k.kunmap(page);
  k.__free_pages(page, 0);
}
