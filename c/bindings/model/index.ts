import type { BindingTable } from "../binding.js";
import { DEVICE_BINDINGS } from "./devices.js";
import { LAYOUT_CONSTANTS } from "./layouts.js";
import { PLATFORM_BINDINGS, PLATFORM_CONSTANTS } from "./platform.js";
import { PLATFORM_DEVICE_BINDINGS, PLATFORM_DEVICE_CONSTANTS } from "./platform-devices.js";

export const MODEL_BINDINGS: BindingTable = {
  ...DEVICE_BINDINGS,
  ...PLATFORM_BINDINGS,
  ...PLATFORM_DEVICE_BINDINGS,
};

/** What these bindings take the headers to say, by C expression. */
export const MODEL_CONSTANTS: Readonly<Record<string, number>> = {
  ...LAYOUT_CONSTANTS,
  ...PLATFORM_CONSTANTS,
  ...PLATFORM_DEVICE_CONSTANTS,
};
