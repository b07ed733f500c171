import { DMA_BIT_MASK } from "kmemu";
import { describe, expect, it } from "vitest";
import { expectChecksPassed, memorySource } from "./memory-support.js";
import { compileText, expectFault, loading, runLogged } from "./support.js";

/** A card with 16 words of registers. A write to the last has it add 1 to the byte at that bus address, and interrupt. */
function addCard(k) {
  const words = new Uint32Array(16);
  const write = (offset, value, dev) => {
    words[offset >> 2] = value;
    if (offset !== 60) return;
    dev.dmaWrite(value, [dev.dmaRead(value, 1)[0] + 1]);
    dev.raiseIrq();
  };
  k.addDevice({ name: "card", dmaMask: DMA_BIT_MASK(32), registers: { read: (offset) => words[offset >> 2], write } });
}

function driverSource(body, before = "") {
  const start = `struct device *dev = kmemu_find_device("card");
  void __iomem *regs = devm_ioremap(dev, kmemu_device_mmio(dev), 64);
  dma_addr_t dma;`;
  return memorySource(
    `${start}\n${body}\n  device_release_driver(dev);`,
    `#define KICK(dma) writel(dma, regs + 60)\n${before}`,
  );
}

function runDriver(source, define = {}, options = {}) {
  const module = compileText(source, { define });
  return runLogged((k) => {
    addCard(k);
    k.addDevice({ name: "other" });
    return loading(module)(k);
  }, options);
}

describe("devices, from C", () => {
  it("finds a device by name, logs under that name, and reaches its registers", () => {
    const result = runDriver(
      driverSource(`
  u32 words[2];
  CHECK(dev == kmemu_find_device("card") && dev != kmemu_find_device("other") && !kmemu_find_device("none"));
  CHECK(!dev_get_drvdata(dev));
  dev_set_drvdata(dev, words);
  CHECK(dev_get_drvdata(dev) == words);
  dev_info(dev, "%d lines\\n", 32);
  dev_dbg(dev, "unseen\\n");
  dev_warn(NULL, "nobody\\n");
  CHECK(dev_err_probe(dev, -EIO, "no %s\\n", "clock") == -EIO);
  writeq(0x8877665544332211, regs + 8);
  wmb();
  CHECK(readl(regs + 12) == 0x88776655 && ioread8(regs + 9) == 0x22 && readq(regs + 8) == 0x8877665544332211);
  memcpy_fromio(words, regs + 8, 8);
  memcpy_toio(regs, words + 1, 4);
  memset_io(regs + 4, 0xab, 4);
  CHECK(readq(regs) == 0xabababab88776655);`),
    );
    expectChecksPassed(result);
    expect(result.log.filter((line) => /^(card|\(NULL device \*\)): /.test(line))).toEqual([
      "card: 32 lines",
      "(NULL device *): nobody",
      "card: error -EIO: no clock",
    ]);
  });

  it("runs a managed handler, and releases managed resources newest first", () => {
    const result = runDriver(
      driverSource(
        `
  u8 *byte = dmam_alloc_coherent(dev, 1, &dma, GFP_KERNEL);
  int *count = devm_kzalloc(dev, sizeof(*count), GFP_KERNEL);
  CHECK(!devm_request_irq(dev, kmemu_device_irq(dev), handle, 0, NULL, count));
  CHECK(!devm_add_action(dev, say, devm_kstrdup(dev, "first", GFP_KERNEL)));
  CHECK(!devm_add_action_or_reset(dev, say, "second"));
  CHECK(dmam_pool_create("ring", dev, 16, 16, 0));
  KICK(dma);
  msleep(1);
  CHECK(*byte == 1 && *count == 1);`,
        `static irqreturn_t handle(int irq, void *count) { ++*(int *)count; return IRQ_HANDLED; }
static void say(void *text) { msleep(1); pr_info("undo %s\\n", (char *)text); }`,
      ),
    );
    expectChecksPassed(result);
    expect(result.log.filter((line) => line.startsWith("undo"))).toEqual(["undo second", "undo first"]);
  });

  it.each([
    ["handler", "devm_request_irq(dev, kmemu_device_irq(dev), callback, 0, NULL, NULL)"],
    ["handler", "devm_request_threaded_irq(dev, kmemu_device_irq(dev), NULL, callback, IRQF_ONESHOT, NULL, NULL)"],
    ["action", "devm_add_action(dev, (void *)callback, NULL)"],
    ["action", "devm_add_action_or_reset(dev, (void *)callback, NULL)"],
  ])("names a managed %s that outlives its module's code: %s", (noun, call) => {
    const source = driverSource(
      `CHECK(!${call}); // fault\n  if (WRONG) return 0;`,
      "static irqreturn_t callback(int irq, void *id) { return IRQ_HANDLED; }",
    );
    const wrong = runDriver(source, { WRONG: 1 });
    expectFault(wrong, "leak", source);
    for (const { message } of wrong.reports) {
      expect(message).toContain(`managed ${noun} "callback"`);
      expect(message).toContain("Call device_release_driver in the module's exit");
    }
    expectChecksPassed(runDriver(source, { WRONG: 0 }));
  });

  it("lets a module go once it has freed its managed handler early", () => {
    const source = driverSource(
      `CHECK(!devm_request_irq(dev, kmemu_device_irq(dev), handle, 0, NULL, NULL));
  devm_free_irq(dev, kmemu_device_irq(dev), NULL);
  pr_info("finished\\n");
  return 0;`,
      "static irqreturn_t handle(int irq, void *id) { return IRQ_HANDLED; }",
    );
    expectChecksPassed(runDriver(source));
  });

  it("frees a managed pool's record with the pool", () => {
    const source = driverSource(`struct dma_pool *pool = dmam_pool_create("ring", dev, 16, 16, 0);
  device_release_driver(dev);
  READ_ONCE(*(char *)pool); // fault`);
    expectFault(runDriver(source), "use-after-free", source);
  });

  it("moves data through mappings, pools and chained lists", () => {
    const source = driverSource(`
  u8 *a = kzalloc(64, GFP_KERNEL), *b = kzalloc(64, GFP_KERNEL), *block;
  struct dma_pool *pool = dma_pool_create("ring", dev, 16, 16, 0);
  struct scatterlist head[2], *entry;
  struct sg_table table;
  int i;
  CHECK(dma_set_mask(dev, DMA_BIT_MASK(4)) == -EIO && dma_get_mask(dev) == 0xffffffff);
  CHECK(!dma_set_mask_and_coherent(dev, DMA_BIT_MASK(64)) && dev->coherent_dma_mask == ~0ULL);
  CHECK(!dma_set_mask_and_coherent(dev, DMA_BIT_MASK(32)));
  dma = ~0ULL;
  block = dma_pool_zalloc(pool, GFP_KERNEL, &dma);
  KICK(dma);
  CHECK(dma >> 32 == 0 && *block == 1);
  dma_pool_free(pool, block, dma);
  dma_pool_destroy(pool);
  dma = dma_map_single(dev, a, 64, DMA_BIDIRECTIONAL);
  CHECK(!dma_mapping_error(dev, dma));
  KICK(dma);
  dma_unmap_single(dev, dma, 64, DMA_BIDIRECTIONAL);
  CHECK(!sg_alloc_table(&table, 1, GFP_KERNEL));
  sg_init_table(head, 2);
  sg_set_buf(head, a, 64);
  sg_set_page(table.sgl, virt_to_page(b), 64, offset_in_page(b));
  sg_chain(head, 2, table.sgl);
  CHECK(sg_nents(head) == 2 && sg_virt(sg_next(head)) == b && dma_map_sg(dev, head, 2, DMA_BIDIRECTIONAL) == 2);
  for_each_sg(head, entry, 2, i) KICK(sg_dma_address(entry) + sg_dma_len(entry) - 64);
  dma_unmap_sg(dev, head, 2, DMA_BIDIRECTIONAL);
  CHECK(!dma_map_sgtable(dev, &table, DMA_TO_DEVICE, 0));
  dma_unmap_sgtable(dev, &table, DMA_TO_DEVICE, 0);
  CHECK(*a == 2 && *b == 1);
  sg_free_table(&table); kfree(a); kfree(b);`);
    expectChecksPassed(runDriver(source));
  });

  it("gives all 64 bits of DMA_MAPPING_ERROR for a mapping that fails", () => {
    const source = driverSource(`
  dma = dma_map_single(dev, devm_kzalloc(dev, 8, GFP_KERNEL), 8, DMA_TO_DEVICE);
  CHECK(dma == DMA_MAPPING_ERROR && dma_mapping_error(dev, dma) == -ENOMEM);`);
    // The module's memory, the window and the buffer come before it.
    expectChecksPassed(runDriver(source, {}, { faults: { nth: 4 } }));
  });
});

describe("bugs with devices, in C", () => {
  const BUFFER = "u8 *p = kzalloc(64, GFP_KERNEL);";
  const map = (direction) => `${BUFFER} dma = dma_map_single(dev, p, 64, ${direction}); dma_mapping_error(dev, dma);`;
  const unmap = (direction) => `dma_unmap_single(dev, dma, 64, ${direction});`;
  const BOTH = "DMA_BIDIRECTIONAL";
  const EITHER = `WRONG ? DMA_TO_DEVICE : ${BOTH}`;
  it.each([
    [
      "null-dereference",
      "a device that was not found",
      "",
      'devm_kzalloc(kmemu_find_device(WRONG ? "cart" : "card"), 8, GFP_KERNEL);',
      "",
    ],
    [
      "bad-argument",
      "a copy of a device",
      "struct device copy = *dev;",
      "dma_set_mask(WRONG ? &copy : dev, DMA_BIT_MASK(32));",
      "",
    ],
    [
      "invalid-free",
      "kfree of managed memory",
      "void *p = devm_kzalloc(dev, 8, GFP_KERNEL);",
      "WRONG ? kfree(p) : devm_kfree(dev, p);",
      "",
    ],
    ["out-of-bounds", "a register past the window", "", "readl(regs + 60 + 4 * WRONG);", ""],
    [
      "dma-bad-memory",
      "a buffer on the stack",
      `${BUFFER} u8 local[64] = {};`,
      `dma = dma_map_single(dev, WRONG ? local : p, 64, ${BOTH});`,
      `dma_mapping_error(dev, dma); ${unmap(BOTH)} kfree(p);`,
    ],
    [
      "dma-bad-memory",
      "a global in a list",
      `${BUFFER} static u8 global[64]; struct scatterlist entry;`,
      "sg_init_one(&entry, WRONG ? global : p, 64);",
      "kfree(p);",
    ],
    [
      "dma-unchecked",
      "an untested mapping",
      BUFFER,
      `dma = dma_map_single(dev, p, 64, ${BOTH});`,
      `if (!WRONG) dma_mapping_error(dev, dma); ${unmap(BOTH)} kfree(p);`,
    ],
    [
      "dma-mismatch",
      "an unmap of another size",
      map(BOTH),
      `dma_unmap_single(dev, dma, 64 - WRONG, ${BOTH});`,
      "kfree(p);",
    ],
    ["dma-unmapped", "a transfer after the unmap", `${map(BOTH)} ${unmap(BOTH)}`, "if (WRONG) KICK(dma);", "kfree(p);"],
    [
      "dma-direction",
      "a write to what the device may only read",
      map(EITHER),
      "KICK(dma);",
      `${unmap(EITHER)} kfree(p);`,
    ],
    [
      "dma-ownership",
      "a read with no sync",
      `${map(BOTH)} KICK(dma); if (!WRONG) dma_sync_single_for_cpu(dev, dma, 64, ${BOTH});`,
      "CHECK(*p == 1);",
      `${unmap(BOTH)} kfree(p);`,
    ],
    ["dma-freed-while-mapped", "a free before the unmap", `${map(BOTH)} if (!WRONG) ${unmap(BOTH)}`, "kfree(p);", ""],
  ])("reports %s for %s", (kind, _what, before, fault, after) => {
    const source = driverSource(`${before}\n${fault} // fault\n${after}`);
    expectFault(runDriver(source, { WRONG: 1 }), kind, source);
    expectChecksPassed(runDriver(source, { WRONG: 0 }));
  });
});
