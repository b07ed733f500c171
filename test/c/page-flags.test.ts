import { boot } from "kmemu";
import { expect, test } from "vitest";
import { expectChecksPass } from "./memory-support.js";
import { compileText, moduleSource } from "./support.js";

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

test("a dirty page is clean when it is taken again in a kernel that has the fast paths", () => {
  const body = `
    struct page *first = alloc_page(GFP_KERNEL);
    SetPageDirty(first);
    __free_page(first);
    struct page *again = alloc_page(GFP_KERNEL);
    printk("same %d, dirty %d\\n", again == first, PageDirty(again));
    __free_page(again);`;
  const k = boot({ debug: false });
  k.run(k.loadModule(compileText(moduleSource(body, "#include <linux/mm.h>"))));
  expect(k.dmesg()).toContain("same 1, dirty 0");
});
