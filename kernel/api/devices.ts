export { type Device, type DeviceSpec, DMA_BIT_MASK, type Registers } from "../../hal/device.js";
export { addDisk, DISK, type Disk } from "../../hal/devices/disk.js";
export { addEdu, EDU, type Edu } from "../../hal/devices/edu.js";
export { addNetworkCard, type NetworkCard, NIC } from "../../hal/devices/network-card.js";
export { type Struct, struct } from "../access/struct.js";
export type { DmaBuffer } from "../dma/coherent.js";
export {
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_MAPPING_ERROR,
  DMA_TO_DEVICE,
  type DmaDirection,
} from "../dma/direction.js";
export type { DmaPool } from "../dma/pool.js";
export type { ScatterEntry } from "../dma/streaming.js";
