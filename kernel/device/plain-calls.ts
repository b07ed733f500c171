import type { CoherentCalls } from "../dma/coherent.js";
import type { DmaPoolCalls } from "../dma/pool.js";
import type { IrqCalls } from "../irq/calls.js";
import type { IoremapCalls } from "./ioremap.js";
import type { ManagedParts } from "./managed.js";
import type { ManagedTable } from "./managed-table.js";

type PlainCalls = IoremapCalls & CoherentCalls & Pick<IrqCalls, "free_irq"> & Pick<DmaPoolCalls, "dma_pool_destroy">;

/**
 * The plain calls that have managed twins. Those that free refuse what is managed, and take the place of the lower
 * layers' own. `kfree` needs no such guard: the checker tells managed memory by its kind.
 */
export function plainCalls({ interrupts, windows, buffers, pools }: ManagedParts, table: ManagedTable): PlainCalls {
  return {
    free_irq(irq: number, devId?: unknown) {
      table.requireUnmanaged("free_irq", { kind: "irq", key: irq, devId }, "devm_free_irq");
      return interrupts.free_irq(irq, devId);
    },
    ioremap: (physical, sizeBytes) => windows.map("ioremap", physical, sizeBytes),
    iounmap(address) {
      table.requireUnmanaged("iounmap", { kind: "window", key: windows.windowAt(address) }, null);
      windows.unmap("iounmap", address);
    },
    dma_alloc_coherent: (dev, sizeBytes, gfp) => buffers.allocate("dma_alloc_coherent", dev, sizeBytes, gfp),
    dma_free_coherent(dev, sizeBytes, cpu, dma) {
      table.requireUnmanaged("dma_free_coherent", { kind: "coherent", key: cpu }, "dmam_free_coherent");
      buffers.free("dma_free_coherent", dev, sizeBytes, cpu, dma);
    },
    dma_pool_destroy(pool) {
      table.requireUnmanaged("dma_pool_destroy", { kind: "pool", key: pool }, null);
      pools.dma_pool_destroy(pool);
    },
  };
}
