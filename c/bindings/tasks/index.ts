import type { BindingTable } from "../binding.js";

export const TASK_BINDINGS: BindingTable = {};
