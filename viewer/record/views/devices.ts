import type { Kernel } from "../../../kernel/index.js";
import { type CallViews, MINOR } from "./view.js";

const ACCESS = { intro: "The access met a page that had no frame of its own, so the fault handler found one." };
const TO_CPU = "The buffer is the CPU's until it is synced for the device again.";
const TO_DEVICE = "The buffer is the device's again.";

export const DEVICE_CALLS = {
  // Memory and device registers
  read8: ACCESS,
  read16: ACCESS,
  read32: ACCESS,
  write8: ACCESS,
  write16: ACCESS,
  write32: ACCESS,
  readBytes: ACCESS,
  writeBytes: ACCESS,
  memset: MINOR,
  memcpy: MINOR,
  memmove: MINOR,
  memcmp: MINOR,
  readl: MINOR,
  writel: MINOR,

  // DMA
  addDevice: MINOR,
  dma_set_mask: MINOR,
  dma_set_coherent_mask: MINOR,
  dma_set_mask_and_coherent: MINOR,
  dma_alloc_coherent: { args: ["plain", "plain", "gfp"] },
  dma_free_coherent: { args: ["plain", "plain", "address", "address"] },
  dma_map_single: { args: ["plain", "address", "plain", "direction"], result: "address" },
  dma_unmap_single: { args: ["plain", "address", "plain", "direction"] },
  dma_map_page: { args: ["plain", "address", "plain", "plain", "direction"], result: "address" },
  dma_unmap_page: { args: ["plain", "address", "plain", "direction"] },
  dma_mapping_error: MINOR,
  dma_sync_single_for_cpu: { args: ["plain", "address", "plain", "direction"], ifQuiet: TO_CPU },
  dma_sync_single_for_device: { args: ["plain", "address", "plain", "direction"], ifQuiet: TO_DEVICE },
  dma_map_sg: { args: ["plain", "plain", "plain", "direction"] },
  dma_unmap_sg: { args: ["plain", "plain", "plain", "direction"] },
  dma_sync_sg_for_cpu: { args: ["plain", "plain", "plain", "direction"], ifQuiet: TO_CPU },
  dma_sync_sg_for_device: { args: ["plain", "plain", "plain", "direction"], ifQuiet: TO_DEVICE },
  dma_pool_create: MINOR,
  dma_pool_alloc: { args: ["plain", "gfp"] },
  dma_pool_zalloc: { args: ["plain", "gfp"] },
  dma_pool_free: { args: ["plain", "address", "address"] },
  dma_pool_destroy: MINOR,
} satisfies Partial<CallViews<Kernel>>;
