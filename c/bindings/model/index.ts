import type { BindingTable } from "../binding.js";
import { ATTRIBUTE_CONSTANTS } from "./attributes.js";
import { BUS_BINDINGS } from "./buses.js";
import { CLASS_BINDINGS } from "./classes.js";
import { DEBUGFS_BINDINGS, DEBUGFS_CONSTANTS } from "./debugfs.js";
import { DEVICE_BINDINGS } from "./devices.js";
import { ID_BINDINGS } from "./ids.js";
import { KOBJECT_BINDINGS } from "./kobjects.js";
import { LAYOUT_CONSTANTS } from "./layouts.js";
import { PLATFORM_BINDINGS, PLATFORM_CONSTANTS } from "./platform.js";
import { PLATFORM_DEVICE_BINDINGS, PLATFORM_DEVICE_CONSTANTS } from "./platform-devices.js";
import { PROC_BINDINGS, PROC_CONSTANTS } from "./proc.js";
import { RESOURCE_BINDINGS, RESOURCE_CONSTANTS } from "./resources.js";
import { SEQ_BINDINGS, SEQ_CONSTANTS } from "./seq-files.js";
import { SIMPLE_ATTRIBUTE_BINDINGS } from "./simple-attributes.js";
import { SYSFS_BINDINGS } from "./sysfs.js";
import { UEVENT_BINDINGS } from "./uevents.js";

export const MODEL_BINDINGS: BindingTable = {
  ...KOBJECT_BINDINGS,
  ...SYSFS_BINDINGS,
  ...DEVICE_BINDINGS,
  ...CLASS_BINDINGS,
  ...UEVENT_BINDINGS,
  ...BUS_BINDINGS,
  ...PLATFORM_BINDINGS,
  ...PLATFORM_DEVICE_BINDINGS,
  ...RESOURCE_BINDINGS,
  ...SEQ_BINDINGS,
  ...PROC_BINDINGS,
  ...DEBUGFS_BINDINGS,
  ...SIMPLE_ATTRIBUTE_BINDINGS,
  ...ID_BINDINGS,
};

/** What these bindings take the headers to say, by C expression. */
export const MODEL_CONSTANTS: Readonly<Record<string, number>> = {
  ...LAYOUT_CONSTANTS,
  ...ATTRIBUTE_CONSTANTS,
  ...PLATFORM_CONSTANTS,
  ...PLATFORM_DEVICE_CONSTANTS,
  ...RESOURCE_CONSTANTS,
  ...SEQ_CONSTANTS,
  ...PROC_CONSTANTS,
  ...DEBUGFS_CONSTANTS,
};
