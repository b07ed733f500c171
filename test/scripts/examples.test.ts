import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { kmemu, ROOT } from "./support.js";

const OUTPUTS = {
  "compaction.ts": /pinned at 0xca0000[\s\S]*pinned at 0xca0000.*large at[\s\S]*intact/,
  "driver.ts": /^Hello, DMA!\n$/,
  "high-memory.ts": /page-fault[\s\S]*TLB miss[\s\S]*TLB hit/,
  "isolation.ts": /a reads 100[\s\S]*b reads 101[\s\S]*c reads 100[\s\S]*d reads 101/,
  "network.ts": /^Received 12 packets.\n$/,
  "swapping.ts": /32 MiB read back right[\s\S]*0 frames and 0 swap slots/,
  "tour.ts": /1404 allocations, 1353 frees, 0 failed[\s\S]*"Hello from ZONE_DMA"[\s\S]*2752 of 2752 pages free +0 bugs/,
  "use-after-free.ts": /^$/,
  "vmalloc.ts": /order:4[\s\S]*fragmented[\s\S]*pages=256 vmalloc/,
};

test.each(readdirSync(join(ROOT, "scripts/examples")).filter((name) => name.endsWith(".ts")))(
  "%s runs clean, and shows what it says",
  (name) => {
    const { status, stdout, stderr } = kmemu(["run", `scripts/examples/${name}`]);
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(OUTPUTS[name]);
  },
);
