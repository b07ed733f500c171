// request_mem_region and its kin, from <linux/ioport.h>.

import { type Address, NULL } from "../../../hal/units.js";
import { describeRange, type Region } from "../../../kernel/pci/regions.js";
import { IORESOURCE_MEM } from "../base/kernel-formats.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { RESOURCE } from "../model/layouts.js";
import { allocateRecord, freeRecord } from "../model/state.js";
import { regionsOf } from "./cards.js";
import { IORESOURCE_BUSY, RESOURCE_BYTES } from "./layouts.js";

/** A region, with the `struct resource` that C sees. */
interface Claim extends Region {
  readonly record: Address;
}

function claim(c: HostCall, start: Address, sizeBytes: number, name: Address): Claim | null {
  const owner = name === NULL ? "" : c.string(name);
  const record = allocateRecord(c, "resource", RESOURCE_BYTES);
  if (record === NULL) return null;
  const range = { start, end: start + sizeBytes };
  RESOURCE.set(c, record, { start, end: range.end - 1, name, flags: IORESOURCE_MEM | IORESOURCE_BUSY });
  const region = {
    ...range,
    owner,
    record,
    label: `the region ${describeRange(range)}`,
    leakCure: "Call release_mem_region on every path out, error paths included: the next load cannot get it.",
    onRelease: () => freeRecord(c, record),
  };
  if (regionsOf(c).request(c.name, region)) return region;
  freeRecord(c, record);
  return null;
}

/** As `request_mem_region`, until the driver of the `struct device` at `dev` goes. */
export function requestManagedRegion(
  c: HostCall,
  dev: Address,
  start: Address,
  sizeBytes: number,
  name: Address,
): Address {
  const hardware = deviceAt(c, dev);
  const { managed } = c.host;
  const region = managed.takeFor(() => claim(c, start, sizeBytes, name));
  if (region === null) return NULL;
  managed.add(hardware, { kind: "action", key: region, call: c.name, release: () => regionsOf(c).drop(region) });
  return region.record;
}

export const REGION_BINDINGS: BindingTable = {
  request_mem_region: bind("block", ["uint", "uint", "ptr"], (c, ...region) => claim(c, ...region)?.record ?? NULL),
  release_mem_region: bind("void", ["uint", "uint"], (c, start, sizeBytes) =>
    regionsOf(c).release(c.name, { start, end: start + sizeBytes }),
  ),
  devm_request_mem_region: bind("block", ["ptr", "uint", "uint", "ptr"], requestManagedRegion),
};
