import type { BindingTable } from "../binding.js";
import { RCU_BINDINGS } from "./rcu.js";
import { XARRAY_BINDINGS } from "./xarrays.js";

export const LIBRARY_BINDINGS: BindingTable = { ...RCU_BINDINGS, ...XARRAY_BINDINGS };
