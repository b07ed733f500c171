import type { Gate } from "../core/gate.js";

/** Barriers. This CPU reorders nothing, so each is only a point at which an interrupt may come. */
export interface BarrierCalls {
  /** Keeps the compiler from moving accesses across it. */
  barrier(): void;
  /** Orders all accesses, as CPUs and devices see them. */
  mb(): void;
  /** Orders reads, as CPUs and devices see them. */
  rmb(): void;
  /** Orders writes, as CPUs and devices see them. */
  wmb(): void;
  /** Orders reads of coherent memory: a descriptor's status, then the rest of it. */
  dma_rmb(): void;
  /** Orders writes to coherent memory: a descriptor's fields, then the bit that hands it over. */
  dma_wmb(): void;
  /** Orders all accesses, as other CPUs see them. */
  smp_mb(): void;
  /** Orders reads, as other CPUs see them. */
  smp_rmb(): void;
  /** Orders writes, as other CPUs see them. */
  smp_wmb(): void;
}

export function barrierCalls(gate: Gate): BarrierCalls {
  const barrier = (): void => gate.enter();
  return {
    barrier,
    mb: barrier,
    rmb: barrier,
    wmb: barrier,
    dma_rmb: barrier,
    dma_wmb: barrier,
    smp_mb: barrier,
    smp_rmb: barrier,
    smp_wmb: barrier,
  };
}
