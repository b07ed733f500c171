// A platform device's resources, and the mapping of one.
import { type Address, NULL } from "../../../hal/units.js";
import { EBUSY, EINVAL, ENOMEM, ENXIO } from "../../../kernel/core/errno.js";
import { ERR_PTR } from "../../../kernel/core/error-pointers.js";
import { IORESOURCE_IRQ, IORESOURCE_MEM } from "../base/kernel-formats.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { writeWords } from "../memory/arguments.js";
import { requestManagedRegion } from "../pci/regions.js";
import { deviceAt, modelDeviceAt } from "./device-table.js";
import { KOBJECT, RESOURCE } from "./layouts.js";
import { PLATFORM_DEVICE } from "./platform-devices.js";

const IORESOURCE_TYPE_BITS = 0x1f00;

export const RESOURCE_CONSTANTS = { IORESOURCE_TYPE_BITS };

function typeOf(c: HostCall, resource: Address): number {
  return RESOURCE.get(c, resource, "flags") & IORESOURCE_TYPE_BITS;
}

function resourcesOf(c: HostCall, device: Address, type: number): Address[] {
  const first = PLATFORM_DEVICE.get(c, device, "resource");
  const end = first + PLATFORM_DEVICE.get(c, device, "num_resources") * RESOURCE.end;
  const found: Address[] = [];
  for (let each = first; each < end; each += RESOURCE.end) if (typeOf(c, each) === type) found.push(each);
  return found;
}

function numbered(c: HostCall, device: Address, type: number, index: number): Address {
  return resourcesOf(c, device, type)[index] ?? NULL;
}

function named(c: HostCall, device: Address, type: number, name: Address): Address {
  const isIt = (own: Address): boolean => own !== NULL && c.string(own) === c.string(name);
  return resourcesOf(c, device, type).find((each) => isIt(RESOURCE.get(c, each, "name"))) ?? NULL;
}

function complain(c: HostCall, dev: Address, text: string): void {
  c.k.printk(`${modelDeviceAt(c, dev).kobject.name}: ${text}`);
}

function lineOf(c: HostCall, device: Address, resource: Address): number {
  if (resource !== NULL) return RESOURCE.get(c, resource, "start");
  if (!c.name.endsWith("_optional")) complain(c, device + PLATFORM_DEVICE.end, "it has no such interrupt");
  return -ENXIO;
}

/** Claims a resource and maps it. Gives the mapping, or an error pointer. */
function map(c: HostCall, dev: Address, resource: Address): Address {
  if (resource === NULL || typeOf(c, resource) !== IORESOURCE_MEM) {
    complain(c, dev, "it has no such memory resource");
    return ERR_PTR(-EINVAL);
  }
  const start = RESOURCE.get(c, resource, "start");
  const sizeBytes = RESOURCE.get(c, resource, "end") + 1 - start;
  if (requestManagedRegion(c, dev, start, sizeBytes, KOBJECT.get(c, dev, "name")) === NULL) return ERR_PTR(-EBUSY);
  const mapping = c.k.devm_ioremap(deviceAt(c, dev), start, sizeBytes);
  return mapping === NULL ? ERR_PTR(-ENOMEM) : mapping;
}

function mapNumbered(c: HostCall, device: Address, index: number, result: Address): Address {
  const resource = numbered(c, device, IORESOURCE_MEM, index);
  if (result !== NULL) writeWords(c, result, [resource]);
  return map(c, device + PLATFORM_DEVICE.end, resource);
}

const irqByNumber = bind("int", ["ptr", "uint"], (c, device, index) =>
  lineOf(c, device, numbered(c, device, IORESOURCE_IRQ, index)),
);
const irqByName = bind("int", ["ptr", "ptr"], (c, device, name) =>
  lineOf(c, device, named(c, device, IORESOURCE_IRQ, name)),
);

export const RESOURCE_BINDINGS: BindingTable = {
  platform_get_resource: bind("ptr", ["ptr", "uint", "uint"], numbered),
  platform_get_resource_byname: bind("ptr", ["ptr", "uint", "ptr"], named),
  platform_get_irq: irqByNumber,
  platform_get_irq_optional: irqByNumber,
  platform_get_irq_byname: irqByName,
  platform_get_irq_byname_optional: irqByName,
  platform_irq_count: bind("int", ["ptr"], (c, device) => resourcesOf(c, device, IORESOURCE_IRQ).length),
  devm_ioremap_resource: bind("ptr", ["ptr", "ptr"], map),
  devm_platform_ioremap_resource: bind("ptr", ["ptr", "uint"], (c, device, index) =>
    mapNumbered(c, device, index, NULL),
  ),
  devm_platform_get_and_ioremap_resource: bind("ptr", ["ptr", "uint", "ptr"], mapNumbered),
  devm_platform_ioremap_resource_byname: bind("ptr", ["ptr", "ptr"], (c, device, name) =>
    map(c, device + PLATFORM_DEVICE.end, named(c, device, IORESOURCE_MEM, name)),
  ),
};
