// The structs of <linux/kobject.h>, <linux/sysfs.h> and <linux/device.h>.
import { Struct } from "../struct.js";

export const KOBJECT = new Struct("struct kobject", ["name", "parent", "kset", "ktype", "kref", "state_initialized"]);
export const KOBJ_TYPE = new Struct("struct kobj_type", ["release", "sysfs_ops", "default_groups", "default_attrs"]);

/** A `struct device` starts with its kobject, so one address names both. Then come its two masks, of 64 bits. */
export const MASK_OFFSETS = { coherent: KOBJECT.end, streaming: KOBJECT.end + 8 } as const;
export const DEVICE = new Struct(
  "struct device",
  [
    "dma_mask",
    "parent",
    "driver_data",
    "platform_data",
    "init_name",
    "type",
    "bus",
    "driver",
    "class",
    "groups",
    "release",
    "devt",
    "id",
    "of_node",
    "fwnode",
    "dma_parms",
  ],
  KOBJECT.end + 16,
);
/** `sizeof(struct device)`. */
export const DEVICE_BYTES = DEVICE.end;

export const DEVICE_TYPE = new Struct("struct device_type", ["name", "groups", "uevent", "devnode", "release"]);
export const DRIVER = new Struct("struct device_driver", [
  "name",
  "owner",
  "bus",
  "groups",
  "dev_groups",
  "of_match_table",
  "probe",
  "remove",
  "shutdown",
  "suspend",
  "resume",
  "pm",
  "acpi_match_table",
  "mod_name",
  "probe_type",
  "suppress_bind_attrs",
]);
/** `sizeof(struct device_driver)`. */
export const DRIVER_BYTES = DRIVER.end;

export const CLASS = new Struct("struct class", [
  "name",
  "owner",
  "class_groups",
  "dev_groups",
  "dev_uevent",
  "devnode",
  "class_release",
  "dev_release",
  "pm",
]);

export const BUS_TYPE = new Struct("struct bus_type", ["name", "match", "probe", "remove", "bus_groups", "dev_groups"]);

export const RESOURCE = new Struct("struct resource", ["start", "end", "name", "flags"]);

export const LAYOUT_CONSTANTS = {
  ...RESOURCE.constants,
  "sizeof(struct resource)": RESOURCE.end,
  ...BUS_TYPE.constants,
  ...KOBJECT.constants,
  ...KOBJ_TYPE.constants,
  ...DEVICE.constants,
  ...DEVICE_TYPE.constants,
  ...DRIVER.constants,
  ...CLASS.constants,
  "sizeof(struct kobject)": KOBJECT.end,
  "sizeof(struct device)": DEVICE_BYTES,
  "sizeof(struct device_driver)": DRIVER_BYTES,
  "sizeof(struct class)": CLASS.end,
  "offsetof(struct device, kobj)": 0,
  "offsetof(struct device, coherent_dma_mask)": MASK_OFFSETS.coherent,
  "offsetof(struct device, __streaming_dma_mask)": MASK_OFFSETS.streaming,
};
