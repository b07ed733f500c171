// The structs of <linux/pci.h> and <linux/ioport.h>.
import { WORD_BYTES } from "../../../hal/units.js";
import { PCI_ANY_ID } from "../../../kernel/pci/ids.js";
import { PCI_IRQ_INTX, PCI_IRQ_MSI } from "../../../kernel/pci/vectors.js";
import { IORESOURCE_MEM } from "../base/kernel-formats.js";
import { DEVICE_BYTES, RESOURCE } from "../model/layouts.js";
import { Struct } from "../struct.js";

export const BAR_COUNT = 6;
const RESOURCE_COUNT = 11;
export const IORESOURCE_SIZEALIGN = 0x40000;
export const IORESOURCE_BUSY = 0x80000000;

export const RESOURCE_BYTES = RESOURCE.end;

/**
 * A `struct pci_dev` starts with its `struct device`, so one address names both. Narrow members share a word:
 * `vendor` with `device`, the subsystem's two ids, and `revision` with `hdr_type`, `pin` and `msi_cap`.
 */
export const PCI_DEV = new Struct(
  "struct pci_dev",
  [
    "bus",
    "driver",
    "devfn",
    "class",
    "irq",
    "cfg_size",
    "error_state",
    "enable_cnt",
    "msi_enabled",
    "is_busmaster",
    "is_managed",
    "vendor",
    "subsystem_vendor",
    "revision",
  ],
  DEVICE_BYTES,
);
export const RESOURCES_OFFSET = PCI_DEV.end;
export const IOMAP_TABLE_OFFSET = RESOURCES_OFFSET + RESOURCE_COUNT * RESOURCE_BYTES;
/** The members after the table are always 0. */
export const PCI_DEV_BYTES = IOMAP_TABLE_OFFSET + BAR_COUNT * WORD_BYTES + 32;
/** The only bus is the root, number 0, so all of its struct is 0. */
export const PCI_BUS_BYTES = 12;
export const CHANNEL_NORMAL = 1;

export const PCI_ID = new Struct("struct pci_device_id", [
  "vendor",
  "device",
  "subvendor",
  "subdevice",
  "class",
  "class_mask",
  "driver_data",
  "override_only",
]);

export const PCI_DRIVER = new Struct("struct pci_driver", [
  "name",
  "id_table",
  "probe",
  "remove",
  "groups",
  "dev_groups",
  "driver",
]);

export const LAYOUT_CONSTANTS = {
  ...PCI_DEV.constants,
  ...PCI_ID.constants,
  ...PCI_DRIVER.constants,
  "sizeof(struct pci_dev)": PCI_DEV_BYTES,
  "sizeof(struct pci_bus)": PCI_BUS_BYTES,
  "sizeof(struct pci_device_id)": PCI_ID.end,
  "offsetof(struct pci_dev, dev)": 0,
  "offsetof(struct pci_dev, resource)": RESOURCES_OFFSET,
  "offsetof(struct pci_dev, __iomap_table)": IOMAP_TABLE_OFFSET,
  "(u32)PCI_ANY_ID": PCI_ANY_ID,
  pci_channel_io_normal: CHANNEL_NORMAL,
  IORESOURCE_MEM,
  IORESOURCE_SIZEALIGN,
  IORESOURCE_BUSY,
  PCI_IRQ_INTX,
  PCI_IRQ_MSI,
};
