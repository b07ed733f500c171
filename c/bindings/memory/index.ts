import type { BindingTable } from "../binding.js";

export const MEMORY_BINDINGS: BindingTable = {};
