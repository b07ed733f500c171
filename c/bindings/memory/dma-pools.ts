// <linux/dmapool.h>.
import { type Address, NULL } from "../../../hal/units.js";
import type { DmaPool } from "../../../kernel/dma/pool.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { fromDmaAddr, handOut } from "./bus-addresses.js";
import { OPAQUE_BYTES, Records } from "./records.js";

function makePools(): Records<DmaPool> {
  return new Records("DMA pool", "dma_pool_create");
}

function poolAt(c: HostCall, pointer: Address): DmaPool {
  return c.state(makePools).resolve(c, pointer);
}

function creates(call: "dma_pool_create" | "dmam_pool_create"): Binding {
  return bind("block", ["ptr", "ptr", "uint", "uint", "uint"], (c, name, devAt, size, align, boundary) => {
    const pools = c.state(makePools);
    const dev = deviceAt(c, devAt);
    const record = pools.create(c, OPAQUE_BYTES, () => c.k[call](c.string(name), dev, size, align, boundary));
    if (record !== NULL && call === "dmam_pool_create") c.host.managed.afterNewest(dev, () => pools.release(c, record));
    return record;
  });
}

function allocates(call: "dma_pool_alloc" | "dma_pool_zalloc"): Binding {
  return bind("block", ["ptr", "uint", "ptr"], (c, pool, gfp, dmaAt) =>
    handOut(c, c.k[call](poolAt(c, pool), gfp), dmaAt),
  );
}

function destroy(c: HostCall, pool: Address): void {
  c.k.dma_pool_destroy(pool === NULL ? null : poolAt(c, pool));
  c.state(makePools).release(c, pool);
}

export const DMA_POOL_BINDINGS: BindingTable = {
  dma_pool_create: creates("dma_pool_create"),
  dmam_pool_create: creates("dmam_pool_create"),
  dma_pool_alloc: allocates("dma_pool_alloc"),
  dma_pool_zalloc: allocates("dma_pool_zalloc"),
  dma_pool_free: bind("void", ["ptr", "ptr", "u64"], (c, pool, cpu, dma) =>
    c.k.dma_pool_free(poolAt(c, pool), cpu, fromDmaAddr(dma)),
  ),
  dma_pool_destroy: bind("void", ["ptr"], destroy),
};
