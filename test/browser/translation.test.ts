import { boot, PROT_WRITE, record } from "kmemu";
import { expect, test } from "vitest";
import { dataOf } from "../viewer/support.js";
import { seek, useBrowser } from "./support.js";

const open = useBrowser();
const hex = (value) => `0x${value.toString(16)}`;

test.each([1280, 390])("at %i pixels wide, a translation's picture agrees with the MMU and fits", async (width) => {
  const k = boot();
  const recording = record(k);
  const space = k.createAddressSpace("app");
  const address = k.mmap(space, 16384, PROT_WRITE) + 0x2014;
  k.runIn(space, () => {
    k.write32(address, 1);
    k.read32(address);
  });
  const { physical } = k.inspect.translate(address, { space });
  const registers = { mode: "relocation", base: 14000, limit: 1000 };
  k.inspect.translate(346, { space: registers });
  k.inspect.translate(1000, { space: registers });
  const [fault, hit, , sum, trap] = dataOf(recording).calls.flatMap((call, step) => (call.translation ? [step] : []));

  const page = await open(recording, { viewport: { width, height: 720 } });
  const texts = (selector) => page.locator(`#translation ${selector}`).allTextContents();
  const overflow = () => page.locator("#translation").evaluate((node) => node.scrollWidth - node.clientWidth);
  const frame = hex(physical >>> 12);

  await seek(page, fault);
  expect(await texts(".field b")).toEqual(["256", "2", "0x14", frame, "0x14"]);
  expect((await texts(".binary")).slice(0, 3).join("")).toBe(address.toString(2).padStart(32, "0"));
  expect(await texts(".by-table .used td")).toEqual(["2", frame, "PWUAD"]);
  expect(await texts(".by-directory .used .set")).toEqual(["P", "W", "U"]);
  expect((await texts(".tlb h3"))[0]).toContain("TLB miss");
  expect(await overflow()).toBe(0);

  await seek(page, hit);
  expect((await texts(".tlb h3"))[0]).toContain("TLB hit");
  expect(await texts(".skipped")).toHaveLength(2);

  await seek(page, sum);
  expect(await texts(".sum")).toEqual(["346", "346 < 1000", "14000 + 346", "14346"]);
  expect(await overflow()).toBe(0);

  await seek(page, trap);
  expect([await texts(".verdict"), await texts(".sum")]).toEqual([["No"], ["1000", "1000 < 1000"]]);

  await seek(page, 0);
  expect(await page.locator("#translation").isVisible()).toBe(false);
});
