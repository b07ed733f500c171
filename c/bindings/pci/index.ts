import type { BindingTable } from "../binding.js";
import { PCI_BAR_BINDINGS } from "./bars.js";
import { CONTROL_CONSTANTS, PCI_CONTROL_BINDINGS } from "./control.js";
import { PCI_DRIVER_BINDINGS } from "./drivers.js";
import { LAYOUT_CONSTANTS } from "./layouts.js";
import { REGION_BINDINGS } from "./regions.js";

export const PCI_BINDINGS: BindingTable = {
  ...PCI_DRIVER_BINDINGS,
  ...PCI_CONTROL_BINDINGS,
  ...PCI_BAR_BINDINGS,
  ...REGION_BINDINGS,
};

/** What these bindings take the headers to say, by C expression. */
export const PCI_CONSTANTS: Readonly<Record<string, number>> = { ...LAYOUT_CONSTANTS, ...CONTROL_CONSTANTS };
