import { addDisk, addEdu, addNetworkCard } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { hostOf } from "../../kernel/boot/host.js";
import { addDevicesOnDemand } from "../../kernel/boot/pci.js";
import { compileText, loading } from "./support.js";

/** A driver whose `mode` parameter picks what it gets wrong. 0 is the clean twin. */
function driverSource({ probe, remove = "", before = "", ids = "{ PCI_DEVICE(0x1234, 0x11e8) }" }) {
  return `#include <linux/pci.h>
#define CHECK(holds) WARN(!(holds), "%s", #holds)
static int mode;
module_param(mode, int, 0);
static void __iomem *base;
${before}
static int probe(struct pci_dev *pdev, const struct pci_device_id *id) {
${probe}
  return 0;
}
static void remove(struct pci_dev *pdev) {
${remove}
}
static const struct pci_device_id ids[] = { ${ids}, {} };
static struct pci_driver driver = { .name = "card", .id_table = ids, .probe = probe, .remove = remove };
module_pci_driver(driver); // registration
`;
}

function run(module, { mode = 0, setUp = addEdu, loads = 1, ...options } = {}) {
  let kernel = null;
  const { reports, hazards } = runScenario(function* (k) {
    kernel = k;
    setUp(k);
    for (let load = 0; load < loads; load++) yield* loading(module, { params: { mode } })(k);
  }, options);
  return { reports, hazards, messages: [...reports, ...hazards].map(({ message }) => message), log: kernel.dmesg() };
}

const COUNTING_HANDLER = `static int count;
static irqreturn_t handle(int irq, void *dev_id) {
  u32 causes = readl(base + 0x24);
  if (!causes) return IRQ_NONE;
  writel(causes, base + 0x64);
  count++;
  return IRQ_HANDLED;
}`;

describe("a PCI driver", () => {
  test("it binds by ids, by position and by class, to built-in devices and to a model", () => {
    const module = compileText(
      driverSource({
        ids: `{ 0x1234, 0x11e8, 0x1af4, 1, 0, 0, 1 }, { 0x1234, 0x11e8, PCI_ANY_ID, PCI_ANY_ID, 0, 0, 2 },
          { PCI_DEVICE_CLASS(PCI_CLASS_NETWORK_ETHERNET << 8, 0xffff00), .driver_data = 3 }, { PCI_VDEVICE(INTEL, 7), 4 }`,
        probe: `pci_info(pdev, "%04x:%04x row %lu %pR\\n", pdev->vendor, pdev->device, id->driver_data, &pdev->resource[0]);`,
      }),
    );
    const { log, messages } = run(module, {
      setUp(k) {
        for (const add of [addEdu, addDisk, addNetworkCard]) add(k);
        k.addDevice({ name: "model", pci: { vendor: 0x8086, device: 7, barBytes: 0x4000 } });
      },
    });
    expect(messages).toEqual([]);
    expect(log.match(/0000:00.*row.*/g)).toEqual([
      "0000:00:01.0: 1234:11e8 row 2 [mem 0x71000000-0x710fffff]",
      "0000:00:03.0: 1234:6b02 row 3 [mem 0x70002000-0x70002fff]",
      "0000:00:04.0: 8086:0007 row 4 [mem 0x71100000-0x71103fff]",
    ]);
    expect(run(module, { setUp: (k) => addDevicesOnDemand(k, () => {}) }).log.match(/row \d/g)).toEqual([
      "row 2",
      "row 3",
    ]);
    expect(run(module, { setUp() {} }).log).not.toContain("row");
  });

  test("a positive result from probe is a hazard, and the driver is bound", () => {
    const module = compileText(driverSource({ probe: "if (mode) return ENOMEM;", remove: 'pr_info("removed\\n");' }));
    expect(run(module).messages).toEqual([]);
    const { reports, hazards, log } = run(module, { mode: 1 });
    expect([reports, hazards.map(({ summary }) => summary)]).toEqual([[], [expect.stringContaining("returned 12")]]);
    expect(log).toContain("removed");
  });

  test("it has configuration space, counted enabling, 64-bit registers, INTx and MSI", () => {
    const module = compileText(
      driverSource({
        before: COUNTING_HANDLER,
        probe: `u16 word; u32 bar, size; int pin = pdev->irq;
  CHECK(!pci_enable_device(pdev) && !pci_enable_device(pdev));
  pci_read_config_word(pdev, PCI_COMMAND, &word);
  CHECK(word == PCI_COMMAND_MEMORY);
  pci_set_master(pdev);
  pci_disable_device(pdev);
  pci_set_drvdata((void *)pdev, &word);
  CHECK(pci_get_drvdata((void *)pdev) == &word && dev_get_drvdata((void *)&pdev->dev) == &word);
  CHECK(pci_is_enabled(pdev) && pdev->is_busmaster);
  CHECK(pdev->revision == 0x10 && pdev->class == 0xff00 && pdev->subsystem_device == 0x1100 && pdev->pin == 1);
  CHECK(pci_read_config_word(pdev, 1, &word) == PCIBIOS_BAD_REGISTER_NUMBER && word == 0xffff);
  CHECK(pci_find_capability(pdev, PCI_CAP_ID_MSI) == 0x40 && !pci_find_capability(pdev, PCI_CAP_ID_MSIX));
  CHECK(pci_resource_len(pdev, 0) == 1 << 20 && !pci_resource_len(pdev, 1) && !pci_iomap(pdev, 1, 0));
  CHECK(pci_get_device(0x1234, PCI_ANY_ID, NULL) == pdev && !pci_get_device(0x1234, PCI_ANY_ID, pdev));
  CHECK(!pci_request_regions(pdev, "a") && pci_request_region(pdev, 0, "b") == -EBUSY);
  CHECK(!request_mem_region(pci_resource_start(pdev, 0) + 8, 4, "c"));
  pci_release_regions(pdev);
  CHECK(resource_size(devm_request_mem_region(&pdev->dev, pci_resource_start(pdev, 0), 4, "c")) == 4);

  base = pci_ioremap_bar(pdev, 0);
  pci_read_config_dword(pdev, PCI_BASE_ADDRESS_0, &bar);
  pci_save_state(pdev);
  pci_write_config_dword(pdev, PCI_BASE_ADDRESS_0, ~0);
  pci_read_config_dword(pdev, PCI_BASE_ADDRESS_0, &size);
  CHECK(bar == pci_resource_start(pdev, 0) && -size == 1 << 20 && readl(base) == ~0U);
  pci_write_config_dword(pdev, PCI_BASE_ADDRESS_0, bar);
  pci_write_config_word(pdev, PCI_COMMAND, 0);
  CHECK(readl(base) == ~0U);
  pci_restore_state(pdev);
  CHECK(readl(base) == 0x010000ed && readq(base) == ~0ULL);
  writeq(0x1122334455667788, base + 0x80);
  CHECK(readq(base + 0x80) == 0x1122334455667788 && lo_hi_readq(base + 0x80) == 0xffffffff55667788);
  hi_lo_writeq(0x500000007, base + 0x80);
  CHECK(readq(base + 0x80) == 7);

  CHECK(!pci_request_irq(pdev, 0, handle, NULL, pdev, "card%d", 0));
  pci_intx(pdev, 0);
  writel(1, base + 0x60);
  pci_read_config_word(pdev, PCI_STATUS, &word);
  CHECK(count == 0 && (word & PCI_STATUS_INTERRUPT));
  pci_intx(pdev, 1);
  udelay(1);
  CHECK(count == 1);
  pci_free_irq(pdev, 0, pdev);
  CHECK(pci_alloc_irq_vectors(pdev, 2, 4, PCI_IRQ_ALL_TYPES) == -ENOSPC);
  CHECK(pci_alloc_irq_vectors(pdev, 1, 4, PCI_IRQ_ALL_TYPES) == 1 && pdev->msi_enabled && pdev->irq != pin);
  CHECK(pci_irq_vector(pdev, 0) == pdev->irq && pci_irq_vector(pdev, 1) == -EINVAL);
  CHECK(!request_irq(pdev->irq, handle, 0, "card", pdev));
  writel(1, base + 0x60);
  udelay(1);
  CHECK(count == 2);
  free_irq(pdev->irq, pdev);
  pci_free_irq_vectors(pdev);
  pci_iounmap(pdev, base);
  pci_disable_device(pdev);
  CHECK(pdev->irq == pin && !pdev->is_busmaster);
  pr_info("done\\n");`,
      }),
    );
    const { messages, log } = run(module);
    expect(messages).toEqual([]);
    expect(log).toContain("done");
  });

  test("a poll with readq ends when the transfer does, with the register's high half intact", () => {
    const module = compileText(
      driverSource({
        probe: `u64 command; int turns = 0; unsigned long start = jiffies;
  CHECK(!pcim_enable_device(pdev));
  pci_set_master(pdev);
  base = pcim_iomap(pdev, 0, 0);
  writeq(0x40000, base + 0x88);
  writeq(0x700000001, base + 0x98);
  while ((command = readq(base + 0x98)) & 1) turns++;
  CHECK(command == 0x700000000 && turns > 1000);
  pr_info("waited %lu ms\\n", jiffies - start);`,
      }),
    );
    let calls = 0;
    const { messages, log } = run(module, {
      setUp(k) {
        addEdu(k);
        const { bus } = hostOf(k).core.machine;
        // Each readq that is really run asks this, and a skipped turn does not.
        const isWide = bus.isWide.bind(bus);
        bus.isWide = (address) => {
          calls++;
          return isWide(address);
        };
      },
    });
    expect(messages).toEqual([]);
    expect(log).toMatch(/waited 10[01] ms/);
    expect(calls).toBeGreaterThan(0);
    expect(calls).toBeLessThan(500);
  });

  test("what is managed goes with it, whichever call fails", () => {
    const module = compileText(
      driverSource({
        before: COUNTING_HANDLER,
        probe: `int error = pcim_enable_device(pdev);
  if (error) return error;
  if (mode == 0) {
    base = pcim_iomap_region(pdev, 0, "card");
    if (IS_ERR(base)) return PTR_ERR(base);
    pcim_iounmap_region(pdev, 0);
    if ((error = pcim_iomap_regions(pdev, BIT(0), "card"))) return error;
  } else {
    if ((error = pci_request_regions(pdev, "card"))) return error;
    if (!pcim_iomap(pdev, 0, 0)) return -ENOMEM;
  }
  base = pcim_iomap_table(pdev)[0];
  if ((error = pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_ALL_TYPES)) < 0) return error;
  if ((error = devm_request_irq(&pdev->dev, pdev->irq, handle, 0, "card", pdev))) return error;
  pr_info("bound %x, msi %d\\n", readl(base), pdev->msi_enabled);`,
      }),
    );
    for (const mode of [0, 1]) {
      expect(run(module, { mode, loads: 2 }).log.match(/bound 10000ed, msi 1/g)).toHaveLength(2);
      const runs = Array.from({ length: 12 }, (_, index) => run(module, { mode, faults: { nth: index + 1 } }));
      expect(runs.flatMap(({ messages }) => messages)).toEqual([]);
      const logs = runs.map(({ log }) => log).join();
      for (const text of ["pcim_enable_device: failed", "pci_alloc_irq_vectors: failed", "msi 0", "error -16"]) {
        expect(logs).toContain(text);
      }
    }
  });
});

describe("a PCI driver's mistakes", () => {
  const source = driverSource({
    before: `${COUNTING_HANDLER}
static dma_addr_t dma;
static void *buffer;`,
    probe: `if (mode != 1) CHECK(!pci_enable_device(pdev)); // enabling
  CHECK(!pci_request_regions(pdev, "card")); // region
  base = pci_iomap(pdev, 0, 0); // mapping
  if (mode != 2 && mode != 3) pci_set_master(pdev);
  CHECK(!pci_enable_msi(pdev)); // vector
  if (mode == 4) pci_enable_msi(pdev); // second vector
  CHECK(!request_irq(pdev->irq, handle, 0, "card", pdev));
  if (mode != 13) pci_set_consistent_dma_mask(pdev, DMA_BIT_MASK(28));
  buffer = pci_zalloc_consistent(pdev, 64, &dma); // allocation
  writeq(0x40000, base + 0x80);
  writeq(mode == 5 ? dma | 1ULL << 32 : dma, base + 0x88);
  writeq(64, base + 0x90);
  if (mode == 3) writel(1, base + 0x60); // message
  writeq(3, base + 0x98); // start`,
    // The transfer is still under way, and is kept from the freed buffer by the end of bus mastering.
    remove: `if (mode != 6) free_irq(pdev->irq, pdev);
  if (mode != 7) pci_disable_msi(pdev); // end of the vector
  pci_clear_master(pdev);
  pci_free_consistent(pdev, 64, buffer, dma);
  msleep(101);
  if (mode != 8) pci_iounmap(pdev, base);
  if (mode != 9) pci_release_regions(pdev);
  if (mode == 10) pci_release_region(pdev, 0); // second release
  if (mode != 1 && mode != 11) pci_disable_device(pdev);
  if (mode == 12) pci_disable_device(pdev); // second disabling`,
  });
  const module = compileText(source);

  test("a mask that is not set is one hazard, however many lines allocate", () => {
    const probe = `dma_addr_t dma;
  CHECK(!pcim_enable_device(pdev));
  CHECK(dmam_alloc_coherent(&pdev->dev, 64, &dma, GFP_KERNEL));
  CHECK(dmam_alloc_coherent(&pdev->dev, 64, &dma, GFP_KERNEL));`;
    const { hazards } = run(compileText(driverSource({ probe })));
    expect(hazards.map(({ kind }) => kind)).toEqual(["dma-unreachable"]);
  });

  test("the clean twin has none, load after load", () => {
    expect(run(module, { loads: 2 }).messages).toEqual([]);
  });

  test.each([
    [1, "hazards", "bad-argument", "never enabled", "registration"],
    [2, "reports", "dma-unreachable", "bus mastering is off", "start"],
    [3, "reports", "dma-unreachable", "an MSI interrupt", "message"],
    [4, "reports", "bad-argument", "MSI on already", "second vector"],
    [5, "reports", "dma-unreachable", "28 address lines", "start"],
    [6, "reports", "use-after-free", "still has the handler", "end of the vector"],
    [7, "reports", "leak", "MSI vector", "vector"],
    [8, "reports", "leak", "registers", "mapping"],
    [9, "reports", "leak", "BAR 0", "region"],
    [10, "hazards", "invalid-free", "not a region", "second release"],
    [11, "hazards", "leak", "still enabled", "enabling"],
    [12, "reports", "bad-argument", "not enabled", "second disabling"],
    [13, "hazards", "dma-unreachable", "Linux would assume 32", "allocation"],
  ])("mistake %i is among the %s as %s: %s", (mode, list, kind, words, mark) => {
    const line = source.split("\n").findIndex((text) => text.endsWith(`// ${mark}`)) + 1;
    const [finding] = run(module, { mode })[list];
    expect(finding).toMatchObject({ kind, summary: expect.stringContaining(words) });
    expect((finding.sites.at ?? finding.sites.allocated)[0]).toContain(`m.c:${line}:`);
  });
});
