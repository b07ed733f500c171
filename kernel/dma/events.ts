import type { Device } from "../../hal/device.js";
import type { Address, BusAddress, PhysicalAddress } from "../../hal/units.js";
import type { DmaDirection } from "./direction.js";

/** A device, as plain data. Two may have the same name, but never the same register window. */
export interface DeviceId {
  readonly name: string;
  readonly mmio: Address;
}

/** Memory that a device may use, under both of its addresses. */
export interface DmaLoan {
  readonly device: DeviceId;
  readonly physical: PhysicalAddress;
  readonly dma: BusAddress;
  readonly sizeBytes: number;
}

/** Why a mapping needs a bounce buffer: the boot option `bounceAll`, or a buffer that the device cannot reach. */
export type BounceCause = "bounce-all" | "beyond-mask";

export type MapFailureCause = "no-bounce-pool" | "bounce-pool-full";

/** What the DMA layer has just done. The pages behind coherent memory have the page allocator's events. */
export type DmaEvent =
  /** A streaming mapping, or one entry of a list. `bounced` is null if the device uses the buffer itself. */
  | ({ readonly type: "dma-map"; readonly direction: DmaDirection; readonly bounced: BounceCause | null } & DmaLoan)
  | {
      readonly type: "dma-map-failure";
      readonly device: DeviceId;
      readonly physical: PhysicalAddress;
      readonly sizeBytes: number;
      readonly cause: MapFailureCause;
    }
  | { readonly type: "dma-unmap"; readonly device: DeviceId; readonly dma: BusAddress }
  | ({ readonly type: "dma-coherent-alloc" } & DmaLoan)
  | { readonly type: "dma-coherent-free"; readonly device: DeviceId; readonly dma: BusAddress }
  | ({ readonly type: "dma-pool-alloc"; readonly pool: string } & DmaLoan)
  | { readonly type: "dma-pool-free"; readonly pool: string; readonly device: DeviceId; readonly dma: BusAddress };

export function deviceId({ name, mmio }: Device): DeviceId {
  return { name, mmio };
}

/** A device uses coherent memory at the CPU's own address. */
export function coherentLoan(dev: Device, address: Address, sizeBytes: number): DmaLoan {
  return { device: deviceId(dev), physical: address, dma: address, sizeBytes };
}
