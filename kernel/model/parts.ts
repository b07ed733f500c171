import type { Clock } from "../../hal/clock.js";
import type { Device } from "../../hal/device.js";
import type { Address } from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import type { Tenant } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";

/** What the driver model needs of the kernel. */
export interface ModelParts {
  readonly gate: Gate;
  readonly context: Context;
  readonly scheduler: Scheduler;
  readonly clock: Clock;
  readonly transfers: Transfers;
  /** Has the checker refuse a free of the block that holds this address. Returns what ends that. */
  occupy(address: Address, tenant: Tenant): () => void;
  /** Gives back a device's managed resources. */
  releaseManaged(hardware: Device): Wait;
  /** Memory that is no leak by itself. Gives `NULL` if there is none. */
  allocate(sizeBytes: number, label: string, contents: "written" | "unwritten"): Address;
  free(address: Address): void;
  /** These return how many bytes were not copied. */
  copyToUser(to: Address, from: Address, sizeBytes: number): number;
  copyFromUser(to: Address, from: Address, sizeBytes: number): number;
}
