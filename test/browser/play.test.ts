import { boards, boot, createHeap, GFP_DMA, GFP_KERNEL } from "kmemu";
import { describe, expect, it } from "vitest";
import { EXAMPLES } from "../../viewer/play/examples.js";
import { playHtml } from "../../viewer/play/html.js";
import { ownersAt, strips, useBrowser } from "./support.js";

const openPage = useBrowser();
const open = (options = {}) => openPage({ toHtml: playHtml }, { viewport: { width: 1280, height: 720 }, ...options });
const hex = (address) => `0x${address.toString(16)}`;

/** Waits until the page has drawn what it was last asked to. */
function drawn(page) {
  return page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

async function type(page, ...lines) {
  for (const line of lines) {
    await page.getByLabel("Type a line").fill(line);
    await page.keyboard.press("Enter");
  }
  await drawn(page);
}

async function choose(page, choices) {
  for (const [label, value] of Object.entries(choices)) {
    await page.getByLabel(label, { exact: true }).selectOption(value);
  }
  await drawn(page);
}

/** Loads the page anew, as one who is sent the link would. */
async function visit(page, fragment) {
  const [file] = page.url().split("#");
  await page.goto("about:blank");
  await page.goto(file + fragment);
  await page.waitForSelector("body[data-lines]");
}

/** Each line's answer, or "" if it has none. */
async function answers(page) {
  return (await page.locator("#lines li").allTextContents()).map((text) => text.split(" → ")[1] ?? "");
}

describe("the live page", () => {
  it.each([
    ["slub", "off"],
    ["slub", "on"],
    ["slab", "off"],
    ["slob", "on"],
  ])(
    "gives the kernel's own addresses with %s and the checker %s, with no shared memory",
    async (allocator, checker) => {
      const k = boot({ allocator, debug: checker === "on" });
      const p = k.kmalloc(100, GFP_KERNEL);
      const page4 = k.alloc_pages(GFP_KERNEL | GFP_DMA, 2);
      const others = [k.getmem(5000), k.vmalloc(8192)].map(hex);
      k.kfree(p);
      const q = k.kmalloc(90, GFP_KERNEL);

      const page = await open();
      expect(await page.evaluate(() => typeof SharedArrayBuffer)).toBe("undefined");
      await choose(page, { "Manager or board": "xinu16", Allocator: allocator, Checker: checker });
      await type(page, "p = kmalloc(100, GFP_KERNEL)", "alloc_pages(GFP_KERNEL | GFP_DMA, 2)", "getmem(5000)");
      await type(page, "vmalloc(8K)", "write32(p + 4, 7)", "read32(p + 4)", "kfree(p)", "kmalloc(90, GFP_KERNEL)");
      const shown = (await answers(page)).map((text) => text.toLowerCase());
      expect(shown).toEqual([hex(p), hex(page4), ...others, "", "7", "", hex(q)]);
    },
  );

  it("draws pages where the kernel has them", async () => {
    const k = boot({ board: boards.xinu16, debug: false });
    const [first, second] = [k.__get_free_pages(GFP_KERNEL, 2), k.__get_free_pages(GFP_KERNEL, 2)];
    const page = await open({ viewport: { width: 1280, height: 1600 } });
    await choose(page, { "Manager or board": "xinu16", Checker: "off" });
    await type(page, "a = __get_free_pages(GFP_KERNEL, 2)", "__get_free_pages(GFP_KERNEL, 2)", "free_pages(a, 2)");
    const strip = (await strips(page, "#close-up")).find(({ start, end }) => start <= first && second < end);
    const points = [first, second].map((address) => strip.pointAt(address + 4096, address + 8192));
    const inside = points.map(({ x, y }) => ({ x: x + 4, y: y + 6 }));
    expect(await ownersAt(strip.canvas, inside, ["free", "pages"])).toEqual(["free", "pages"]);
  });

  it("works an exercise as the heap does, and gives the reason", async () => {
    const heap = createHeap({ kind: "buddy", size: 1 << 20 });
    const offsets = [100, 200, 200, 130].map((size) => (heap.alloc(size * 1024) - heap.start) / 1024);
    const page = await open();
    await type(page, "A = 100K", "b = 200 KB", "a C 200KiB", "D = 130k");
    expect((await answers(page)).map((text) => Number.parseInt(text, 10))).toEqual(offsets);
    await type(page, "free b");
    expect(await page.locator("#now").textContent()).toMatch(/buddy/i);
  });

  it("opens with its size as it is written, and draws no heap for an exercise that only translates", async () => {
    const page = await open();
    await drawn(page);
    expect(await page.locator("#heap-0").textContent()).toContain("1M at 0");
    await choose(page, { Example: "Relocation and limit" });
    expect(await page.locator("#heap-0, #charts").count()).toBe(0);
    expect((await page.locator("#now").textContent()).match(/is below the limit/g)).toHaveLength(1);
  });

  it("runs the same lines again under another fit", async () => {
    const page = await open();
    await choose(page, { Example: "First, best and worst fit" });
    expect((await answers(page)).at(-1)).not.toMatch(/^\d/);
    await choose(page, { Fit: "best" });
    expect((await answers(page)).at(-1)).toMatch(/^\d/);
  });

  it("shows a bug's report and a bad line's cause, and goes on", async () => {
    const page = await open();
    await choose(page, { "Manager or board": "xinu16" });
    await type(page, "p = kmalloc(8, GFP_KERNEL)", "kfree(p)", "kfree(p)");
    const report = page.locator("#reports");
    expect(await report.textContent()).toContain("double-free");
    expect((await report.boundingBox()).y).toBeLessThan(200);
    await type(page, "malloc(8)");
    expect(await page.getByRole("alert").textContent()).toContain("Did you mean kmalloc?");
    expect(await page.getByLabel("Type a line").inputValue()).toBe("malloc(8)");
    await type(page, "ksize(kmalloc(8, GFP_KERNEL))");
    expect((await answers(page)).slice(2)).toEqual(["▲ double-free", "8"]);
    expect(await page.getByRole("alert").count()).toBe(0);
  });

  it("steps back, branches and undoes, by keyboard alone", async () => {
    const page = await open();
    await page.keyboard.type("A = 100K\nB = 100K\nC = 100K\n");
    await page.keyboard.press("ArrowLeft");
    await page.keyboard.press("ArrowLeft");
    await drawn(page);
    expect(await page.locator("#now").textContent()).toContain("A = 100K");
    await page.keyboard.type("D = 500K\n");
    expect(await answers(page)).toEqual(["0", "512K"]);
    await page.keyboard.press("Control+z");
    expect(await answers(page)).toEqual(["0", "128K", "256K"]);
    await page.keyboard.press("ArrowUp");
    expect(await page.getByLabel("Type a line").inputValue()).toBe("C = 100K");
  });

  it("comes back from its link at the same step, opened or pasted", async () => {
    const page = await open();
    await choose(page, { Example: "Slabs: kmalloc and kfree" });
    await page.locator("#lines button").nth(1).click();
    await drawn(page);
    const state = async () => [await answers(page), await page.locator("#now").textContent()];
    const before = await state();
    await page.getByRole("button", { name: "Copy link" }).click();
    const link = await page.getByLabel("Link", { exact: true }).inputValue();
    await visit(page, new URL(link).hash);
    expect(await state()).toEqual(before);
    await visit(page, "");
    await type(page, link);
    expect(await state()).toEqual(before);
  });

  it("runs no code from a hostile link, and still works after it", async () => {
    const markup = "<img src=x onerror=document.title=1></script><script>document.title=1</script>";
    const links = [
      { board: "xinu16", lines: `kmem_cache_create("${markup}", 8, 0, 0)\n${markup}` },
      { board: "xinu16", lines: "__proto__ = 1\nconstructor = __proto__\nconstructor.constructor('document.title=1')" },
      { board: "__proto__" },
      { manager: "constructor", size: markup },
      { manager: "table", holes: markup },
      { manager: "buddy", size: "1000G", lines: "A = 1000G" },
      { board: "pc32", lines: "vmalloc(1G)" },
      { manager: "table", size: "1M", lines: "1\n".repeat(20_000), step: "1e99" },
    ];
    const page = await open();
    for (const fields of links) {
      await visit(page, `#${new URLSearchParams(fields)}`);
      expect(await page.getByRole("alert").textContent()).not.toBe("");
      expect([await page.title(), await page.locator("img").count()]).toEqual(["kmemu play", 0]);
      await choose(page, { Example: "Neighbours that are not buddies" });
      expect((await answers(page)).slice(0, 2)).toEqual(["0", "256K"]);
    }
  });

  it.each([
    [1280, 720],
    [390, 844],
  ])("fits each example into %i by %i, with the input on the first screen", async (width, height) => {
    const page = await open({ viewport: { width, height } });
    for (const { title, lines } of EXAMPLES) {
      await choose(page, { Example: title });
      expect(await answers(page), title).toHaveLength(lines.length);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), title).toBeLessThanOrEqual(width);
      for (const selector of ["#line", "#now"]) {
        expect((await page.locator(selector).boundingBox()).y + 40, title).toBeLessThan(height);
      }
    }
  });
});
