import type { PciSpec } from "../device.js";
import { isCount } from "../fault.js";
import { hex } from "../format.js";
import { isPowerOfTwo, MiB, PAGE_SIZE } from "../units.js";

const MAX_BAR_BYTES = 16 * MiB;
/** The highest value of each id. A vendor of all ones is what an empty slot reads as. */
const ID_LIMITS = {
  vendor: 0xfffe,
  device: 0xffff,
  class: 0xffffff,
  revision: 0xff,
  subsystemVendor: 0xffff,
  subsystemDevice: 0xffff,
} as const;
const FIELDS = [...Object.keys(ID_LIMITS), "barBytes", "msi"];

/** Checks the `pci` of a device's spec. */
export function checkPciSpec(spec: PciSpec, require: (holds: boolean, rule: string, value: unknown) => void): void {
  require(typeof spec === "object" && spec !== null, "addDevice: pci must be { vendor, device }", spec);
  const unknown = Object.keys(spec).find((field) => !FIELDS.includes(field));
  require(unknown === undefined, `addDevice: the fields of pci are ${FIELDS.join(", ")}`, unknown);
  for (const [field, limit] of Object.entries(ID_LIMITS)) {
    const value = spec[field as keyof typeof ID_LIMITS];
    if (value === undefined && field !== "vendor" && field !== "device") continue;
    require(isCount(value) && value <= limit, `addDevice: pci.${field} must be from 0 to ${hex(limit)}`, value);
  }
  const { barBytes = PAGE_SIZE, msi = false } = spec;
  const isSize = isCount(barBytes) && barBytes >= PAGE_SIZE && barBytes <= MAX_BAR_BYTES && isPowerOfTwo(barBytes);
  require(isSize, "addDevice: pci.barBytes must be a power of two, from 4 KiB to 16 MiB", barBytes);
  require(typeof msi === "boolean", "addDevice: pci.msi must be true or false", msi);
}
