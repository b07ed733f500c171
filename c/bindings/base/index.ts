import type { BindingTable } from "../binding.js";

export const BASE_BINDINGS: BindingTable = {};
