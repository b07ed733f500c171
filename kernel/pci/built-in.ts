import type { DeviceHost } from "../../hal/device.js";
import { addDisk, DISK_PCI } from "../../hal/devices/disk.js";
import { addEdu, EDU_PCI } from "../../hal/devices/edu.js";
import { addNetworkCard, NIC_PCI } from "../../hal/devices/network-card.js";
import { type Identity, identityOfSpec } from "./ids.js";

const BUILT_IN = [
  { spec: EDU_PCI, add: addEdu },
  { spec: DISK_PCI, add: addDisk },
  { spec: NIC_PCI, add: addNetworkCard },
];

/** Adds one of each built-in device that is wanted. */
export function addBuiltInDevices(host: DeviceHost, isWanted: (identity: Identity) => boolean): void {
  for (const { spec, add } of BUILT_IN) if (isWanted(identityOfSpec(spec))) add(host);
}
