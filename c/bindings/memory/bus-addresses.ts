// A `dma_addr_t` has 64 bits, and the kernel's bus addresses have 32. Each stands for a failure with all ones.
import { type Address, type BusAddress, NULL } from "../../../hal/units.js";
import type { DmaBuffer } from "../../../kernel/dma/coherent.js";
import { DMA_MAPPING_ERROR } from "../../../kernel/dma/direction.js";
import type { HostCall } from "../binding.js";
import { write64 } from "./arguments.js";

const MAPPING_ERROR_IN_C = 2n ** 64n - 1n;

export function fromDmaAddr(dma: bigint): BusAddress {
  return dma === MAPPING_ERROR_IN_C ? DMA_MAPPING_ERROR : Number(dma);
}

export function toDmaAddr(dma: BusAddress): bigint {
  return dma === DMA_MAPPING_ERROR ? MAPPING_ERROR_IN_C : BigInt(dma);
}

/** Gives a buffer as C takes it: the CPU's address as the result, and the device's through a pointer. */
export function handOut(c: HostCall, buffer: DmaBuffer | null, dmaAt: Address): Address {
  if (buffer === null) return NULL;
  write64(c, dmaAt, toDmaAddr(buffer.dma));
  return buffer.cpu;
}
