import { boards, boot, createHeap, DMA_TO_DEVICE, GFP_HIGHUSER, GFP_KERNEL, MiB, PAGE_SIZE, record } from "kmemu";
import { expect, test } from "vitest";
import { churn } from "../viewer/support.js";
import { ownersAt, seek, shows, strips, useBrowser } from "./support.js";

const open = useBrowser();

/** The colour that the map must give to each kind of place that the kernel names. Striped ones are left out. */
const OWNERS = { free: "free", pages: "pages", slab: "slab", "kmalloc-large": "large" };
const hex = (address) => `0x${address.toString(16)}`;

function recorded(options) {
  const k = boot(options);
  return [k, record(k)];
}

test.each(["light", "dark"])(
  "the %s map's pixels and lists agree with the kernel at each step",
  async (colorScheme) => {
    const [k, recording] = recorded({ debug: false });
    const next = churn(k);
    const states = new Map();
    for (let round = 1; round <= 4; round++) {
      for (let call = 0; call < 299; call++) next();
      // This call is about no block, so no outline covers the map.
      k.printk("look");
      const places = Array.from({ length: (12 * MiB) / PAGE_SIZE }, (_, pfn) => k.inspect.address(pfn * PAGE_SIZE));
      const owners = places.map(({ kind, description }) => (description.includes("slab") ? "slab" : OWNERS[kind]));
      // Each large block is four pages long, and hatching for waste begins in its third.
      for (const pfn of owners.keys()) if (owners[pfn] === "large" && pfn % 4 >= 2) owners[pfn] = undefined;
      states.set(300 * round, { owners, zones: k.inspect.zones(), memlist: k.inspect.memlist() });
    }
    const page = await open(recording, { colorScheme });

    for (const step of [900, 300, 1200, 600]) {
      const { owners, zones, memlist } = states.get(step);
      await seek(page, step);
      for (const { start, end, canvas, pointAt } of (await strips(page, "#map")).slice(0, 2)) {
        const pfns = [...owners.keys()].filter(
          (pfn) => owners[pfn] && pfn * PAGE_SIZE >= start && pfn * PAGE_SIZE < end,
        );
        const points = pfns.map((pfn) => pointAt(pfn * PAGE_SIZE, (pfn + 1) * PAGE_SIZE));
        expect(pfns.length).toBeGreaterThan(700);
        expect(await ownersAt(canvas, points, Object.values(OWNERS))).toEqual(pfns.map((pfn) => owners[pfn]));
      }
      for (const { name, freeArea } of zones) {
        const counts = await page.locator(`[data-zone="Zone ${name}"] .count`).allTextContents();
        expect(counts.map(Number)).toEqual(freeArea);
      }
      const listed = (await page.locator("#xinu .link").allTextContents()).map((text) => text.split(" ")[0]);
      expect(listed).toEqual(memlist.slice(0, 12).map(({ address }) => hex(address)));
    }
  },
);

test("the keys and buttons step and play, and each step says why", async () => {
  const [k, recording] = recorded();
  for (let order = 0; order < 3; order++) k.__get_free_pages(GFP_KERNEL, order);
  const page = await open(recording);
  for (const [key, step] of [
    ["Home", 0],
    ["ArrowRight", 1],
    ["End", 3],
    ["ArrowLeft", 2],
  ]) {
    await page.keyboard.press(key);
    await shows(page, step);
  }
  await page.getByRole("button", { name: "Previous step" }).click();
  await shows(page, 1);
  expect(await page.textContent("#now")).toContain("No order-0 block in NORMAL: split the order-9 block at 0x400000.");
  await page.getByRole("button", { name: "Play" }).click();
  await shows(page, 3);
});

test("the pointer and the keyboard both show a block's owner and its line", async () => {
  const [k, recording] = recorded();
  const block = k.__get_free_pages(GFP_KERNEL, 4);
  const object = k.kmem_cache_alloc(k.kmem_cache_create("inode", 500, 0, 0), GFP_KERNEL);
  k.dma_map_single(k.addDevice({ name: "disk" }), object, 500, DMA_TO_DEVICE);
  const page = await open(recording);
  await seek(page, 4);
  expect(await page.textContent("#mappings")).toMatch(/1 live mapping, 1 through a bounce buffer.*disk, to device/);
  expect(await page.textContent("#close-up")).toMatch(/Slab of inode.*1 of \d+ objects in use/);

  const [, { canvas, pointAt }] = await strips(page, "#map");
  const { x, y } = pointAt(block + PAGE_SIZE, block + 2 * PAGE_SIZE);
  await canvas.hover({ position: { x, y: y + 5 } });
  expect(await page.innerText("#tooltip")).toMatch(
    /Page block.*__get_free_pages\(GFP_KERNEL, 4\).*at test\/browser\/viewer.test.ts:\d+/s,
  );

  await page.mouse.move(0, 0);
  await page.locator("#close-up .node.leaf").first().focus();
  await page.keyboard.press("Shift+Tab");
  expect(await page.innerText("#tooltip")).toMatch(/Object of inode.*kmem_cache_alloc.*viewer.test.ts/s);
  await page.keyboard.press("ArrowRight");
  expect(await page.innerText("#tooltip")).toContain("Free object of inode");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("Enter");
  await shows(page, 3);
});

test("a report jumps to its moment", async () => {
  const [k, recording] = recorded();
  const block = k.kmalloc(40, GFP_KERNEL);
  k.kfree(block);
  expect(() => k.read32(block)).toThrow("use-after-free");
  k.getmem(8);
  k.shutdown();
  const page = await open(recording);
  await seek(page, 0);
  await page.getByRole("button", { name: /use-after-free/ }).click();
  await shows(page, 3);
  expect(await page.innerText("#reports")).toMatch(/Freed at +test\/browser\/viewer.test.ts/);
  expect(await page.innerText("#now")).toContain(`read32(${hex(block)})`);
  await page.keyboard.press("r");
  await shows(page, 5);
});

test("a heap shows its blocks in address order and its free list in its own", async () => {
  const heap = createHeap({ kind: "explicit", size: 2048 });
  const recording = record(heap);
  const blocks = [100, 100, 100, 100, 100, 100].map((size) => heap.alloc(size));
  for (const index of [2, 0, 4]) heap.free(blocks[index]);
  heap.free(0);
  const page = await open(recording, { viewport: { width: 380, height: 800 } });
  await seek(page, 10);
  const listed = (await page.locator("#heap-0 .link").allTextContents()).map((text) => text.split(" ")[0]);
  expect(listed).toEqual(heap.freeBlocks().map(({ address }) => hex(address)));
  const [{ canvas, pointAt }] = await strips(page, "#heap-0");
  // A block's first bytes are its tag, which is darker.
  const points = heap.blocks().map(({ address, length }) => pointAt(address + 16, address + length));
  const states = heap.blocks().map(({ state }) => (state === "free" ? "free" : "heap"));
  expect(await ownersAt(canvas, points, ["free", "heap"])).toEqual(states);
});

test("markup in names stays text, and a narrow page does not scroll sideways", async () => {
  const name = '</script><!--<img src=x onerror="console.error(1)">';
  const k = boot();
  const recording = record(k, { title: name });
  const object = k.kmem_cache_alloc(k.kmem_cache_create(name, 64, 0, 0), GFP_KERNEL);
  k.dma_map_single(k.addDevice({ name }), object, 64, DMA_TO_DEVICE);
  k.printk(name);
  k.shutdown();
  const page = await open(recording, { viewport: { width: 360, height: 800 } });
  for (const part of ["h1", "#caches", "#mappings", "#reports", "#calls"]) {
    expect(await page.textContent(part)).toContain("</script><!--<img src=x");
  }
  expect(await page.locator("img").count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
});

test("the 1 GiB board draws one page of high memory", async () => {
  const [k, recording] = recorded({ board: boards.pc32 });
  const address = k.page_to_pfn(k.alloc_pages(GFP_HIGHUSER, 0)) * PAGE_SIZE;
  k.printk("look");
  const page = await open(recording);
  await seek(page, 2);
  const { canvas, pointAt } = (await strips(page, "#map")).at(-1);
  const points = [address, 1023 * MiB].map((at) => pointAt(at, at + PAGE_SIZE));
  expect(await ownersAt(canvas, points, ["free", "pages"])).toEqual(["pages", "free"]);
});

test("a recording of more than 50,000 calls seeks anywhere, and says where it was thinned", async () => {
  const k = boot({ debug: false, stacks: false });
  const recording = record(k, { maxCalls: 50_000 });
  const next = churn(k);
  for (let call = 0; call < 60_000; call++) next();
  const page = await open(recording);
  for (const step of [50_000, 1, 25_000, 50_005]) await seek(page, step);
  expect(await page.textContent(".notice")).toContain("The first 50,000 calls have a step each");
  expect(await page.textContent("#now")).toMatch(/This step also holds the [\d,]+ calls before it/);
});

test("a board with no zones, and a page with no calls, draw too", async () => {
  const page = await open(record(boot({ board: boards.xinuClassic })));
  expect(await page.locator("h2").allTextContents()).toEqual(["Physical memory", "Xinu's heap and stacks"]);
  await page.getByRole("button", { name: "Dark theme" }).click();
  expect(await page.getAttribute("html", "data-theme")).toBe("dark");
});
