import { test } from "vitest";
import { expectChecksPass } from "./memory-support.js";

test("a page that was freed dirty is clean when it is taken again", () => {
  const body = `
    struct page *first = alloc_pages(GFP_KERNEL, 1);
    SetPageDirty(first + 1);
    CHECK(PageDirty(first + 1) && !PageDirty(first));
    __free_pages(first, 1);
    struct page *again = alloc_pages(GFP_KERNEL, 1);
    CHECK(again == first && !PageDirty(again + 1));
    __free_pages(again, 1);`;
  // The checker would keep the freed block from reuse.
  expectChecksPass(body, "#include <linux/mm.h>", { debug: false });
});
